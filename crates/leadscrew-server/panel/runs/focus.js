// Teaching a focus map by focusing at a few places.

import { button, html, svg } from "../dom.js";
import { attempt, inWords } from "../errors.js";
import { box } from "../map/drawing.js";
import { apart } from "../map/view.js";
import { ask } from "../question.js";
import { tasks } from "../tabs.js";
import { position } from "../units.js";
import { colour, extremes, shareOf } from "./colours.js";
import { Status, caption, counted, download, menu, remember, row, signed } from "./controls.js";
import { Unfinished } from "./launcher.js";
import { KeptPlaces, placeOf } from "./places.js";
import { PlanReader, inline, plan, section } from "./plan.js";
import { fillTable } from "./table.js";

/** @import {StageMap} from "../map/map.js" */
/** @import {Pair, View} from "../map/view.js" */
/** @import {AxisInfo, Point} from "../types.js" */
/** @import {Stage} from "./places.js" */
/** @import {FocusReport} from "./types.js" */

/** The map's heights are shown as so many cells a side. */
const CELLS = 24;
/** A point that is taught within so many micrometres of another takes its place. */
const SAME_PLACE = 20;
const INVITATION =
  "Drive to a place on the sample, focus, and teach it. Three places far apart give the tilt, and from five on a bad one is found.";

