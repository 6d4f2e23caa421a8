// The stage from above. A click proposes a move, and only a second one makes it.

import { button, byId, html, svg, typed } from "../dom.js";
import { box, crosshair, grid, hatching, line, put } from "./drawing.js";
import { attempt } from "../errors.js";
import { views } from "../tabs.js";
import { position, reach } from "../units.js";
import { View, apart } from "./view.js";

/** @import {Link} from "../link.js" */
/** @import {AxisInfo, Rig, State, Zone} from "../types.js" */
/** @import {Pair} from "./view.js" */

const TRAIL_LENGTH = 2000;
/** A click this near to a point, in pixels, means that point. */
const SNAP = 12;
/** What is shown around the stage where nothing bounds it, in micrometres. */
const SURROUNDINGS = 5000;

/**
 * @typedef {object} Spot
 * @property {string} label
 * @property {Pair} place
 * @property {Record<string, number>} [also] Where a move there takes other axes.
 * @property {{words: string, act: () => void}[]} [choices] What is offered besides moving there.
 *
 * @typedef {object} Layer Something that is drawn on the map, under the stage and its trail.
 * @property {(view: View) => SVGElement[]} draw In pixels.
 * @property {() => Spot[]} [spots] What a click snaps to, and what a fitted map shows.
 * @property {(place: Pair) => Spot | null} [spotAt] What a click means, if it snaps to nothing.
 * @property {() => Pair[]} [corners] Further places that a fitted map shows.
 * @property {(place: Pair, event: MouseEvent) => boolean} [click] Whether it took the click.
 * @property {{name: string, kind: string}} [legend] Listed while it draws anything, with `kind` as its class.
 */

export class StageMap {
  #view = new View();
  #element = typed("map", SVGSVGElement);
  #scenery = svg("g");
  #trailPath = svg("path", { class: "trail" });
  #stageMarker = crosshair("stage");
  #proposalMarker = crosshair("proposed");
  /** @type {{layer: Layer, key: HTMLElement | null}[]} */
  #layers = [];
  /** @type {Pair[]} */
  #trail = [];
  /** @type {Pair | null} */
  #here = null;
  /** @type {Spot | null} */
  #proposed = null;
  /** The zones that the other axes are clear of. @type {Zone[]} */
  #harmless = [];

