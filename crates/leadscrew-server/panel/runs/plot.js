// The live plot of a scan, whoever began it.

import { button, html, setText, svg } from "../dom.js";
import { attempt } from "../errors.js";
import { apart } from "../map/view.js";
import { views } from "../tabs.js";
import { cellInWords, drawCurves, drawImage, heading, isNumeric } from "./chart.js";
import { download, menu } from "./controls.js";
import { ScanRows } from "./rows.js";

/** @import {Pair} from "../map/view.js" */
/** @import {Drawing} from "./chart.js" */
/** @import {Stage} from "./places.js" */
/** @import {Runner} from "./runner.js" */
/** @import {Cell, Dimension, Table} from "./types.js" */

/** The last columns of every table are its times. */
const TIMES = 2;

/**
 * Which dimension goes across, and which is the image's other side or tells the curves apart.
 * Inner ones come first, numbers before words, and x lies across as it does on the map.
 * @param {Dimension[]} dimensions
 * @param {string | undefined} x
 */
function arrange(dimensions, x) {
  const rank = (/** @type {Dimension} */ own) =>
    own.values.length < 2 ? 2 : Number(!isNumeric(own));
  const [first, ...rest] = dimensions.toReversed().sort((a, b) => rank(a) - rank(b));
  const [second, ...slices] = rest.filter((own) => own.values.length > 1);
  const isTurned = second && second.name === x && first?.unit === second.unit;
  return isTurned
    ? { across: second, other: first, slices }
    : { across: first, other: second, slices };
}

