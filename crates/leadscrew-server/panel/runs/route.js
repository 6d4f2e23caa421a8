// The route of the latest run, on the map of every page, with the points that it has visited.

import { svg } from "../dom.js";
import { dots, line } from "../map/drawing.js";
import { placeOf } from "./places.js";

/** @import {StageMap} from "../map/map.js" */
/** @import {Pair} from "../map/view.js" */
/** @import {Point} from "../types.js" */
/** @import {Runner} from "./runner.js" */

/**
 * @param {Runner} runner
 * @param {StageMap} map
 */
export function showRoute(runner, map) {
  /** @type {{id?: number, done: number, places: Pair[], isInOrder: boolean, seen: Set<number>}} */
  let route = { done: 0, places: [], isInOrder: false, seen: new Set() };
  /** @param {number} [id] */
  const begin = (id) => (route = { id, done: 0, places: [], isInOrder: false, seen: new Set() });
  const redraw = map.addLayer({
    legend: { name: "Visited", kind: "of-visited" },
    corners: () => (runner.hasPresentOffsets(route.id) ? route.places : []),
    draw: (view) => {
      const { places, done, isInOrder, seen } = route;
      if (places.length === 0 || !runner.hasPresentOffsets(route.id)) return [];
      const visited = places.filter((_, index) => (isInOrder ? index < done : seen.has(index)));
      const size = places.length > 400 ? "list dense" : "list";
      return [
        svg("path", { class: "route", d: isInOrder ? line(view, places) : "" }),
        svg("path", { class: `${size} ahead`, d: dots(view, places) }),
        svg("path", { class: `${size} visited`, d: dots(view, visited) }),
      ];
    },
  });

  runner.onChange(async () => {
    const run = runner.runs.findLast(({ call }) => call === "run");
    const isNew = run?.id !== route.id;
    if (!isNew && (run?.done ?? 0) === route.done) return;
    const own = isNew ? begin(run?.id) : route;
    own.done = run?.done ?? 0;
    own.seen.add(run?.index ?? -1);
    if (run && isNew) {
      const task = await runner.link.call("poll", { id: run.id, params: true }).catch(() => null);
      /** @type {{points?: Point[], fastest?: boolean, continuous?: object}} */
      const { points = [], fastest, continuous } = task?.params ?? {};
      const places = Array.isArray(points) ? points.map(placeOf) : [];
      // Channels and time points repeat the places, which the run's counts would then not match.
      if (places.length === run.points && !places.flat().some(Number.isNaN)) own.places = places;
      own.isInOrder = !fastest && !continuous;
    }
    redraw();
  });
}
