// Threshold, saturation current, gain and error, against size and temperature.

const KEPT = TRANSISTORS.filter((sheet) => sheet.status !== "excluded");
const THRESHOLD = { name: `${NEGATED}V_{th}`, unit: "V" };
const SATURATION = { name: `${NEGATED}I_{Dsat}/W`, unit: "µA/µm" }; // the same as A/m
const GAIN = { name: "g_{m}/g_{ds}", unit: "V/V", log: true, plain: true };
const CONDUCTANCE = { name: "g_{ds}/W", unit: "µS/µm", log: true, plain: true }; // the same as S/m
const MOST_LENGTHS = 6;
const TEMPERATURE = { name: "T", unit: "°C" };
const HEAT = [
  [236, 246, 240],
  [253, 231, 160],
  [243, 156, 84],
  [176, 40, 38],
];
const MOST_CELLS = 16;
const ALL = "all";

const volts = (value) => `${rounded(SIGN * value)} V`;

/** One figure of each sheet against `position`. */
function trend(sheets, figure, position, { label = "", line = true } = {}) {
  const points = sheets
    .filter((sheet) => sheet[figure][0] !== null)
    .map((sheet) => ({
      x: position(sheet),
      y: sheet[figure][0],
      model: sheet[figure][1] ?? NaN,
      mark: sheet.status === "held out" ? "diamond" : undefined,
      note: deviceText([sheet]),
    }));
  return { label, line, points: points.sort((a, b) => a.x - b.x) };
}

/** The plots of threshold, saturation current, output conductance and gain. */
function trendPlots(sheets, against, x, position, { subtitle, line, log }) {
  const { low_vds, high_vds, vgs, vds } = DATA.at;
  const thresholds = [
    ["vthLow", low_vds],
    ["vthHigh", high_vds],
  ].map(([figure, drain]) => trend(sheets, figure, position, { label: `V_{DS} = ${volts(drain)}`, line }));
  const currents = [
    trend(sheets, "idsat", position, { label: `V_{GS} = ${volts(vgs)}, V_{DS} = ${volts(vds)}`, line }),
  ];
  const near = (figure) => [trend(sheets, figure, position, { label: "near 0.2 V of overdrive", line })];
  const common = { subtitle, x, wide: true, mark: "large" };
  return [
    plot({ title: `Threshold against ${against}`, y: THRESHOLD, series: thresholds, ...common }),
    plot({
      title: `Saturation current against ${against}`,
      y: { ...SATURATION, log, plain: true },
      series: currents,
      ...common,
    }),
    plot({ title: `Output conductance against ${against}`, y: CONDUCTANCE, series: near("gdsPerWidth"), ...common }),
    plot({ title: `Gain against ${against}`, y: GAIN, series: near("intrinsicGain"), ...common }),
  ];
}

/** The gm/Id chart: one saturated transfer curve for each of a few lengths. */
function efficiencyChart(sheets, subtitle) {
  const shown = sheets.filter((sheet) => sheet.saturatedVd !== null).sort((a, b) => a.l - b.l || b.w - a.w);
  const all = [...grouped(shown, (sheet) => sheet.l).values()].map(([sheet]) => sheet);
  const count = Math.min(all.length, MOST_LENGTHS);
  const picked = Array.from({ length: count }, (_, k) => all[Math.round((k * (all.length - 1)) / (count - 1 || 1))]);
  const series = picked.flatMap((sheet) => {
    const transfers = curvesOf(sheet, "id").filter((curve) => curve.swept === "vg");
    const [curve] = heldNear(heldNear(transfers, "vb", sourceOf), "vd", () => sheet.saturatedVd);
    return curve ? [{ label: microns(sheet.l), points: efficiencies(curve.points, widthOf(sheet)) }] : [];
  });
  const drains = distinct(picked.map((sheet) => rounded(sheet.saturatedVd, 3))).join(", ");
  const title = "g_{m}/I_{D} against I_{D}/W";
  subtitle += `, V_{D} = ${drains} V`;
  return plot({ title, subtitle, x: DENSITY, y: EFFICIENCY, series, legend: "L (µm)", wide: true });
}

/** The choice of the size that is held, and the plots against the other. It starts with the fullest family. */
function sizeTrend(sheets, varied, held, wanted, choose) {
  const count = (group) => distinct(group.map((sheet) => sheet[varied])).length;
  if (count(sheets) < 2) return { plots: [] };
  const families = new Map(
    [...grouped(sheets, (sheet) => microns(sheet[held]))].filter(([, group]) => count(group) > 1),
  );
  const sizes = [...families.keys()].sort((a, b) => b - a);
  const options = families.get(sizes[0])?.length === sheets.length ? sizes : [...sizes, ALL];
  const size = options.includes(wanted) ? wanted : (least(sizes, (key) => -count(families.get(key))) ?? ALL);
  const [name, other] = [varied.toUpperCase(), held.toUpperCase()];
  const style = {
    subtitle: size === ALL ? `every ${other}` : `${other} = ${size} µm`,
    line: size !== ALL,
    log: varied === "l" || size === ALL,
  };
  return {
    control: choice(`Against ${name}, at ${other} (µm)`, options, size, choose, { text: String }),
    plots: trendPlots(
      families.get(size) ?? sheets,
      name,
      { name, unit: "µm", log: true, plain: true },
      (sheet) => sheet[varied] * 1e6,
      style,
    ),
    chart: varied === "l" && efficiencyChart(families.get(size) ?? sheets, style.subtitle),
  };
}

