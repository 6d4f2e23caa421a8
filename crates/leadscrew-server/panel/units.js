// Numbers as people read them. The server gives them in micrometres, degrees, picoseconds or
// counts.

/** @import {AxisInfo, Measurement, Rig, Span} from "./types.js" */

/** @type {Record<string, number>} */
const SIZES = {
  nm: 1e-3,
  mm: 1e3,
  cm: 1e4,
  m: 1e6,
  in: 25400,
  rad: 180 / Math.PI,
  mrad: 0.18 / Math.PI,
  fs: 1e-3,
};

/** @param {string} unit */
export const symbol = (unit) =>
  unit
    .replace(/^u(?=[msAW]\b)/, "µ")
    .replace("degC", "°C")
    .replace("Ohm", "Ω")
    .replace("s2", "s²");

/** @param {string} text */
export const isNumber = (text) => /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(text);

/**
 * What the user has typed, in `unit` if it is a bare number.
 * @param {string} typed
 * @param {string} unit
 */
export function withUnit(typed, unit) {
  const text = typed.trim().replaceAll("−", "-");
  return isNumber(text) ? text + unit : text;
}

/**
 * A setting's value and its unit.
 * @param {Measurement} reading
 */
export function measured({ value, unit }) {
  if (typeof value === "boolean") return value ? "on" : "off";
  const text = typeof value === "number" ? `${Number(value.toPrecision(5))}` : `${value}`;
  return `${text.replace(/^-/, "−")} ${symbol(unit ?? "")}`.trim();
}

/**
 * The same with so many decimals, so that a live number keeps its width.
 * @param {number} decimals
 * @returns {(reading: Measurement) => string}
 */
export const fixed =
  (decimals) =>
  ({ value, unit }) =>
    `${rounded(Number(value), decimals)} ${symbol(unit ?? "")}`.trim();

/** @type {(value: number, decimals: number) => string} */
const rounded = (value, decimals) =>
  value
    .toFixed(decimals)
    .replace(/^-(?=[0.]*$)/, "")
    .replace("-", "−");

/** @param {AxisInfo} axis */
export const shownUnit = (axis) =>
  (axis.default_unit === "counts" ? null : axis.default_unit) ?? axis.unit;

/** @param {AxisInfo} axis */
export const shownSize = (axis) => SIZES[shownUnit(axis)] ?? 1;

/**
 * A position in the axis's own unit, with the decimals that `grain` makes meaningful.
 * @param {AxisInfo} axis
 * @param {number} value
 */
export function digits(axis, value, grain = axis.resolution) {
  const size = shownSize(axis);
  const decimals = Math.min(Math.max(Math.round(-Math.log10(grain / size) + 0.2), 0), 6);
  return rounded(value / size, decimals);
}

/**
 * The same without trailing zeros.
 * @param {AxisInfo} axis
 * @param {number} value
 */
export const brief = (axis, value) => digits(axis, value).replace(/\.0*$|(\.\d*[1-9])0*$/, "$1");

/**
 * @param {AxisInfo} axis
 * @param {number} value
 */
export const position = (axis, value) => `${brief(axis, value)} ${symbol(shownUnit(axis))}`;

/**
 * A distance in whichever unit makes it short.
 * @param {AxisInfo} axis
 * @param {number} value
 */
export function distance(axis, value) {
  let { unit } = axis;
  if (unit === "um") unit = value >= 1000 ? "mm" : value < 0.1 ? "nm" : "um";
  else if (unit === "ps" && value < 1) unit = "fs";
  return `${Number((value / (SIZES[unit] ?? 1)).toPrecision(3))} ${symbol(unit)}`;
}

/**
 * An axis's limits, and where it has none, its travel.
 * @param {AxisInfo} axis
 * @returns {Span}
 */
export const reach = ({ limits, travel }) => ({
  min: limits.min ?? travel.min,
  max: limits.max ?? travel.max,
});

/** @param {number} seconds */
export function duration(seconds) {
  if (seconds < 90) return `${Math.max(Math.round(seconds), 1)} s`;
  return seconds < 5400 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

export const COORDINATES = /** @type {const} */ (["x", "y", "z"]);

/**
 * The axes for a list's x, y and z: those of these names, or on a rig that has none, its first
 * linear motors.
 * @param {Rig} rig
 * @returns {(AxisInfo | undefined)[]}
 */
export function coordinateAxes(rig) {
  const linear = rig.axes.filter((axis) => axis.unit === "um");
  const named = COORDINATES.map((name) => linear.find((axis) => axis.name.toLowerCase() === name));
  const motors = linear.filter((axis) => !axis.along);
  return named.some(Boolean) ? named : COORDINATES.map((_, index) => motors[index]);
}
