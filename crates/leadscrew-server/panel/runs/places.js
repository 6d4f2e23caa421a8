// Places on the rig: reading them, going to them, and keeping them in this browser.

import { button, memory } from "../dom.js";
import { attempt } from "../errors.js";
import { COORDINATES, coordinateAxes } from "../units.js";
import { removeButton } from "./controls.js";

/** @import {Link} from "../link.js" */
/** @import {Pair} from "../map/view.js" */
/** @import {Point, Rig} from "../types.js" */
/** @import {Place, Positions} from "./types.js" */

/** @type {(point: Point) => Pair} */
export const placeOf = ({ x, y }) => [x ?? NaN, y ?? NaN];

/** @param {Positions} positions */
export const asTargets = (positions) =>
  Object.fromEntries(
    Object.entries(positions).map(([name, { position, unit }]) => [name, `${position}${unit}`]),
  );

/** The rig, as the x, y and z of a list and its other axes. */
export class Stage {
  /**
   * @param {Link} link
   * @param {Rig} rig
   */
  constructor(link, rig) {
    this.link = link;
    this.rig = rig;
    this.axes = coordinateAxes(rig);
    const names = this.axes.flatMap((axis) =>
      axis ? [axis.name, ...Object.keys(axis.along?.axes ?? {})] : [],
    );
    /** The motors that x, y and z leave free. The virtual axes follow from these. */
    this.others = rig.axes.filter((axis) => !axis.along && !names.includes(axis.name));
  }

  /**
   * Where the browser keeps something for this rig. Another may be served at this address tomorrow.
   * @param {string} name
   */
  key(name) {
    const addresses = this.rig.controllers.map(({ address }) => address);
    return `${name}.${addresses}.${this.axes.map((axis) => axis?.name)}`;
  }

  /**
   * The parameters of a run that say where it goes.
   * @param {Point[]} points
   */
  route(points) {
    const axes = COORDINATES.map((name, index) => [name, this.axes[index]?.name]);
    return { points, axes: Object.fromEntries(axes) };
  }

  /**
   * Where the axes are. The numbers on show may lag, so the controllers are asked.
   * @param {string} label
   * @returns {Promise<Place>}
   */
  async here(label, { withOthers = false } = {}) {
    const others = withOthers ? this.others : [];
    const axes = [...this.axes, ...others].flatMap((axis) => axis?.name ?? []);
    const read = await this.link.call("positions", { axes });
    const [x, y, z] = this.axes.map((axis) => (axis ? read[axis.name].position : null));
    const rest = others.map(({ name, unit }) => [name, { position: read[name].position, unit }]);
    return { label, x, y, z, ...(rest.length > 0 && { others: Object.fromEntries(rest) }) };
  }
}

/** Places that this browser keeps. They are stored without offsets, and so stay where they are. */
export class KeptPlaces {
  /** In the numbers that the axes have now. @type {Place[]} */
  all = [];
  /** @type {Place[]} */
  #stored = [];
  #key = "";

  /**
   * @param {Stage} stage
   * @param {string} name
   * @param {() => void} changed
   */
  constructor(stage, name, changed) {
    this.stage = stage;
    this.changed = changed;
    this.open(name);
    stage.link.on("renumbered", () => {
      this.#take(this.#stored);
      changed();
    });
    // Without this, one tab would overwrite another's places.
    addEventListener("storage", ({ key }) => {
      if (key !== null && !key.endsWith(this.#key)) return;
      this.#recall();
      changed();
    });
  }

  /**
   * Turns to the places that are kept under another name.
   * @param {string} name
   */
  open(name) {
    this.#key = this.stage.key(name);
    this.#recall();
  }

  /** @param {Place[]} places */
  keep(places) {
    this.#take(this.#shifted(places, -1));
    memory.set(this.#key, this.#stored);
    this.changed();
  }

  /**
   * Adds a place, or puts it where one of its label was.
   * @param {Place} place
   */
  put(place) {
    const index = this.all.findIndex(({ label }) => label === place.label);
    this.keep(index < 0 ? [...this.all, place] : this.all.with(index, place));
  }

  /** @param {Place} place The one to go to, or to remove. */
  buttons(place) {
    const { link, axes } = this.stage;
    const own = COORDINATES.flatMap((name, index) =>
      place[name] === null ? [] : [[axes[index]?.name, `${place[name]}um`]],
    );
    const to = { ...Object.fromEntries(own), ...asTargets(place.others ?? {}) };
    const go = () => attempt(() => link.call("move", { to }));
    return [
      button("Go", { class: "quiet", "aria-label": `Go to ${place.label}` }, go),
      removeButton(place.label, () => this.keep(this.all.filter((other) => other !== place))),
    ];
  }

  /** @param {string} prefix */
  freeLabel(prefix) {
    let number = this.all.length + 1;
    while (this.all.some(({ label }) => label === `${prefix}${number}`)) number++;
    return `${prefix}${number}`;
  }

  #recall() {
    this.#take([memory.get(this.#key)].find(Array.isArray) ?? []);
  }

  /** @param {Place[]} stored */
  #take(stored) {
    [this.#stored, this.all] = [stored, this.#shifted(stored, 1)];
  }

  /**
   * Adds or removes the offsets. An axis that is gone, or has another unit now, is left out.
   * @param {Place[]} places
   * @param {number} sign
   * @returns {Place[]}
   */
  #shifted(places, sign) {
    /** @type {(value: number, offset?: number) => number} */
    const shift = (value, offset) => (offset ? Number((value + sign * offset).toFixed(6)) : value);
    return places.map((place) => {
      const [x = null, y = null, z = null] = COORDINATES.map((name, index) => {
        const value = place[name];
        return value === null ? null : shift(value, this.stage.axes[index]?.user_offset);
      });
      const others = this.stage.others.flatMap(({ name, unit, user_offset }) => {
        const own = place.others?.[name];
        if (own?.unit !== unit) return [];
        return [[name, { position: shift(own.position, user_offset), unit }]];
      });
      const rest = others.length > 0 && { others: Object.fromEntries(others) };
      return { label: place.label, x, y, z, ...rest };
    });
  }
}
