// The shapes on the map, in pixels.

import { svg } from "../dom.js";
import { brief, shownSize, shownUnit, symbol } from "../units.js";

/** @import {AxisInfo, Span} from "../types.js" */
/** @import {Pair, View} from "./view.js" */

/** Grid lines are at least this far apart. */
const GRID_PIXELS = 48;

/**
 * Grid lines at round positions, with their numbers along the edges.
 * @param {View} view
 * @param {[AxisInfo, AxisInfo]} axes
 */
export function grid(view, axes) {
  const [width, height] = view.size;
  const [low, high] = [view.toPlace([0, height]), view.toPlace([width, 0])];
  const [lines, labels] = [svg("g", { class: "grid" }), svg("g", { class: "scale" })];
  for (const index of /** @type {const} */ ([0, 1])) {
    const least =
      Math.max(GRID_PIXELS / view.scale, axes[index].resolution) / shownSize(axes[index]);
    const decade = 10 ** Math.floor(Math.log10(least));
    const pitch =
      ([1, 2, 5].find((times) => times * decade >= least) ?? 10) * decade * shownSize(axes[index]);
    const first = Math.ceil(low[index] / pitch);
    for (let count = 0; count < 200 && (first + count) * pitch <= high[index]; count++) {
      const value = (first + count) * pitch;
      const [at, text] = [view.toPixel([value, value])[index], brief(axes[index], value)];
      lines.append(svg("path", { d: index === 0 ? `M${at} 0V${height}` : `M0 ${at}H${width}` }));
      if (index === 0 && at > 36 && at < width - 76) {
        labels.append(svg("text", { x: at, y: height - 7, "text-anchor": "middle" }, text));
      } else if (index === 1 && at > 34 && at < height - 24) {
        labels.append(svg("text", { x: 7, y: at + 4 }, text));
      }
    }
  }
  /** @param {AxisInfo} axis */
  const title = (axis) => `${axis.name} (${symbol(shownUnit(axis))})`;
  labels.append(
    svg("text", { x: width - 8, y: height - 7, "text-anchor": "end" }, title(axes[0])),
    svg("text", { x: 7, y: 17 }, title(axes[1])),
  );
  return { lines, labels };
}

/**
 * A box whose open sides lie just outside the view.
 * @param {View} view
 * @param {Span | undefined} xs
 * @param {Span | undefined} ys
 */
export function box(view, xs, ys) {
  /** @type {(pixel: Pair) => Pair} */
  const clip = ([left, top]) => [
    Math.min(Math.max(left, -2), view.size[0] + 2),
    Math.min(Math.max(top, -2), view.size[1] + 2),
  ];
  const [x, y] = clip(view.toPixel([xs?.min ?? -Infinity, ys?.max ?? Infinity]));
  const [right, bottom] = clip(view.toPixel([xs?.max ?? Infinity, ys?.min ?? -Infinity]));
  return { x, y, width: right - x, height: bottom - y };
}

/** @type {(view: View, place: Pair) => string} */
const pixel = (view, place) => `${view.toPixel(place).map((at) => at.toFixed(1))}`;

/**
 * The path of a line through places.
 * @param {View} view
 * @param {Pair[]} places
 */
export const line = (view, places) =>
  places.map((place, index) => `${index ? "L" : "M"}${pixel(view, place)}`).join("");

/**
 * The path of a dot at each place, which round line ends make visible.
 * @param {View} view
 * @param {Pair[]} places
 */
export const dots = (view, places) => places.map((place) => `M${pixel(view, place)}h0`).join("");

/** @param {string} kind */
export const crosshair = (kind) =>
  svg(
    "g",
    { class: kind, visibility: "hidden" },
    svg("circle", { r: 7 }),
    svg("path", { d: "M-15 0h11M4 0h11M0-15v11M0 4v11" }),
  );

/**
 * @param {View} view
 * @param {SVGElement} marker
 * @param {Pair | null} place
 */
export function put(view, marker, place) {
  marker.setAttribute("visibility", place ? "visible" : "hidden");
  if (place) marker.setAttribute("transform", `translate(${view.toPixel(place)})`);
}

export const hatching = () =>
  svg(
    "pattern",
    {
      id: "hatch",
      width: 7,
      height: 7,
      patternUnits: "userSpaceOnUse",
      patternTransform: "rotate(45)",
    },
    svg("path", { d: "M1 0v7" }),
  );
