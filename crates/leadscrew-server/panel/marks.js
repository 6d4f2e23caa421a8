// The rig's named positions, and those that the user marks here, which this browser keeps.

import { button, byId, html, icon, inputById, memory, typed } from "./dom.js";
import { attempt } from "./errors.js";
import { fillTable } from "./table.js";
import { COORDINATES, coordinateAxes } from "./units.js";

/** @import {Link} from "./link.js" */
/** @import {Point, Rig} from "./types.js" */

/**
 * @param {Link} link
 * @param {Rig} rig
 * @param {{show: (marks: Point[]) => void, use: (marks: Point[]) => void}} on
 */
export function showMarks(link, rig, on) {
  const axes = coordinateAxes(rig);
  // Another rig may be served at this address tomorrow, and the marks would be wrong for it.
  const key = `marks.${rig.controllers.map(({ address }) => address)}.${axes.map((axis) => axis?.name)}`;
  /**
   * Marks are places, so they are kept without the offsets.
   * @param {Point[]} points
   * @param {number} sign
   * @returns {Point[]}
   */
  const shifted = (points, sign) =>
    points.map((point) => {
      const [x = null, y = null, z = null] = COORDINATES.map((name, index) => {
        const [value, offset] = [point[name], axes[index]?.user_offset];
        return value !== null && offset ? Number((value + sign * offset).toFixed(6)) : value;
      });
      return { ...point, x, y, z };
    });
  /** @type {() => Point[]} */
  const stored = () => [memory.get(key)].find(Array.isArray) ?? [];
  let places = stored();
  let marks = shifted(places, 1);

  /** @param {Record<string, number | null | undefined>} place */
  const goTo = (place) => {
    const moved = rig.axes.filter(({ name }) => typeof place[name] === "number");
    const to = Object.fromEntries(moved.map(({ name, unit }) => [name, `${place[name]}${unit}`]));
    attempt(() => link.call("move", { to }));
  };
  /** @param {Point} mark */
  const actions = (mark) => [
    button("Go", { class: "quiet", "aria-label": `Go to ${mark.label}` }, () =>
      goTo(Object.fromEntries(COORDINATES.map((name, index) => [axes[index]?.name, mark[name]]))),
    ),
    button(
      icon("M4 4l8 8M12 4l-8 8"),
      { class: "quiet", "aria-label": `Remove ${mark.label}` },
      () => keep(marks.filter((other) => other !== mark)),
    ),
  ];
  /** @param {Point[]} now Without the offsets. */
  const show = (now) => {
    [places, marks] = [now, shifted(now, 1)];
    fillTable(byId("marks"), marks, axes, actions);
    for (const id of ["download", "use-marks"])
      typed(id, HTMLButtonElement).disabled = marks.length === 0;
    on.show(marks);
  };
  /** @param {Point[]} now */
  const keep = (now) => {
    memory.set(key, shifted(now, -1));
    show(shifted(now, -1));
  };
  show(places);
  link.on("renumbered", () => show(places));
  // Without this, one tab would overwrite another's marks.
  addEventListener("storage", () => show(stored()));

  byId("mark").addEventListener("submit", (event) => {
    event.preventDefault();
    attempt(async () => {
      // The numbers on show may lag, so the controller is asked.
      const read = await link.call("positions", { axes: axes.flatMap((axis) => axis?.name ?? []) });
      const [x, y, z] = axes.map((axis) => (axis ? read[axis.name].position : null));
      let number = marks.length + 1;
      while (marks.some((mark) => mark.label === `P${number}`)) number++;
      keep([...marks, { label: inputById("label").value.trim() || `P${number}`, x, y, z }]);
      inputById("label").value = "";
    });
  });
  byId("use-marks").addEventListener("click", () => on.use(marks));
  byId("download").addEventListener("click", () =>
    attempt(async () => {
      const href = URL.createObjectURL(
        new Blob([await link.call("write_list", { points: marks })], { type: "text/csv" }),
      );
      html("a", { href, download: "positions.csv" }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60_000);
    }),
  );

  const showNamed = () => {
    const named = Object.entries(rig.positions);
    byId("named").replaceChildren(
      ...named.map(([name, place]) => button(`Go to ${name}`, {}, () => goTo(place))),
    );
    byId("marks-card").hidden = !axes.some(Boolean) && named.length === 0;
  };
  showNamed();
  link.on("marked", showNamed);
  byId("mark").hidden = !axes.some(Boolean);
}