function showSizes(state) {
  const change = (key) => (value) => showSizes({ ...state, [key]: value });
  const here = (sheet) => sheet.temp_c === state.temp_c;
  const lengths = sizeTrend(KEPT.filter(here), "l", "w", state.w, change("w"));
  const widths = sizeTrend(KEPT.filter(here), "w", "l", state.l, change("l"));
  const temperatures = choice(
    "T (°C)",
    ascending(TRANSISTORS.map((sheet) => sheet.temp_c)),
    state.temp_c,
    change("temp_c"),
  );
  const maps = [
    errorMap(TRANSISTORS.filter(here), "on", "On-state error", "%", 1),
    errorMap(TRANSISTORS.filter(here), "log", "Log error", "decades", 3),
    errorMap(TRANSISTORS.filter(here), "vth", "Threshold error", "mV", 0),
    errorMap(TRANSISTORS.filter(here), "gain", "Gain error", "%", 0),
  ];
  show(
    document.getElementById("size"),
    [temperatures, lengths.control, widths.control],
    [lengths.chart, ...lengths.plots, ...widths.plots, ...maps],
  );
}

/** The distinct sizes, gathered into neighbouring runs where there are too many for a map. */
function sizeClasses(sheets, key) {
  const sizes = ascending(sheets.map((sheet) => sheet[key]));
  const run = Math.ceil(sizes.length / MOST_CELLS);
  return Array.from({ length: Math.ceil(sizes.length / run) }, (_, index) => {
    const members = sizes.slice(index * run, (index + 1) * run);
    return { members, text: `${run > 1 ? "≥" : ""}${rounded(members[0] * 1e6, 3)}` };
  });
}

function errorMap(sheets, error, title, unit, decimals) {
  const [lengths, widths] = [sizeClasses(sheets, "l"), sizeClasses(sheets, "w").reverse()];
  const scored = (group) => group.filter((sheet) => sheet.status !== "excluded" && sheet[error] !== null);
  const size = (sheet) => Math.abs(sheet[error]);
  const worst = (group) => least(scored(group), (sheet) => -size(sheet));
  if (!worst(sheets)) return null;
  // The darkest colour is kept for errors that matter, however good the fit.
  const top = Math.max(size(worst(sheets)), DATA.limits[error]);
  const cell = (width, length) => {
    const group = sheets.filter((sheet) => width.members.includes(sheet.w) && length.members.includes(sheet.l));
    const sheet = worst(group) ?? group[0];
    if (!sheet) return html("td");
    const link = { "data-sheet": DATA.sheets.indexOf(sheet), title: deviceText([sheet]) };
    if (!worst(group)) return html("td", link, "×");
    const style = `background:${blend(HEAT, size(sheet) / top)};color:${size(sheet) > 0.8 * top ? "#fff" : "inherit"}`;
    return html(
      "td",
      { ...link, style, class: sheet.status === "held out" ? "held" : undefined },
      fixed(sheet[error], decimals),
    );
  };
  const table = html(
    "table",
    {},
    widths.map((width) =>
      html(
        "tr",
        {},
        html("th", {}, width.text),
        lengths.map((length) => cell(width, length)),
      ),
    ),
    html(
      "tr",
      {},
      html("th"),
      lengths.map((length) => html("th", {}, length.text)),
    ),
  );
  const key = html("div", { class: "legend muted" }, "L (µm) across, W (µm) up; dashed: held out; ×: left out, or no figure");
  return html("figure", {}, caption(`${title} over size`, unit), html("div", { class: "map" }, table), key);
}

const HEATED = DEVICES.filter((sheets) => sheets.length > 1);

function showTemperatures(device) {
  const control = choice("Transistor", HEATED, device, showTemperatures, { text: deviceText, list: true });
  const subtitle = device && sizeOf(device[0]);
  const trends = device ? trendPlots(device, "T", TEMPERATURE, (sheet) => sheet.temp_c, { subtitle }) : [];
  const sweeps = (device ?? [])
    .flatMap((sheet) => curvesOf(sheet, "id"))
    .filter((curve) => curve.swept === "vg" && curve.vd !== curve.vs);
  const transfer = labelled(heldNear(heldNear(sweeps, "vb", sourceOf), "vd", sourceOf), magnitudes);
  const errors = KEPT.map((sheet) => ({
    x: sheet.temp_c,
    y: sheet.on ?? NaN,
    mark: sheet.status === "held out" ? "diamond" : undefined,
    note: deviceText([sheet]),
  }));
  const on = { name: "On-state error", unit: "%", zero: true };
  show(
    document.getElementById("temperature"),
    [control],
    [
      ...trends,
      plot({ title: "Transfer", x: voltageAxis("vg"), y: DRAIN_LOG, floor: DATA.floor, wide: true, ...transfer }),
      plot({
        title: "Error against T",
        subtitle: "every transistor",
        x: TEMPERATURE,
        y: on,
        series: [{ label: "", line: false, points: errors }],
        wide: true,
        mark: "large",
      }),
    ],
  );
}

/** Each transistor's offsets against its area. Those above zero carry the line of +σ, and the others that of −σ. */
function showMismatch() {
  const x = { name: "1/√(W·L)", unit: "1/µm", zero: true };
  const offsets = (name, title, unit) => {
    const points = DATA.mismatch
      .map((row) => ({ x: 1e-6 / Math.sqrt(row.area), y: row[name], note: row.transistor }))
      .sort((a, b) => a.x - b.x);
    const series = [1, -1].map((side) => ({
      label: "",
      points: points.map((point) => ({
        ...point,
        y: point.y < 0 === side < 0 ? point.y : NaN,
        model: (side * DATA.pelgrom[name] * point.x) / Math.SQRT2,
      })),
    }));
    return plot({ title, x, y: { name: "offset", unit, zero: true }, series, wide: true, mark: "large" });
  };
  const plots = [offsets("vth", "Threshold offset against area", "mV"), offsets("beta", "Gain offset against area", "%")];
  show(document.getElementById("mismatch"), [], plots);
}
