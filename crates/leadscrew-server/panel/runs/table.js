// Tables of points.

import { html } from "../dom.js";
import { COORDINATES, digits, shownSize, shownUnit, symbol } from "../units.js";

/** @import {AxisInfo, Point} from "../types.js" */

/** The most rows in a table. The map shows every point. */
const MOST_ROWS = 500;

/** @type {(axis: AxisInfo | undefined, value: number | null) => string} */
function cellText(axis, value) {
  if (value === null) return "";
  return axis ? digits(axis, value, Math.max(axis.resolution, shownSize(axis) / 1000)) : `${value}`;
}

/**
 * Fills `table`, and returns the row of each point that is shown.
 * @template {Point} P
 * @param {HTMLElement} table
 * @param {P[]} points
 * @param {(AxisInfo | undefined)[]} axes
 * @param {object} extras
 * @param {(point: P) => Node[]} [extras.actions]
 * @param {(point: P, index: number) => string} [extras.note] A second line, unless it is empty.
 * @param {number | null} [extras.outlier] The index of a point to be flagged.
 */
export function fillTable(table, points, axes, { actions, note, outlier } = {}) {
  const columns = COORDINATES.map((key, index) => ({ key, axis: axes[index] })).filter(({ key }) =>
    points.some((point) => point[key] !== null),
  );
  const heads = columns.map(({ key, axis }) =>
    html("th", {}, `${axis?.name ?? key} (${symbol(axis ? shownUnit(axis) : "um")})`),
  );
  const rows = points.slice(0, MOST_ROWS).map((point, index) => {
    const words = note?.(point, index);
    return html(
      "tbody",
      index === outlier ? { class: "outlier" } : {},
      html(
        "tr",
        {},
        html("td", { title: point.label }, point.label || `${index + 1}`),
        ...columns.map(({ key, axis }) => html("td", {}, cellText(axis, point[key]))),
        html("td", { rowspan: words ? 2 : 1 }, ...(actions?.(point) ?? [])),
      ),
      words
        ? html("tr", { class: "note" }, html("td", { colspan: columns.length + 1 }, words))
        : "",
    );
  });
  const more = points.length - rows.length;
  table.classList.add("points");
  table.replaceChildren(
    points.length > 0
      ? html("thead", {}, html("tr", {}, html("th", {}, "Label"), ...heads, html("td")))
      : "",
    ...rows,
    more > 0 ? html("caption", {}, `and ${more} more`) : "",
  );
  return rows;
}
