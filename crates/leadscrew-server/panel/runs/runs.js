// Puts together what the rig has a use for: lists, marks, a plate, a focus map and scans.

import { pointLayer } from "../map/points.js";
import { reach } from "../units.js";
import { Focus } from "./focus.js";
import { List } from "./list.js";
import { showMarks } from "./marks.js";
import { Stage } from "./places.js";
import { Plate } from "./plate.js";
import { Plot } from "./plot.js";
import { showRoute } from "./route.js";
import { Runner } from "./runner.js";
import { ScanForm } from "./scan.js";
import { showStrip } from "./strip.js";

/** @import {Actions} from "../actions.js" */
/** @import {StageMap} from "../map/map.js" */

/** A stage with less travel than this, in micrometres, is a piezo and holds no plate. */
const LEAST_TRAVEL = 2000;

/**
 * The order here is that of the tabs, and of the map's layers.
 * @param {Actions} actions
 * @param {StageMap | undefined} map
 */
export function showRuns(actions, map) {
  const { link, rig } = actions;
  const [stage, runner] = [new Stage(link, rig), new Runner(link, rig)];
  const travels = map?.axes
    .map(reach)
    .map(({ min, max }) => (max ?? Infinity) - (min ?? -Infinity));
  const holdsPlates = map && travels?.every((travel) => travel >= LEAST_TRAVEL);
  const [, , z] = stage.axes;
  const focus = holdsPlates && z ? new Focus(stage, z) : undefined;
  if (holdsPlates) {
    new Plate(stage, runner, map, focus);
    focus?.appear(map);
  }
  new ScanForm(stage, runner, actions);
  const list = stage.axes.some(Boolean)
    ? new List(stage, runner, focus, pointLayer(map, "list"))
    : undefined;
  if (map) showRoute(runner, map);

  const drawMarks = pointLayer(map, "marks");
  showMarks(stage, {
    show: (marks) => {
      drawMarks(marks);
      list?.refresh();
    },
    use: (marks) => {
      list?.load("Marks", marks);
      list?.tab.show();
    },
  });
  const plot = new Plot(stage, runner);
  showStrip(runner, rig, ({ call, id }) => (call === "scan" ? plot.show(id) : map?.tab.show()));
}