export class Focus {
  /** Whether the server has made a map of the taught points. */
  fits = false;
  #fit = menu("Shape of the focus map", [
    ["plane", "a plane"],
    ["surface", "a surface"],
  ]);
  #advice = new Status("advice");
  #table = html("table", { id: "taught-focus" });
  #key = html("div", { class: "colour-key" });
  #pane = html("div", { id: "focus", class: "pane task" });
  #actions = html("div", { class: "row actions" });
  /** @type {FocusReport | undefined} */
  #report;
  /** The map's height in each cell of the taught area. @type {Point[]} */
  #heights = [];
  /** @type {Pair} */
  #cell = [0, 0];
  /** @type {(() => void)[]} */
  #listeners = [];
  #turn = 0;

  /**
   * @param {Stage} stage
   * @param {AxisInfo} axis The one that focuses.
   */
  constructor(stage, axis) {
    this.stage = stage;
    this.axis = axis;
    this.reader = new PlanReader(stage.link);
    this.taught = new KeptPlaces(stage, "focus", () => this.#refit());
    remember(stage.key("focus.fit"), { fit: this.#fit });
    this.#fit.addEventListener("change", () => this.#refit());
    stage.link.on("live", (live) => live && this.#refit());
    this.#actions.append(
      button("Download points", { class: "quiet" }, () =>
        attempt(async () =>
          download("focus.csv", await stage.link.call("write_list", { points: this.taught.all })),
        ),
      ),
      button("Forget all", { class: "quiet" }, async () => {
        const points = counted(this.taught.all.length, "point");
        if (await ask(`Forget the focus map's ${points}?`, "Forget")) this.taught.keep([]);
      }),
    );
    const teach = button("Teach focus here", {}, () => attempt(() => this.#teach()));
    const table = html("div", { class: "scroll tall" }, this.#table);
    const parts = [row(teach, caption("Fit"), this.#fit), this.#advice.element, this.#key, table];
    this.#pane.append(html("fieldset", { class: "live stack" }, ...parts, this.#actions));
  }

  /**
   * Adds its tab, and its layer of the map.
   * @param {StageMap} map
   */
  appear(map) {
    tasks.add("Focus", this.#pane);
    const redraw = map.addLayer({
      draw: (view) => this.#draw(view),
      spots: () =>
        this.taught.all.map((point) => ({
          label: point.label,
          place: placeOf(point),
          also: point.z === null ? {} : { [this.axis.name]: point.z },
        })),
      legend: { name: "Focus", kind: "of-focus" },
    });
    this.onChange(redraw);
    new MutationObserver(redraw).observe(this.#pane, { attributeFilter: ["hidden"] });
  }

  get isTaught() {
    return this.taught.all.length > 0;
  }

  /** @param {() => void} listener */
  onChange(listener) {
    this.#listeners.push(listener);
  }

  /** As the `focus_map` of a run. */
  asParameter() {
    if (!this.isTaught)
      throw new Unfinished("The focus map has no points; teach some under Focus.");
    return { points: this.taught.all, fit: this.#fit.value };
  }

  /** As part of a plan. */
  asSection() {
    const { points, fit } = this.asParameter();
    return section("focus", { fit }, points);
  }

  async #teach() {
    const place = await this.stage.here("");
    const same = this.taught.all.find((own) => apart(placeOf(own), placeOf(place)) < SAME_PLACE);
    this.taught.put({ ...place, label: same?.label ?? this.taught.freeLabel("focus") });
  }

  /** Has the server fit the map, and give its height all over the taught area. */
  async #refit() {
    const turn = ++this.#turn;
    if (!this.isTaught) return this.#show(undefined, [], INVITATION);
    const places = this.taught.all.map(placeOf);
    const [[left, right], [bottom, top]] = [
      extremes(places.map(([x]) => x)),
      extremes(places.map(([, y]) => y)),
    ];
    const centre = inline({ x: (left + right) / 2, y: (bottom + top) / 2, z: null });
    const count = places.length > 1 ? CELLS : 1;
    /** @type {Pair} */
    const cell = [(right - left) / count || 1, (top - bottom) / count || 1];
    const field = cell.map((size) => `${size}um`);
    const grid = `${section("grid", { rows: count, columns: count, field })}center = ${centre}\n`;
    try {
      const { points, focus_map } = await this.reader.read(plan(grid, this.asSection()));
      if (turn !== this.#turn) return;
      this.#cell = cell;
      this.#show(focus_map, points);
    } catch (error) {
      if (turn !== this.#turn) return;
      if (places.length === 2)
        this.#show(undefined, [], "Teach a third place, far to one side of these two.");
      else this.#show(undefined, [], inWords(error), "bad");
    }
  }

  /**
   * @param {FocusReport | undefined} report
   * @param {Point[]} heights
   * @param {string} [words] Why there is no report.
   * @param {"" | "bad"} tone
   */
  #show(report, heights, words = "", tone = "") {
    const { stage, taught } = this;
    [this.#report, this.#heights, this.fits] = [report, heights, !!report];
    const residuals = report && taught.all.length > 3 ? report.residuals : [];
    fillTable(this.#table, taught.all, stage.axes, {
      actions: (own) => taught.buttons(own),
      outlier: report?.outlier,
      note: (_, index) => {
        const miss = residuals[index];
        return miss === undefined
          ? ""
          : `${signed(miss)} µm from ${this.#fit.value === "plane" ? "the plane" : "the others"}`;
      },
    });
    const outlier = taught.all[report?.outlier ?? -1];
    if (!report) this.#advice.say(words, tone);
    else if (outlier)
      this.#advice.say(
        `${outlier.label} is an outlier. Go there and teach it again, or remove it.`,
        "warn",
      );
    else this.#advice.say(this.#verdict(residuals), "good");

    const range = extremes(heights.map(({ z }) => z ?? NaN));
    const [least = "", most = ""] =
      heights.length > 1 ? range.map((z) => position(this.axis, z)) : [];
    const bar = html("span");
    bar.style.background = `linear-gradient(90deg, ${[0, 0.2, 0.4, 0.6, 0.8, 1].map(colour)})`;
    this.#key.replaceChildren(least, bar, most);
    this.#key.hidden = least === most;
    this.#actions.hidden = !this.isTaught;
    for (const listener of this.#listeners) listener();
  }

  /** @param {number[]} residuals */
  #verdict(residuals) {
    const { length } = this.taught.all;
    if (length === 1) return "Level, at the height of its one point. Two more give the tilt.";
    if (length === 3) return "The plane through 3 points. A fourth would check it.";
    return `${length} points, ${(Math.hypot(...residuals) / Math.sqrt(length)).toFixed(2)} µm rms.`;
  }

  /** @param {View} view */
  #draw(view) {
    const isOpen = !this.#pane.hidden;
    const range = extremes(this.#heights.map(({ z }) => z ?? NaN));
    const cells = (isOpen && !this.#key.hidden ? this.#heights : []).map((point) => {
      const [[x, y], [width, height]] = [placeOf(point), this.#cell];
      const area = box(
        view,
        { min: x - width / 2, max: x + width / 2 },
        { min: y - height / 2, max: y + height / 2 },
      );
      return svg("rect", { ...area, fill: colour(shareOf(point.z ?? NaN, range)) });
    });
    const points = this.taught.all.map((point, index) =>
      svg(
        "g",
        {
          class: index === this.#report?.outlier ? "focus outlier" : "focus",
          transform: `translate(${view.toPixel(placeOf(point))})`,
        },
        svg("path", { d: "M0-6L6 0 0 6-6 0Z" }),
        isOpen ? svg("text", { x: 9, y: -6 }, point.label) : "",
      ),
    );
    return this.isTaught ? [svg("g", { class: "heights" }, ...cells), ...points] : [];
  }
}
