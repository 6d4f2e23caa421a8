// Drawing a scan's numbers as curves or as an image, in pixels.

import { svg } from "../dom.js";
import { symbol } from "../units.js";
import { colour, extremes, shareOf } from "./colours.js";

/** @import {Pair} from "../map/view.js" */
/** @import {Cell, Column, Dimension} from "./types.js" */

/**
 * @typedef {{across: Cell, other: Cell, value: number, row: Cell[]}} Sample
 * @typedef {{shapes: SVGElement[], placed: {sample: Sample, pixel: Pair}[]}} Drawing
 * @typedef {{at: number, text: string}} Tick
 * @typedef {{title: string, range: Pair, ticks: (pixels: number) => Tick[]}} Scale
 * @typedef {{left: number, top: number, width: number, height: number}} Area
 */

/** An image has so many colours, and one path for each. */
const LEVELS = 96;
/** So many curves have colours of their own, and a legend. More are shaded in their order. */
const FEW = 8;
/** The room for a character of a number. */
const CHARACTER = 7;

/** @param {Column} column */
export const heading = ({ name, unit }) => (unit ? `${name} (${symbol(unit)})` : name);

/** @type {(cell: Cell | undefined, unit?: string | null) => string} */
export function cellInWords(cell, unit) {
  const text =
    typeof cell === "number" ? `${Number(cell.toPrecision(7))}`.replace(/^-/, "−") : cell;
  return `${text ?? "none"}${unit ? ` ${symbol(unit)}` : ""}`;
}

/** @param {Dimension} dimension A switch is 0 or 1 in the table, but has nothing between them. */
export const isNumeric = ({ values, unit }) =>
  values.every((value) => typeof value === "number") &&
  (unit !== null || values.some((value) => value !== 0 && value !== 1));

/**
 * Round numbers within a range, about `apart` pixels from one another.
 * @type {(range: Pair, apart: number) => Scale["ticks"]}
 */
const roundTicks =
  ([low, high], apart) =>
  (pixels) => {
    const least = (high - low) / Math.max(pixels / apart, 2);
    const decade = 10 ** Math.floor(Math.log10(least));
    const pitch = ([1, 2, 5].find((times) => times * decade >= least) ?? 10) * decade;
    const [first, last] = [Math.ceil(low / pitch - 1e-9), Math.floor(high / pitch + 1e-9)];
    const largest = Math.max(-low, high);
    return Array.from({ length: last - first + 1 }, (_, index) => {
      const at = Number(((first + index) * pitch).toPrecision(14));
      const decimals = Math.max(-Math.floor(Math.log10(pitch) + 1e-9), 0);
      const text =
        at && (largest < 1e-3 || largest >= 1e7)
          ? at.toExponential()
          : at.toFixed(at || largest >= 1e-3 ? decimals : 0);
      return { at, text: text.replace(/^-/, "−") };
    });
  };

/** @type {(range: Pair, share: number) => Pair} */
function widened([low, high], share) {
  if (low > high) return [0, 1];
  const size = Math.max(-low, high);
  const margin = high - low > size * 1e-11 ? (high - low) * share : size * 0.05 || 1;
  return [low - margin, high + margin];
}

/**
 * Where a dimension's values lie. Words lie at 0, 1, 2 and so on. A cell reaches halfway to the next.
 * @param {Dimension} dimension
 * @param {number} apart
 * @param {boolean} hasCells
 */
