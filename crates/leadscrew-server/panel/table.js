// Tables of points.

import { html } from "./dom.js";
import { COORDINATES, digits, shownSize, shownUnit, symbol } from "./units.js";

/** @import {AxisInfo, Point} from "./types.js" */

/** The most rows in a table. The map shows every point. */
const MOST_ROWS = 500;

/**
 * Fills `table`, and returns the row of each point that is shown.
 * @param {HTMLElement} table
 * @param {Point[]} points
 * @param {(AxisInfo | undefined)[]} axes
 * @param {(point: Point) => Node[]} actions
 */
export function fillTable(table, points, axes, actions = () => []) {
  const columns = COORDINATES.map((key, index) => ({ key, axis: axes[index] })).filter(({ key }) =>
    points.some((point) => point[key] !== null),
  );
  const heads = columns.map(({ key, axis }) =>
    html("th", {}, `${axis?.name ?? key} (${symbol(axis ? shownUnit(axis) : "um")})`),
  );
  const rows = points.slice(0, MOST_ROWS).map((point, index) => {
    const cells = columns.map(({ key, axis }) => {
      const value = point[key];
      return html(
        "td",
        {},
        value === null
          ? ""
          : axis
            ? digits(axis, value, Math.max(axis.resolution, shownSize(axis) / 1000))
            : `${value}`,
      );
    });
    const label = html("td", { title: point.label }, point.label || `${index + 1}`);
    return html("tr", {}, label, ...cells, html("td", {}, ...actions(point)));
  });
  const more = points.length - rows.length;
  table.replaceChildren(
    points.length > 0
      ? html("thead", {}, html("tr", {}, html("th", {}, "Label"), ...heads, html("td")))
      : "",
    html("tbody", {}, ...rows),
    more > 0 ? html("caption", {}, `and ${more} more`) : "",
  );
  return rows;
}