export class Plot {
  #canvas = svg("svg", { id: "chart", role: "img", tabindex: 0 });
  #marker = svg("circle", { class: "picked", r: 6 });
  #shown = menu("What to plot", []);
  #style = menu("How to plot it", [
    ["image", "Image"],
    ["curves", "Curves"],
  ]);
  #menus = html("div", { class: "row menus" });
  /** The menu of each dimension that the plot has no room for. @type {Map<Dimension, HTMLSelectElement>} */
  #slices = new Map();
  #legend = html("ul", { class: "legend" });
  #readout = html("span", { id: "readout" });
  #go = button("Move there", { hidden: "" }, () => attempt(() => this.#move()));
  #doubt = html("span", { class: "hint", hidden: "" }, "The offsets may have changed since.");
  /** @type {Drawing["placed"]} */
  #placed = [];
  /** The row that was clicked, and the one under the pointer. @type {(Cell[] | undefined)[]} */
  #rows = [];
  /** The scan that the menus were made for. @type {number | undefined} */
  #id;
  /** @type {{show: () => void} | undefined} */
  #tab;

  /**
   * @param {Stage} stage
   * @param {Runner} runner
   */
  constructor(stage, runner) {
    this.stage = stage;
    this.runner = runner;
    this.source = new ScanRows(runner, {
      rows: () => this.#draw(),
      scan: ({ id, client }) =>
        client === stage.link.client ? this.show(id) : this.#appear().show(),
    });
    const save = button("Download CSV", { class: "quiet" }, () => attempt(() => this.#download()));
    this.tools = html("span", { class: "tools" }, save);
    this.pane = html(
      "div",
      { id: "plot", class: "pane full" },
      this.#menus,
      html("div", { class: "sheet" }, this.#canvas),
      this.#legend,
      html("div", { class: "row foot" }, this.#readout, this.#go, this.#doubt),
    );
    stage.link.on("renumbered", () => this.#point(...this.#rows));
    this.#menus.addEventListener("change", () => this.#draw());
    new ResizeObserver(() => this.#draw()).observe(this.#canvas);
    this.#canvas.addEventListener("pointermove", (event) =>
      this.#point(this.#rows[0], this.#nearest(event)),
    );
    this.#canvas.addEventListener("pointerleave", () => this.#point(this.#rows[0]));
    this.#canvas.addEventListener("click", (event) => this.#point(this.#nearest(event)));
    this.#canvas.addEventListener("keydown", (event) => {
      const step = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 }[event.key];
      if (!step) return;
      event.preventDefault();
      const index = this.#placed.findIndex(({ sample }) => sample.row === this.#rows[0]);
      this.#point(
        this.#placed.at(index < 0 ? 0 : (index + step) % this.#placed.length)?.sample.row,
      );
    });
  }

  /** @param {number} id */
  show(id) {
    this.source.follow(id);
    this.#appear().show();
    // On a narrow screen, it is far from the form.
    this.pane.scrollIntoView({ block: "nearest" });
  }

  #appear() {
    return (this.#tab ??= views.add("Plot", this.pane, this.tools));
  }

  /** @param {Table} table */
  #makeMenus({ id, dimensions, columns }) {
    [this.#id, this.#rows] = [id, []];
    const { across, other, slices } = arrange(dimensions, this.stage.axes[0]?.name);
    // After the point's number and its targets come what was reached, the readings and the times.
    const results = [...columns.entries()].slice(1 + dimensions.length, -TIMES + 1);
    const rank = (/** @type {string} */ name, /** @type {number} */ index) =>
      index === columns.length - TIMES
        ? 3
        : name === across?.name
          ? 1
          : 2 * Number(dimensions.some((own) => own.name === name));
    results.sort(([a, first], [b, second]) => rank(first.name, a) - rank(second.name, b));
    this.#shown.replaceChildren(
      ...results.map(([value, column]) => html("option", { value }, heading(column))),
    );
    this.#style.value = other && isNumeric(other) ? "image" : "curves";
    this.#style.hidden = !other;
    this.#slices = new Map(
      slices.map((own) => {
        const values = own.values.map((value, index) => [
          `${index}`,
          `${own.name} ${cellInWords(value, own.unit)}`,
        ]);
        return [own, menu(`Which ${own.name}`, [["", `latest ${own.name}`], ...values])];
      }),
    );
    this.#menus.replaceChildren(this.#shown, this.#style, ...this.#slices.values());
  }

  #draw() {
    const { table } = this.source;
    if (!table) return;
    this.#appear();
    if (table.id !== this.#id) this.#makeMenus(table);
    const { dimensions, columns, rows } = table;
    const { across, other } = arrange(dimensions, this.stage.axes[0]?.name);
    const [index, { clientWidth, clientHeight }] = [Number(this.#shown.value), this.#canvas];
    const shown = columns[index];
    if (!across || !shown || clientWidth === 0) return;

    /** @type {(row: Cell[] | undefined, dimension?: Dimension) => Cell} */
    const target = (row, dimension) =>
      (dimension && row?.[1 + dimensions.indexOf(dimension)]) ?? null;
    const wanted = [...this.#slices].map(([own, { value }]) => ({
      own,
      cell: value ? own.values[Number(value)] : target(rows.at(-1), own),
    }));
    const samples = rows.flatMap((row) => {
      const value = row[index];
      if (typeof value !== "number" || wanted.some(({ own, cell }) => target(row, own) !== cell))
        return [];
      return { across: target(row, across), other: target(row, other), value, row };
    });
    /** @type {Pair} */
    const size = [clientWidth, clientHeight];
    const { shapes, placed, legend } =
      other && this.#style.value === "image"
        ? { ...drawImage(size, samples, { across, other, shown }), legend: [] }
        : drawCurves(size, samples, { across, other, shown });
    this.#placed = placed;
    this.#canvas.replaceChildren(...shapes, this.#marker);
    this.#canvas.ariaLabel = `${shown.name} against ${[across, other].flatMap((own) => own?.name ?? []).join(" and ")}`;
    this.#legend.hidden = legend.length === 0;
    this.#legend.replaceChildren(
      ...legend.map(({ words, colour }) => {
        const key = html("li", {}, words);
        key.style.setProperty("--key", colour);
        return key;
      }),
    );
    this.#point(...this.#rows);
  }

  /** @param {MouseEvent} event */
  #nearest({ clientX, clientY }) {
    const { left, top } = this.#canvas.getBoundingClientRect();
    let [nearest, reach] = [/** @type {Cell[] | undefined} */ (undefined), 120];
    for (const { sample, pixel } of this.#placed) {
      const away = apart(pixel, [clientX - left, clientY - top]);
      if (away < reach) [nearest, reach] = [sample.row, away];
    }
    return nearest;
  }

  /**
   * Tells the numbers of the point under the pointer, or else the clicked one, or else the last.
   * @param {Cell[]} [clicked]
   * @param {Cell[]} [hovered]
   */
  #point(clicked, hovered) {
    this.#rows = [clicked, hovered];
    const { dimensions = [], columns = [], rows = [] } = this.source.table ?? {};
    const [row, index] = [hovered ?? clicked ?? rows.at(-1), Number(this.#shown.value)];
    const pixel = this.#placed.find(({ sample }) => sample.row === (hovered ?? clicked))?.pixel;
    this.#marker.setAttribute("visibility", pixel ? "visible" : "hidden");
    this.#marker.setAttribute("transform", `translate(${pixel ?? 0})`);
    const isPlace = !!clicked && Object.keys(this.#targets(clicked)).length > 0;
    const isSamePlace = this.runner.hasPresentOffsets(this.#id);
    [this.#go.hidden, this.#doubt.hidden] = [!isPlace || !isSamePlace, !isPlace || isSamePlace];
    const place = dimensions.map(
      ({ name, unit }, own) => `${name} ${cellInWords(row?.[1 + own], unit)}`,
    );
    const value = `${columns[index]?.name} ${cellInWords(row?.[index], columns[index]?.unit)}`;
    setText(this.#readout, row ? `${place.join(", ")}: ${value}` : "No point is done yet.");
  }

  /**
   * The targets of the axes at a point. Its selectors and settings are left alone.
   * @param {Cell[]} row
   */
  #targets(row) {
    const each = (this.source.table?.dimensions ?? []).map(({ name, unit }, index) => [
      name,
      `${row[1 + index]}${unit}`,
    ]);
    return Object.fromEntries(
      each.filter(([name]) => this.stage.rig.axes.some((axis) => axis.name === name)),
    );
  }

  async #move() {
    const [row] = this.#rows;
    if (row) await this.stage.link.call("move", { to: this.#targets(row) });
  }

  async #download() {
    const { id, rows = [] } = this.source.table ?? {};
    const { csv } = await this.stage.link.call("scan_rows", { id, from: rows.length, csv: true });
    const began = new Date(Number(rows[0]?.at(-1) ?? Date.now() / 1000) * 1000);
    download(
      `scan ${began.toLocaleString("sv").replaceAll(":", "")}.csv`.replaceAll(" ", "-"),
      csv,
    );
  }
}
