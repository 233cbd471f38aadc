// From a sheet's packed columns to series of points.

const SIGN = DATA.sign;
const NEGATED = SIGN < 0 ? "−" : "";
const TERMINALS = ["vg", "vd", "vb", "vs"];
const LEAST_STEP = 0.009; // V; finer sweeps are differenced over several steps, or noise would hide the slope

const voltageName = (terminal) => `V_{${terminal[1].toUpperCase()}}`;
/** A PMOS axis runs backwards, so that its curves look like an NMOS's. */
const voltageAxis = (terminal) => ({ name: voltageName(terminal), unit: "V", reversed: SIGN < 0 });
const logCurrentAxis = (name, floor) => ({ name: `|${name}|`, unit: "A", prefixed: true, log: true, least: floor });

function unpacked(text) {
  const bytes = new DataView(Uint8Array.from(atob(text), (character) => character.charCodeAt(0)).buffer);
  return Array.from({ length: bytes.byteLength / 4 }, (_, index) => bytes.getFloat32(4 * index, true));
}

/** A sheet's curves, each with the measured and modelled points of one column. */
function curvesOf(sheet, column) {
  if (!sheet.columns[column]) return [];
  const [x, y, model] = ["x", column, `${column}Model`].map((name) => unpacked(sheet.columns[name]));
  const unused = new Set(sheet.unused);
  return sheet.curves.map((curve, index) => {
    const length = (sheet.curves[index + 1]?.start ?? x.length) - curve.start;
    const point = (row) => ({
      x: x[row],
      y: y[row],
      model: model[row],
      mark: unused.has(row) ? "cross" : undefined,
      note: DATA.files[curve.file],
    });
    return {
      ...curve,
      temp_c: sheet.temp_c,
      points: Array.from({ length }, (_, offset) => point(curve.start + offset)),
    };
  });
}

const mapped = (change) => (points) =>
  points.map((point) => ({ ...point, y: change(point.y), model: change(point.model) }));
const magnitudes = mapped(Math.abs);
const conducting = mapped((current) => SIGN * current);

/** Central differences, taken alike of the measured and the modelled values. */
function slopes(points) {
  const step = Math.abs(points.at(-1).x - points[0].x) / (points.length - 1);
  const reach = Math.max(Math.min(Math.ceil(LEAST_STEP / step), Math.floor(points.length / 20)), 1) || 1;
  return points.slice(reach, -reach).map((point, index) => {
    const [before, after] = [points[index], points[index + 2 * reach]];
    const slope = (name) => (after[name] - before[name]) / (after.x - before.x);
    return { ...point, y: slope("y"), model: slope("model"), mark: before.mark ?? point.mark ?? after.mark };
  });
}

/** gm/Id against Id for each `width`, above the floor. */
function efficiencies(points, width = 1) {
  const logarithms = mapped((current) => (SIGN * current >= DATA.floor ? SIGN * Math.log(SIGN * current) : NaN))(
    points,
  );
  const currents = conducting(points);
  return slopes(logarithms.map((point, row) => ({ ...point, row }))).map((point) => {
    const current = currents[point.row];
    return { ...point, x: Number.isFinite(point.y) ? current.y / width : NaN, modelX: current.model / width };
  });
}

/** Series labelled by the conditions that differ between the curves, under a subtitle of those that they share. */
function labelled(curves, change) {
  const names = { ...Object.fromEntries(TERMINALS.map((key) => [key, [voltageName(key), "V"]])), temp_c: ["T", "°C"] };
  const stated = Object.keys(names).filter((key) => curves.some((curve) => key in curve));
  const varied = stated.filter((key) => distinct(curves.map((curve) => curve[key])).length > 1);
  const shared = stated.filter(
    (key) => !varied.includes(key) && key !== "temp_c" && (key !== "vs" || curves[0].vs !== 0),
  );
  const direction = (key) => ({ vb: -SIGN, temp_c: 1 })[key] ?? SIGN;
  const order = (a, b) => varied.map((key) => direction(key) * (a[key] - b[key])).find(Boolean) ?? 0;
  const label = (curve) => varied.map((key) => (key in curve ? rounded(curve[key], 3) : "swept")).join(", ");
  return {
    subtitle: shared.map((key) => `${names[key][0]} = ${rounded(curves[0][key], 3)} V`).join(", "),
    legend: varied.map((key) => `${names[key][0]} (${names[key][1]})`).join(", "),
    series: [...curves].sort(order).map((curve) => ({ curve, label: label(curve), points: change(curve.points) })),
  };
}

/** The curves at the value of a held voltage that lies nearest `wanted`. */
function heldNear(curves, terminal, wanted) {
  const nearest = least(curves, (curve) => Math.abs((curve[terminal] ?? Infinity) - wanted(curve)));
  return curves.filter((curve) => curve[terminal] === nearest[terminal]);
}