function scaleOf(dimension, apart, hasCells) {
  const [isOfNumbers, values] = [isNumeric(dimension), [...new Set(dimension.values)]];
  const indices = new Map(values.map((value, index) => [value, index]));
  const place = (/** @type {Cell} */ cell) =>
    isOfNumbers ? Number(cell) : (indices.get(cell) ?? 0);
  const places = values.map(place).sort((a, b) => a - b);
  const cells = new Map(
    places.map((at, index) => {
      const [below, above] = [at - (places[index - 1] ?? NaN), (places[index + 1] ?? NaN) - at];
      return [at, [at - (below || above || 1) / 2, at + (above || below || 1) / 2]];
    }),
  );
  const range =
    hasCells || !isOfNumbers
      ? extremes([...cells.values()].flat())
      : widened(extremes(places), 0.03);
  const named = () => values.map((value) => ({ at: place(value), text: cellInWords(value) }));
  const ticks = !isOfNumbers || (hasCells && values.length <= 5) ? named : roundTicks(range, apart);
  return {
    title: heading(dimension),
    range,
    ticks,
    place,
    cell: (/** @type {Cell} */ own) => cells.get(place(own)) ?? [],
  };
}

/** @type {(ticks: Tick[]) => number} */
const roomFor = (ticks) => CHARACTER * Math.max(...ticks.map(({ text }) => text.length), 3);

/** @type {(text: string, x: number, y: number, anchor: string) => SVGElement} */
const label = (text, x, y, anchor) => svg("text", { x, y, "text-anchor": anchor }, text);

/** @type {(text: string, x: number, y: number) => SVGElement} */
const uprightTitle = (text, x, y) =>
  svg("text", { class: "title", transform: `translate(${x} ${y}) rotate(-90)` }, text);

/**
 * The axes around an area, and what turns a place into a pixel there.
 * @param {Area} area
 * @param {Scale} across
 * @param {Scale} up
 */
function frame({ left, top, width, height }, across, up) {
  const toLeft = (/** @type {number} */ at) => left + shareOf(at, across.range) * width;
  const toTop = (/** @type {number} */ at) => top + (1 - shareOf(at, up.range)) * height;
  const [xs, ys, bottom] = [across.ticks(width), up.ticks(height), top + height];
  const grid = [
    ...xs.map(({ at }) => `M${toLeft(at)} ${top}V${bottom + 4}`),
    ...ys.map(({ at }) => `M${left - 4} ${toTop(at)}H${left + width}`),
  ];
  const shapes = [
    svg("path", { class: "grid", d: grid.join("") }),
    svg("rect", { class: "frame", x: left, y: top, width, height }),
    svg(
      "g",
      { class: "across" },
      ...xs.map(({ at, text }) => label(text, toLeft(at), bottom + 17, "middle")),
    ),
    svg(
      "g",
      { class: "up" },
      ...ys.map(({ at, text }) => label(text, left - 7, toTop(at) + 4, "end")),
    ),
    svg("text", { class: "title", x: left + width / 2, y: bottom + 36 }, across.title),
    uprightTitle(up.title, left - roomFor(ys) - 16, top + height / 2),
  ];
  return { shapes, toLeft, toTop };
}

/**
 * A curve for each value of `other`.
 * @param {Pair} size
 * @param {Sample[]} samples
 * @param {{across: Dimension, other?: Dimension, shown: Column}} axes
 * @returns {Drawing & {legend: {words: string, colour: string}[]}}
 */
export function drawCurves([width, height], samples, { across, other, shown }) {
  const range = widened(extremes(samples.map(({ value }) => value)), 0.06);
  const [x, y] = [
    scaleOf(across, 56, false),
    { title: heading(shown), range, ticks: roundTicks(range, 44) },
  ];
  const left = roomFor(y.ticks(height - 60)) + 36;
  const { shapes, toLeft, toTop } = frame(
    { left, top: 14, width: width - left - 20, height: height - 60 },
    x,
    y,
  );
  const placed = samples.map((sample) => ({
    sample,
    pixel: /** @type {Pair} */ ([toLeft(x.place(sample.across)), toTop(sample.value)]),
  }));
  const series = [...new Set(other?.values ?? [null])];
  const legend = series.map((value, index) => {
    const stroke =
      series.length > FEW ? colour((0.9 * index) / (series.length - 1)) : `var(--curve-${index})`;
    const pixels = placed
      .filter(({ sample }) => sample.other === value)
      .map(({ pixel }) => pixel.map((at) => at.toFixed(1)));
    const curve = svg(
      "g",
      { class: "curve" },
      isNumeric(across) && pixels.length > 0 ? svg("path", { d: `M${pixels.join("L")}` }) : "",
      across.values.length * 5 < width
        ? svg("path", { class: "dots", d: pixels.map((own) => `M${own}h0`).join("") })
        : "",
    );
    curve.style.stroke = stroke;
    if (pixels.length > 0) shapes.push(curve);
    return { words: `${other?.name} ${cellInWords(value, other?.unit)}`, colour: stroke };
  });
  const isListed = (/** @type {unknown} */ _, /** @type {number} */ index) =>
    series.length <= FEW || index === 0 || index === series.length - 1;
  return { shapes, placed, legend: other ? legend.filter(isListed) : [] };
}

