// The curves of one transistor at a time, and the plots of capacitors and junctions.

const TRANSISTORS = DATA.sheets.filter((sheet) => sheet.kind === "iv");
const DRAIN_LOG = logCurrentAxis("I_{D}", DATA.floor / 1000);
const DRAIN_LINEAR = { name: `${NEGATED}I_{D}`, unit: "A", prefixed: true, zero: true };
const DENSITY = { name: "|I_{D}|/W", unit: "A/µm", prefixed: true, log: true };
const EFFICIENCY = { name: "g_{m}/I_{D}", unit: "1/V", zero: true, least: 0 };
const LEAST_VDS = 0.01; // V; below it, an instrument's offset decides the current
const FIRST_OTHERS = 12;

const sizeOf = ({ w, l, m, nf }) =>
  `W/L = ${microns(w)}/${microns(l)} µm${nf > 1 ? `, ${nf} fingers` : ""}${m !== 1 ? `, m = ${m}` : ""}`;
const deviceKey = ({ name, w, l, m }) => JSON.stringify([name, w, l, m]);
const bySize = (a, b) => b.w - a.w || a.l - b.l || a.temp_c - b.temp_c;
/** Each transistor's sheets, from cold to hot. */
const DEVICES = [...grouped([...TRANSISTORS].sort(bySize), deviceKey).values()];
const isUsed = (sheet) => ["fitted", "checked"].includes(sheet.status);
const widthOf = ({ w, m }) => w * m * 1e6; // µm
const deviceText = ([sheet]) =>
  `${sizeOf(sheet)} · ${sheet.name}${isUsed(sheet) ? "" : ` (${sheet.status})`}`;
const atTemperature = (sheets, temp_c) => least(sheets, (sheet) => Math.abs(sheet.temp_c - temp_c));
const sourceOf = (curve) => curve.vs ?? 0;

function showTransistor(sheet, body) {
  const device = DEVICES.find((sheets) => sheets.includes(sheet));
  const curves = curvesOf(sheet, "id");
  const bodies = ascending(curves.filter((curve) => "vb" in curve).map((curve) => curve.vb)).sort(
    (a, b) => SIGN * (b - a),
  );
  body = least(bodies, (value) => Math.abs(value - (body ?? sourceOf(curves[0]))));
  const facts = `${DEVICES.length > 1 ? "" : `${deviceText(device)} · `}${device.length > 1 ? "" : `${rounded(sheet.temp_c)} °C · `}`;
  show(
    document.getElementById("curves"),
    [
      choice("Transistor", DEVICES, device, (next) => showTransistor(atTemperature(next, sheet.temp_c), body), {
        text: deviceText,
        list: true,
      }),
      choice("T (°C)", device, sheet, (next) => showTransistor(next, body), { text: (one) => rounded(one.temp_c) }),
      choice("V_{B} (V)", bodies, body, (next) => showTransistor(sheet, next)),
      html("span", {}, facts, html("b", {}, `on ${fixed(sheet.on, 2)} %, log ${fixed(sheet.log, 4)}, gain ${fixed(sheet.gain, 1)} %`)),
    ],
    transistorPlots(sheet, curves, body),
  );
}

function transistorPlots(sheet, curves, body) {
  const sweeps = (all, terminal) => all.filter((curve) => curve.swept === terminal);
  const atBody = (all, terminal) => heldNear(sweeps(all, terminal), "vb", () => body);
  const [transfer, output] = [atBody(curves, "vg"), atBody(curves, "vd")];
  const [gate, drain] = [voltageAxis("vg"), voltageAxis("vd")];
  const lowDrain = heldNear(
    sweeps(curves, "vg").filter((curve) => curve.vd !== curve.vs),
    "vd",
    sourceOf,
  );
  const floor = DATA.floor;
  const isBiased = (point) => Math.abs(point.x - sourceOf(output[0])) >= LEAST_VDS;
  const leakage = (column, title, name) => {
    const all = curvesOf(sheet, column);
    const terminal = sweeps(all, "vg").length ? "vg" : "vd";
    return plot({
      title,
      x: voltageAxis(terminal),
      y: logCurrentAxis(name, floor / 1e4),
      ...labelled(atBody(all, terminal), magnitudes),
    });
  };
  return [
    plot({ title: "Transfer", x: gate, y: DRAIN_LINEAR, ...labelled(transfer, conducting) }),
    plot({ title: "Transfer, logarithmic", x: gate, y: DRAIN_LOG, floor, ...labelled(transfer, magnitudes) }),
    plot({ title: "Output", x: drain, y: DRAIN_LINEAR, ...labelled(output, conducting) }),
    plot({
      title: "Transconductance",
      x: gate,
      y: { name: "g_{m}", unit: "S", prefixed: true, zero: true },
      ...labelled(transfer, slopes),
    }),
    plot({
      title: "Efficiency",
      x: DENSITY,
      y: EFFICIENCY,
      ...labelled(transfer, (points) => efficiencies(points, widthOf(sheet))),
    }),
    plot({
      title: "Output conductance",
      x: drain,
      y: { name: "g_{ds}", unit: "S", prefixed: true, log: true },
      ...labelled(output, (points) => (isOn(points) ? slopes(points) : [])),
    }),
    distinct(lowDrain.map((curve) => curve.vb)).length > 1 &&
      plot({ title: "Body effect", x: gate, y: DRAIN_LOG, floor, ...labelled(lowDrain, magnitudes) }),
    plot({
      title: "Output, logarithmic",
      x: drain,
      y: DRAIN_LOG,
      floor,
      ...labelled(output, (points) => magnitudes(points.filter(isBiased))),
    }),
    errorPlot(curves),
    plot({
      title: "Body sweeps",
      x: voltageAxis("vb"),
      y: DRAIN_LOG,
      floor,
      ...labelled(sweeps(curves, "vb"), magnitudes),
    }),
    plot({
      title: "Source sweeps",
      x: voltageAxis("vs"),
      y: DRAIN_LOG,
      floor,
      ...labelled(sweeps(curves, "vs"), magnitudes),
    }),
    leakage("ig", "Gate current", "I_{G}"),
    leakage("ib", "Body current", "I_{B}"),
  ];
}

