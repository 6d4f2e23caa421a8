// A list's points, or the marks, on the map.

import { svg } from "../dom.js";
import { dots, line } from "./drawing.js";

/** @import {Point} from "../types.js" */
/** @import {Spot, StageMap} from "./map.js" */
/** @import {View} from "./view.js" */

/** @type {(view: View, spots: Spot[]) => SVGElement[]} */
function drawList(view, spots) {
  const places = spots.map((spot) => spot.place);
  return [
    svg("path", { class: "route", d: line(view, places) }),
    svg("path", { class: places.length > 400 ? "list dense" : "list", d: dots(view, places) }),
  ];
}

/** @type {(view: View, spots: Spot[]) => SVGElement[]} */
function drawMarks(view, spots) {
  const places = spots.map((spot) => spot.place);
  const names = spots.map(({ label, place }) => {
    const [left, top] = view.toPixel(place);
    return svg("text", { class: "mark", x: left + 8, y: top - 7 }, label);
  });
  return [svg("path", { class: "marks", d: dots(view, places) }), ...names];
}

const KINDS = { list: { name: "List", draw: drawList }, marks: { name: "Marks", draw: drawMarks } };

/**
 * @param {StageMap | undefined} map
 * @param {keyof typeof KINDS} kind
 * @returns {(points: Point[]) => void} What shows points in place of the last ones.
 */
export function pointLayer(map, kind) {
  const { name, draw } = KINDS[kind];
  /** @type {Spot[]} */
  let spots = [];
  const redraw = map?.addLayer({
    draw: (view) => (spots.length > 0 ? draw(view, spots) : []),
    spots: () => spots,
    legend: { name, kind: `of-${kind}` },
  });
  return (points) => {
    spots = points.flatMap(({ label, x, y }) =>
      x === null || y === null ? [] : [{ label, place: [x, y] }],
    );
    redraw?.();
  };
}