/**
 * The scale of colours, to the right of an area.
 * @param {Area} area
 * @param {Scale} scale
 */
function colourBar({ left, top, width, height }, { title, range, ticks }) {
  const [x, own, step] = [left + width + 14, ticks(height), height / LEVELS];
  const band = (/** @type {unknown} */ _, /** @type {number} */ level) =>
    svg("rect", {
      x,
      y: top + height - (level + 1) * step,
      width: 12,
      height: step,
      fill: colour(level / (LEVELS - 1)),
    });
  return svg(
    "g",
    { class: "colours" },
    ...Array.from({ length: LEVELS }, band),
    ...own.map(({ at, text }) =>
      label(text, x + 17, top + (1 - shareOf(at, range)) * height + 4, "start"),
    ),
    uprightTitle(title, x + roomFor(own) + 33, top + height / 2),
  );
}

/**
 * @param {Pair} size
 * @param {Sample[]} samples
 * @param {{across: Dimension, other: Dimension, shown: Column}} axes
 * @returns {Drawing}
 */
export function drawImage([width, height], samples, { across, other, shown }) {
  const range = widened(extremes(samples.map(({ value }) => value)), 0);
  const colours = { title: heading(shown), range, ticks: roundTicks(range, 44) };
  const [x, y] = [scaleOf(across, 56, true), scaleOf(other, 44, true)];
  const [left, right] = [
    roomFor(y.ticks(height - 60)) + 36,
    roomFor(colours.ticks(height - 60)) + 58,
  ];
  const room = { width: width - left - right, height: height - 60 };
  // Two lengths keep their proportions, unless that would leave a sliver.
  const aspect = (x.range[1] - x.range[0]) / (y.range[1] - y.range[0]);
  const isTrue = across.unit && across.unit === other.unit && aspect < 4 && aspect > 1 / 4;
  const size = isTrue
    ? {
        width: Math.min(room.width, room.height * aspect),
        height: Math.min(room.height, room.width / aspect),
      }
    : room;
  const area = {
    left: left + (room.width - size.width) / 2,
    top: 14 + (room.height - size.height) / 2,
    ...size,
  };
  const { shapes, toLeft, toTop } = frame(area, x, y);

  const paths = Array.from({ length: LEVELS }, () => "");
  // Where a place is visited twice, the later visit shows.
  const latest = new Map(samples.map((sample) => [`${sample.across}\n${sample.other}`, sample]));
  const placed = [...latest.values()].map((sample) => {
    const [x0, x1] = x.cell(sample.across).map((at) => toLeft(at).toFixed(1));
    const [y0, y1] = y.cell(sample.other).map((at) => toTop(at).toFixed(1));
    paths[Math.round(shareOf(sample.value, range) * (LEVELS - 1))] +=
      `M${x0} ${y0}H${x1}V${y1}H${x0}Z`;
    return {
      sample,
      pixel: /** @type {Pair} */ ([toLeft(x.place(sample.across)), toTop(y.place(sample.other))]),
    };
  });
  const cells = paths.flatMap((d, level) =>
    d ? svg("path", { d, fill: colour(level / (LEVELS - 1)) }) : [],
  );
  return {
    shapes: [...shapes, svg("g", { class: "image" }, ...cells), colourBar(area, colours)],
    placed,
  };
}
