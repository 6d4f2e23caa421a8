// The rig's named positions, and those that the user marks here, which this browser keeps.

import { button, byId, clearAfter, inputById, typed } from "../dom.js";
import { attempt } from "../errors.js";
import { position } from "../units.js";
import { download } from "./controls.js";
import { KeptPlaces, asTargets } from "./places.js";
import { fillTable } from "./table.js";

/** @import {Point} from "../types.js" */
/** @import {Stage} from "./places.js" */
/** @import {Place} from "./types.js" */

/** @type {(place: Place) => Point} */
const asPoint = ({ others, ...point }) => (others ? { ...point, parts: asTargets(others) } : point);

/** @param {Stage} stage */
function showNamed({ link, rig }) {
  const buttons = Object.entries(rig.positions).map(([name, place]) => {
    const moved = rig.axes.filter((axis) => axis.name in place);
    const to = Object.fromEntries(moved.map(({ name, unit }) => [name, `${place[name]}${unit}`]));
    return button(`Go to ${name}`, {}, () => attempt(() => link.call("move", { to })));
  });
  byId("named").replaceChildren(...buttons);
}

/**
 * @param {Stage} stage
 * @param {{show: (marks: Point[]) => void, use: (marks: () => Point[]) => void}} on
 */
export function showMarks(stage, on) {
  const { link, rig, axes } = stage;
  const marks = new KeptPlaces(stage, "marks", show);
  const points = () => marks.all.map(asPoint);

  function show() {
    fillTable(byId("marks"), marks.all, axes, {
      actions: (mark) => marks.buttons(mark),
      note: ({ others }) =>
        stage.others
          .flatMap((axis) => {
            const own = others?.[axis.name];
            return own ? `${axis.name} ${position(axis, own.position)}` : [];
          })
          .join(", "),
    });
    for (const id of ["download", "use-marks"]) {
      typed(id, HTMLButtonElement).disabled = marks.all.length === 0;
      // A list's points need an x, a y or a z.
      byId(id).hidden = !axes.some(Boolean);
    }
    on.show(marks.all);
  }
  show();

  byId("mark").addEventListener("submit", (event) => {
    event.preventDefault();
    attempt(async () => {
      const label = inputById("label");
      const place = await clearAfter(label, stage.here(label.value.trim(), { withOthers: true }));
      marks.keep([...marks.all, { ...place, label: place.label || marks.freeLabel("P") }]);
    });
  });
  byId("use-marks").addEventListener("click", () => on.use(points));
  byId("download").addEventListener("click", () =>
    attempt(async () =>
      download("positions.csv", await link.call("write_list", { points: points() })),
    ),
  );

  showNamed(stage);
  link.on("marked", () => showNamed(stage));
  byId("marks-card").hidden = rig.axes.length === 0;
}
