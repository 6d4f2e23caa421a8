// Loading, checking and running a position list.

import { button, html } from "../dom.js";
import { attempt } from "../errors.js";
import { tasks } from "../tabs.js";
import { Status, checkbox, field, menu, removeButton, row } from "./controls.js";
import { Launcher, Unfinished } from "./launcher.js";
import { readingOptions } from "./reading.js";
import { isOver } from "./runner.js";
import { fillTable } from "./table.js";

/** @import {Point} from "../types.js" */
/** @import {Focus} from "./focus.js" */
/** @import {Stage} from "./places.js" */
/** @import {Runner} from "./runner.js" */

/** The server takes 1 MiB, and Base64 adds a third. */
const MOST_BYTES = 750_000;
const INVITATION = "Load a table, a plan, or the list that your microscope’s program saved.";

/** @param {File} file */
async function base64(file) {
  if (file.size > MOST_BYTES)
    throw new Error(`${file.name} is larger than 750 kB; use \`leadscrew run\` for it.`);
  const bytes = new Uint8Array(await file.arrayBuffer());
  return btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
}

/** @param {Point} point */
const partsInWords = ({ channel, parts = {} }) =>
  [channel ?? [], Object.entries(parts).map((part) => part.join(" "))].flat().join(", ");

export class List {
  #name = "";
  /** @type {() => Point[]} */
  #source = () => [];
  /** @type {Point[]} */
  #points = [];
  /** @type {HTMLElement[]} */
  #rows = [];
  /** @type {{name: string, content: string} | undefined} */
  #file;
  #unit = menu("Unit of columns that name none", [["", "units in file"], ["um", "µm"], ["mm"]]);
  #options = field("Reading options", { placeholder: "Such as --column z=" });
  #reading = html(
    "form",
    { class: "row", hidden: "" },
    this.#options,
    html("button", {}, "Read again"),
  );
  #focused = checkbox("Focus map", "Take each point's z from the focus map");
  /** Settles when the file has been read as the options now are. @type {Promise<unknown>} */
  #isRead = Promise.resolve();
  #invitation = html("p", { class: "hint" }, INVITATION);
  #title = html("h3");
  #warnings = new Status("warnings");
  #table = html("table", { id: "points" });
  #body = html("div", { class: "stack", hidden: "" });

  /**
   * @param {Stage} stage
   * @param {Runner} runner
   * @param {Focus | undefined} focus
   * @param {(points: Point[]) => void} draw
   */
  constructor(stage, runner, focus, draw) {
    this.stage = stage;
    this.focus = focus;
    this.draw = draw;
    const fastest = checkbox("Fastest", "Reorder the points by travel time");

    this.launcher = new Launcher(runner, {
      call: "run",
      name: () => this.#name,
      key: "list",
      options: [fastest.label],
      describe: async () => {
        await this.#isRead;
        if (this.#points.length === 0) throw new Unfinished("The list has no points.");
        // A file gets its heights as it is read, so that its stacks keep their offsets.
        const focus_map = this.#isOfFile ? null : this.#focusMap;
        return { ...stage.route(this.#points), fastest: fastest.box.checked, focus_map };
      },
    });
    const refocus = () =>
      this.#isOfFile || this.#name === "" ? attempt(() => this.#read()) : this.launcher.check();
    this.#focused.box.addEventListener("change", refocus);
    focus?.onChange(() => this.#focused.box.checked && refocus());

    const picker = html("input", { id: "file", type: "file", hidden: "" });
    picker.addEventListener("change", () => {
      const file = picker.files?.[0];
      picker.value = "";
      if (file) attempt(() => this.#open(file));
    });
    this.#reading.addEventListener("submit", (event) => {
      event.preventDefault();
      attempt(() => this.#read());
    });
    this.#body.append(
      html(
        "div",
        { class: "row title" },
        this.#title,
        removeButton("the list", () => {
          this.#file = undefined;
          this.load("", () => []);
        }),
      ),
      this.#warnings.element,
      html("div", { class: "scroll" }, this.#table),
      this.launcher.element,
    );
    const controls = html(
      "fieldset",
      { class: "live stack" },
      row(
        button("Load…", {}, () => picker.click()),
        this.#unit,
        focus ? this.#focused.label : "",
        picker,
      ),
      this.#invitation,
      this.#reading,
      this.#body,
    );
    this.tab = tasks.add("List", html("div", { id: "list", class: "pane task" }, controls));
    runner.onChange(() => {
      const own = runner.runs.find((run) => run.name === this.#name && !isOver(run));
      this.#showReached(own?.points === this.#points.length ? own.index : null);
    });
  }

  /**
   * @param {string} name
   * @param {() => Point[]} source
   * @param {string[]} warnings
   */
  load(name, source, warnings = []) {
    [this.#name, this.#source] = [name, source];
    this.#title.textContent = name;
    this.#warnings.say(warnings.map((warning) => `Warning: ${warning}.`).join("\n"), "warn");
    this.#body.hidden = name === "";
    this.#invitation.hidden = name !== "";
    this.#reading.hidden = !this.#file || (name !== "" && !this.#isOfFile);
    this.refresh();
  }

  /** Takes the points from their source again, as when the marks have changed. */
  refresh() {
    const points = this.#source();
    if (points === this.#points) return;
    this.#points = points;
    this.#rows = fillTable(this.#table, points, this.stage.axes, { note: partsInWords });
    this.draw(points);
    this.launcher.check();
  }

  get #isOfFile() {
    return this.#name === this.#file?.name;
  }

  get #focusMap() {
    return this.#focused.box.checked ? this.focus?.asParameter() : null;
  }

  /** @param {File} file */
  async #open(file) {
    this.#file = { name: file.name, content: await base64(file) };
    // Reading options that suited one file could misread the next.
    this.#options.value = "";
    await this.#read();
  }

  /** If that fails, no list is left that could be run in the belief that it is this one. */
  async #read() {
    if (!this.#file) return;
    const { name, content } = this.#file;
    const read = async () => {
      const options = { unit: this.#unit.value || null, ...readingOptions(this.#options.value) };
      const params = { content, ...options, focus_map: this.#focusMap, warnings: true };
      const { points, warnings } = await this.stage.link.call("read_list", params);
      this.load(name, () => points, warnings);
    };
    // One at a time, since the server may answer in any order.
    const reading = this.#isRead.then(read).catch((cause) => {
      this.load("", () => []);
      const why = cause.message.replace("or --focus-map", "or tick Focus map");
      throw new Error(`Cannot load ${name}: ${why}`, { cause });
    });
    this.#isRead = reading.catch(() => {});
    await reading;
  }

  /** @param {number | null} index */
  #showReached(index) {
    const row = this.#rows[index ?? -1];
    if (row?.classList.contains("reached")) return;
    this.#table.querySelector(".reached")?.classList.remove("reached");
    row?.classList.add("reached");
    row?.closest(".scroll")?.scrollTo({ top: row.offsetTop - 2 * row.offsetHeight });
  }
}