const isOn = (points) => points.some((point) => Math.abs(point.y) >= DATA.floor);

/** The relative error of every point that the errors count. */
function errorPlot(curves) {
  const vds = (curve, point) => (curve.vd ?? point.x) - (curve.vs ?? point.x);
  const errors = (curve) =>
    curve.points
      .filter((point) => Math.abs(point.y) >= DATA.floor && Math.abs(vds(curve, point)) >= LEAST_VDS)
      .map((point) => ({ ...point, x: Math.abs(point.y), y: 100 * (point.model / point.y - 1), model: NaN }));
  const series = [...grouped(curves, (curve) => curve.swept)]
    .sort(([a], [b]) => TERMINALS.indexOf(a) - TERMINALS.indexOf(b))
    .map(([swept, group]) => ({ label: `${voltageName(swept)} sweeps`, line: false, points: group.flatMap(errors) }));
  const y = { name: "model/measured − 1", unit: "%", zero: true, least: -100, most: 200 };
  return plot({ title: "Error", subtitle: "every bias, above the floor", x: DRAIN_LOG, y, series, mark: "dot" });
}

function showOthers(count = FIRST_OTHERS) {
  const sheets = DATA.sheets.filter((sheet) => sheet.kind !== "iv").sort((a, b) => a.kind.localeCompare(b.kind));
  const devices = [
    ...grouped(sheets, (sheet) => JSON.stringify([sheet.kind, deviceKey(sheet), sheet.ad, sheet.pd])).values(),
  ];
  const plots = devices
    .slice(0, count)
    .flatMap((group) => (group[0].kind === "cv" ? gatePlots(group) : junctionPlot(group)));
  const more =
    devices.length > count &&
    html("div", {}, html("button", { onclick: () => showOthers(Infinity) }, `Show all ${devices.length}`));
  show(document.getElementById("others"), [], [...plots, more]);
}

function errorOf(sheets) {
  const errors = sheets.map((sheet) => sheet.rms[sheet.kind]).filter(Number.isFinite);
  return errors.length ? `${errors.length > 1 ? "at worst " : ""}${fixed(Math.max(...errors), 1)} % RMS` : "not fitted";
}

const CAPACITANCE = { name: "C", unit: "F", prefixed: true, zero: true };

/** One plot for each swept terminal, with every pair of terminals that was measured. */
function gatePlots(sheets) {
  const curves = sheets.flatMap((sheet) => curvesOf(sheet, "capacitance"));
  return [...grouped(curves, (curve) => curve.swept)].map(([swept, group]) => {
    const { legend, series, subtitle } = labelled(group, (points) => points);
    for (const one of series) one.label = `${one.curve.between.join(" to ")} ${one.label}`;
    const x = { ...voltageAxis(swept), reversed: false };
    return plot({
      title: "Gate C-V",
      name: sheets[0].name,
      subtitle: [sizeOf(sheets[0]), subtitle, errorOf(sheets)].filter(Boolean).join("; "),
      x,
      y: CAPACITANCE,
      series,
      legend,
    });
  });
}

function junctionPlot(sheets) {
  const { kind, name, ad, pd } = sheets[0];
  const isCurrent = kind === "junction_iv";
  const curves = sheets.flatMap((sheet) => curvesOf(sheet, isCurrent ? "id" : "capacitance"));
  const shown = (point) => !isCurrent || point.x !== 0;
  return plot({
    ...labelled(
      curves.map(({ points, temp_c }) => ({ points: points.filter(shown), temp_c })),
      magnitudes,
    ),
    title: isCurrent ? "Junction I-V" : "Junction C-V",
    name,
    subtitle: `${rounded(ad * 1e12)} µm², perimeter ${microns(pd)} µm; ${errorOf(sheets)}`,
    x: { name: "V_{B} − V_{D}", unit: "V", reversed: SIGN < 0 },
    y: isCurrent ? logCurrentAxis("I", 1e-15) : { ...CAPACITANCE, zero: false },
  });
}
