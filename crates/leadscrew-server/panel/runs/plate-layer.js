// The wells of a taught plate, on the map.

import { byId, svg } from "../dom.js";
import { dots, line } from "../map/drawing.js";
import { apart } from "../map/view.js";
import { placeOf } from "./places.js";
import { rowName } from "./wells.js";

/** @import {Spot, StageMap} from "../map/map.js" */
/** @import {Pair, View} from "../map/view.js" */
/** @import {AxisInfo, Point} from "../types.js" */
/** @import {PlateReport} from "./types.js" */

/** A well is drawn this wide, in pitches. A plan does not know its true size. */
const WIDTH = 0.78;
/** The plate is drawn to reach so many micrometres beyond its wells. */
const RIM = 5000;
/** A click on a well of a greater radius than this, in pixels, means that very place. */
const LARGE = 60;

export class PlateLayer {
  /** @type {Point[]} */
  #wells = [];
  /** @type {Point[]} */
  #taught = [];
  /** @type {Pair[]} */
  #tiles = [];
  /** @type {Set<string>} */
  #selected = new Set();
  /** @type {PlateReport | undefined} */
  #report;
  /** A1, and the steps from there to A2 and to B1. @type {[Pair, Pair, Pair]} */
  #basis = [
    [0, 0],
    [0, 0],
    [0, 0],
  ];
  /** Pixels for each micrometre, when it was last drawn. */
  #scale = 1;

  /**
   * @param {StageMap} map
   * @param {AxisInfo | undefined} focusAxis
   * @param {(well: string, extend: boolean) => void} pick
   */
  constructor(map, focusAxis, pick) {
    this.map = map;
    this.focusAxis = focusAxis;
    this.pick = pick;
    this.redraw = map.addLayer({
      draw: (view) => this.#draw(view),
      corners: () => this.#outline,
      legend: { name: "Selected wells", kind: "of-wells" },
      spotAt: (place) => {
        const well = this.wellAt(place);
        const isNear = well && apart(placeOf(well), place) * this.#scale < LARGE;
        return isNear ? this.#spot(well) : null;
      },
      click: (place, { shiftKey, ctrlKey, metaKey }) => {
        const well = (shiftKey || ctrlKey || metaKey) && this.wellAt(place);
        if (well) pick(well.label, shiftKey);
        return !!well;
      },
    });
  }

  /**
   * @param {Point[]} wells
   * @param {PlateReport | undefined} report
   * @param {Point[]} taught
   */
  showWells(wells, report, taught) {
    [this.#wells, this.#report, this.#taught] = [wells, report, taught];
    /** @type {(name: string, from?: Pair) => Pair} */
    const stepTo = (name, [left, bottom] = [0, 0]) => {
      const [x = 0, y = 0] = wells.filter(({ label }) => label === name).flatMap(placeOf);
      return [x - left, y - bottom];
    };
    const first = stepTo("A1");
    this.#basis = [first, stepTo("A2", first), stepTo("B1", first)];
    this.redraw();
  }

  /** @param {Set<string>} wells */
  showSelection(wells) {
    [this.#selected, this.#tiles] = [wells, []];
    this.redraw();
  }

  /** @param {Point[]} tiles */
  showTiles(tiles) {
    this.#tiles = tiles.map(placeOf);
    this.redraw();
  }

  /** @param {Pair} place */
  wellAt(place) {
    const radius = this.#radius;
    return this.#wells.find((well) => apart(placeOf(well), place) <= radius);
  }

  /**
   * Asks whether to go to a well.
   * @param {string} name
   */
  propose(name) {
    const well = this.#wells.find(({ label }) => label === name);
    if (!well) return;
    this.map.tab.show();
    this.map.propose(this.#spot(well));
    byId("decline").focus();
  }

  get #radius() {
    return (Math.min(...(this.#report?.pitch ?? [0])) * WIDTH) / 2;
  }

  /** @type {(well: Point) => Spot} */
  #spot(well) {
    const [{ label, z }, axis] = [well, this.focusAxis];
    const words = this.#selected.has(label) ? "Deselect" : "Select";
    return {
      label,
      place: placeOf(well),
      also: axis && z !== null ? { [axis.name]: z } : {},
      choices: [{ words, act: () => this.pick(label, false) }],
    };
  }

  /**
   * The place of a column and a row, which count from 0 and need not be whole.
   * @type {(column: number, row: number) => Pair}
   */
  #at(column, row) {
    const [[x, y], along, down] = this.#basis;
    return [x + column * along[0] + row * down[0], y + column * along[1] + row * down[1]];
  }

  /** How far the plate's edge is from the centres of the outer wells, in pitches. */
  get #rim() {
    return WIDTH / 2 + Math.min(RIM / (this.#report?.pitch[0] ?? 1), 2);
  }

  /** The plate's edge, with the corner by A1 cut off as it is on a real one. */
  get #outline() {
    if (!this.#report) return [];
    const [{ columns, rows }, rim] = [this.#report, this.#rim];
    const [right, bottom, cut] = [columns - 1 + rim, rows - 1 + rim, -WIDTH / 2];
    /** @type {Pair[]} */
    const corners = [
      [cut, -rim],
      [right, -rim],
      [right, bottom],
      [-rim, bottom],
      [-rim, cut],
    ];
    return corners.map((corner) => this.#at(...corner));
  }

  /**
   * The letters and numbers on the rim, or close up, each well's name.
   * @param {View} view
   * @param {Point[]} wells
   */
  #names(view, wells) {
    const [{ columns = 0, rows = 0 } = {}, radius] = [this.#report, this.#radius * view.scale];
    /** @type {(text: string, place: Pair, up?: number) => SVGElement} */
    const name = (text, place, up = 0) => {
      const [x, top] = view.toPixel(place);
      return svg("text", { class: "well-name", x, y: top + 3.5 - up }, text);
    };
    if (radius > 30) return wells.map((well) => name(well.label, placeOf(well), radius - 13));
    const [every, edge] = [Math.ceil(6 / radius), -(this.#rim + WIDTH / 2) / 2];
    /** @type {(count: number) => number[]} */
    const some = (count) => [...Array(count).keys()].filter((index) => index % every === 0);
    return [
      ...some(columns).map((column) => name(`${column + 1}`, this.#at(column, edge))),
      ...some(rows).map((row) => name(rowName(row), this.#at(edge, row))),
    ];
  }

  /** @param {View} view */
  #draw(view) {
    this.#scale = view.scale;
    const radius = this.#radius * view.scale;
    /** @type {(well: Point) => boolean} */
    const isSeen = (well) =>
      view
        .toPixel(placeOf(well))
        .every((at, index) => at > -radius && at < (view.size[index] ?? 0) + radius);
    const wells = this.#wells.filter(isSeen);
    /** @type {(kind: string, wells: Point[]) => SVGElement} */
    const circles = (kind, wells) => {
      const [arc, across] = [`a${radius} ${radius} 0 0 0`, 2 * radius];
      const each = wells.map((well) => {
        const [left, top] = view.toPixel(placeOf(well));
        return `M${left - radius} ${top}${arc} ${across} 0${arc} ${-across} 0`;
      });
      return svg("path", { class: kind, d: each.join("") });
    };
    const taught = this.#taught.map((well, index) => {
      const [cx, cy] = view.toPixel(placeOf(well));
      const kind = index === this.#report?.outlier ? "taught outlier" : "taught";
      return svg("circle", { class: kind, cx, cy, r: Math.max(radius, 5) });
    });
    if (this.#wells.length === 0) return taught;
    return [
      svg("path", { class: "plate", d: `${line(view, this.#outline)}Z` }),
      circles("well", wells),
      circles(
        "well selected",
        wells.filter(({ label }) => this.#selected.has(label)),
      ),
      svg("path", { class: "list dense", d: dots(view, this.#tiles) }),
      ...taught,
      ...this.#names(view, wells),
    ];
  }
}