  /**
   * @param {Link} link
   * @param {Rig} rig
   * @param {[AxisInfo, AxisInfo]} axes
   */
  constructor(link, rig, axes) {
    this.rig = rig;
    this.axes = axes;
    this.tab = views.add("Map", byId("map-pane"), byId("map-tools"));
    const zones = () => rig.zones.filter((zone) => axes.some((axis) => axis.name in zone.spans));
    this.zones = zones();
    link.on("renumbered", () => {
      [this.zones, this.#trail, this.#here, this.#view.chosen] = [zones(), [], null, false];
      this.propose(null);
      this.#draw();
    });
    this.#element.append(
      hatching(),
      this.#scenery,
      this.#trailPath,
      this.#proposalMarker,
      this.#stageMarker,
    );
    this.#view.steer(this.#element, {
      change: () => this.#draw(),
      click: (pixel, event) => {
        const place = this.#view.toPlace(pixel);
        const isTaken = this.#layers.some(({ layer }) => layer.click?.(place, event));
        this.propose(isTaken ? null : this.#spotAt(pixel));
      },
      hover: (pixel) =>
        (byId("pointer").textContent = pixel && this.#describe(this.#spotAt(pixel))),
    });
    new ResizeObserver(() => this.#draw()).observe(this.#element);
    link.on("state", (state) => this.#follow(state));

    const bounded = (/** @type {"limits" | "travel"} */ kind) =>
      axes.some((axis) => (axis[kind].min ?? axis[kind].max) !== null);
    byId("of-limits").hidden = !bounded("limits");
    byId("of-travel").hidden = !bounded("travel");
    byId("of-zone").hidden = this.zones.length === 0;

    const actions = {
      "zoom-in": () => this.#view.shift(2),
      "zoom-out": () => this.#view.shift(0.5),
      fit: () => (this.#view.chosen = false),
      "clear-trail": () => (this.#trail = []),
      decline: () => this.propose(null),
      accept: () => {
        const targets = this.#proposed && this.#targets(this.#proposed);
        const to = targets?.map(([{ name, unit }, value]) => [name, `${value}${unit}`]);
        if (to) attempt(() => link.call("move", { to: Object.fromEntries(to) }));
        this.propose(null);
      },
    };
    for (const [id, action] of Object.entries(actions)) {
      byId(id).addEventListener("click", () => {
        action();
        this.#draw();
      });
    }
  }

  /**
   * Later layers lie on top, and are offered a click first.
   * @param {Layer} layer
   * @returns {() => void} What to call when the layer has changed.
   */
  addLayer(layer) {
    const key = layer.legend ? html("li", { class: layer.legend.kind }, layer.legend.name) : null;
    byId("of-trail").before(key ?? "");
    this.#layers.unshift({ layer, key });
    this.#draw();
    return () => this.#draw();
  }

  get #spots() {
    return this.#layers.flatMap(({ layer }) => layer.spots?.() ?? []);
  }

  /**
   * The point near a pixel, or else the place there, with no more digits than a pixel is worth.
   * @param {Pair} pixel
   * @returns {Spot}
   */
  #spotAt(pixel) {
    let [nearest, least] = [/** @type {Spot | null} */ (null), SNAP];
    for (const spot of this.#spots) {
      const away = apart(this.#view.toPixel(spot.place), pixel);
      if (away < least) [nearest, least] = [spot, away];
    }
    const [decimals, [x, y]] = [Math.ceil(Math.log10(this.#view.scale)), this.#view.toPlace(pixel)];
    for (const { layer } of this.#layers) nearest ??= layer.spotAt?.([x, y]) ?? null;
    /** @param {number} value */
    const rounded = (value) => Number(`${Math.round(value * 10 ** decimals)}e${-decimals}`);
    return nearest ?? { label: "", place: [rounded(x), rounded(y)] };
  }

  /**
   * @param {Spot} spot
   * @returns {[AxisInfo, number][]}
   */
  #targets({ place: [x, y], also }) {
    const all = { ...also, [this.axes[0].name]: x, [this.axes[1].name]: y };
    return this.rig.axes.flatMap((axis) => {
      const value = all[axis.name];
      return value === undefined ? [] : [/** @type {[AxisInfo, number]} */ ([axis, value])];
    });
  }

  /** @param {Spot} spot */
  #describe(spot) {
    const targets = this.#targets(spot).map(([axis, at]) => `${axis.name} ${position(axis, at)}`);
    return `${spot.label && `${spot.label}: `}${targets.join(", ")}`;
  }

  /**
   * Asks whether to move there.
   * @param {Spot | null} spot
   */
  propose(spot) {
    this.#proposed = spot;
    const choices = (spot?.choices ?? []).map(({ words, act }) =>
      button(words, {}, () => {
        this.propose(null);
        act();
      }),
    );
    byId("proposal-choices").replaceChildren(...choices);
    byId("proposal").hidden = !spot;
    byId("proposal-words").textContent = spot && this.#describe(spot);
    // The question must not appear under the pointer, where a double click would answer it.
    byId("proposal").classList.toggle(
      "above",
      !!spot && this.#view.toPixel(spot.place)[1] > this.#view.size[1] / 2,
    );
    put(this.#view, this.#proposalMarker, spot?.place ?? null);
  }

  /**
   * The axes are read in turn, which would draw a diagonal as stairs, so their corners are cut.
   * @param {Pair} here
   * @param {boolean} diagonal
   */
  #extendTrail(here, diagonal) {
    const [last, before] = [this.#trail.at(-1), this.#trail.at(-2)];
    if (last && apart(last, here) === 0) return;
    const isCorner =
      diagonal && last?.some((value, index) => value === before?.[index] && value !== here[index]);
    this.#trail = [...this.#trail.slice(1 - TRAIL_LENGTH, isCorner ? -1 : undefined), here];
  }

  /** @param {State} state */
  #follow({ axes }) {
    const [x, y] = this.axes.map((axis) => axes[axis.name]);
    if (!x?.value || !y?.value) return;
    this.#stageMarker.classList.toggle("stale", x.stale || y.stale);
    const [last, here] = [this.#here, /** @type {Pair} */ ([x.value.position, y.value.position])];
    this.#here = here;
    if (!x.stale && !y.stale) this.#extendTrail(here, x.value.moving && y.value.moving);

    const harmless = this.zones.filter((zone) =>
      Object.entries(zone.spans).some(([name, { min, max }]) => {
        const at = this.axes.some((axis) => axis.name === name)
          ? undefined
          : axes[name]?.value?.position;
        return at !== undefined && (at <= (min ?? -Infinity) || at >= (max ?? Infinity));
      }),
    );
    const [left, top] = this.#view.toPixel(here);
    const isOffMap = left < 0 || top < 0 || left > this.#view.size[0] || top > this.#view.size[1];
    const changed =
      harmless.map((zone) => zone.name).join() !== this.#harmless.map((zone) => zone.name).join();
    this.#harmless = harmless;
    if (!last || changed || (isOffMap && !this.#view.chosen)) this.#draw();
    else if (apart(last, here) > 0) this.#drawMotion();
  }

  /**
   * The stretch of one axis that holds its limits or its travel, the points and the stage.
   * @param {0 | 1} index
   * @returns {Pair}
   */
  #extent(index) {
    const { min, max } = reach(this.axes[index]);
    const here = this.#here?.[index] ?? 0;
    const values = [
      ...this.#spots.map((spot) => spot.place),
      ...this.#layers.flatMap(({ layer }) => layer.corners?.() ?? []),
    ].map((place) => place[index]);
    values.push(here, min ?? here - SURROUNDINGS, max ?? here + SURROUNDINGS);
    return [Math.min(...values), Math.max(...values) + 1e-3];
  }

  #draw() {
    const [view, [x, y]] = [this.#view, this.axes];
    // Behind another tab it has no size, and is drawn when it gets one.
    if (this.#element.clientWidth === 0) return;
    view.size = [this.#element.clientWidth, this.#element.clientHeight];
    if (!view.chosen) view.fit(this.#extent(0), this.#extent(1));
    const { lines, labels } = grid(view, this.axes);
    const zones = this.zones.map((zone) => {
      const area = box(view, zone.spans[x.name], zone.spans[y.name]);
      const name = area.width > 8 && area.height > 8 ? zone.name : "";
      return svg(
        "g",
        { class: this.#harmless.includes(zone) ? "zone harmless" : "zone" },
        svg("rect", area),
        svg("text", { x: area.x + 6, y: area.y + 15 }, name),
      );
    });
    const layers = this.#layers.toReversed().flatMap(({ layer, key }) => {
      const shapes = layer.draw(view);
      if (key) key.hidden = shapes.length === 0;
      return shapes;
    });
    this.#scenery.replaceChildren(
      svg("rect", { class: "limits", ...box(view, x.limits, y.limits) }),
      lines,
      svg("rect", { class: "travel", ...box(view, x.travel, y.travel) }),
      ...zones,
      ...layers,
      labels,
    );
    put(view, this.#proposalMarker, this.#proposed?.place ?? null);
    this.#drawMotion();
  }

  #drawMotion() {
    this.#trailPath.setAttribute("d", line(this.#view, this.#trail));
    put(this.#view, this.#stageMarker, this.#here);
  }
}
