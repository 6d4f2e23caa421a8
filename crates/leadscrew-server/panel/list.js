// Loading, checking and running a position list.

import { byId, inputById, setText, typed } from "./dom.js";
import { attempt, inWords } from "./errors.js";
import { readingOptions } from "./reading.js";
import { fillTable } from "./table.js";
import { COORDINATES, coordinateAxes, duration } from "./units.js";

/** @import {Link} from "./link.js" */
/** @import {Point, Rig, State} from "./types.js" */

/** The server takes 1 MiB, and Base64 adds a third. */
const MOST_BYTES = 750_000;

/** @param {number} points */
const counted = (points) => `${points} point${points === 1 ? "" : "s"}`;

/** @param {File} file */
async function base64(file) {
  if (file.size > MOST_BYTES)
    throw new Error(`${file.name} is larger than 750 kB; use \`leadscrew run\` for it.`);
  return btoa(
    Array.from(new Uint8Array(await file.arrayBuffer()), (byte) => String.fromCharCode(byte)).join(
      "",
    ),
  );
}

export class List {
  /** @type {Point[]} */
  #points = [];
  /** @type {HTMLElement[]} */
  #rows = [];
  #name = "";
  /** @type {{name: string, content: string} | undefined} */
  #file;
  /** The status line while no run is under way. */
  #verdict = { words: byId("list-words").textContent ?? "", tone: "" };
  /** Counts the lists and their checks, so that a late answer is not taken for the latest's. */
  #turn = 0;
  #running = false;

  /**
   * @param {Link} link
   * @param {Rig} rig
   * @param {(points: Point[]) => void} draw
   */
  constructor(link, rig, draw) {
    this.link = link;
    this.draw = draw;
    this.axes = coordinateAxes(rig);
    const picker = inputById("file");
    byId("load").addEventListener("click", () => picker.click());
    picker.addEventListener("change", () => {
      const file = picker.files?.[0];
      picker.value = "";
      if (file) attempt(() => this.#open(file));
    });
    byId("list-reading").addEventListener("submit", (event) => {
      event.preventDefault();
      attempt(() => this.#read());
    });
    byId("check").addEventListener("click", () => this.#check());
    byId("run").addEventListener("click", () => attempt(() => this.#run()));
    link.on("state", (state) => this.#follow(state));
  }

  /**
   * @param {string} name
   * @param {Point[]} points
   * @param {string[]} warnings
   */
  load(name, points, warnings = []) {
    if (this.#running) return;
    setText(byId("list-warnings"), warnings.map((warning) => `Warning: ${warning}.`).join("\n"));
    [this.#name, this.#points] = [name, points];
    this.#rows = fillTable(byId("points"), points, this.axes);
    byId("list-body").hidden = false;
    this.draw(points);
    this.#check();
  }

  /** @param {File} file */
  async #open(file) {
    this.#file = { name: file.name, content: await base64(file) };
    // Reading options that suited one file could misread the next.
    inputById("list-options").value = "";
    byId("list-reading").hidden = false;
    await this.#read();
  }

  async #read() {
    if (!this.#file) return;
    const { name, content } = this.#file;
    const params = {
      content,
      unit: typed("list-unit", HTMLSelectElement).value || null,
      ...readingOptions(inputById("list-options").value),
      warnings: true,
    };
    const { points, warnings } = await this.link.call("read_list", params).catch((error) => {
      throw new Error(`Cannot load ${name}: ${error.message}`);
    });
    this.load(name, points, warnings);
  }

  #route() {
    const axes = COORDINATES.map((name, index) => [name, this.axes[index]?.name]);
    const [dwell, fastest] = [
      inputById("dwell").value.trim() || null,
      inputById("fastest").checked,
    ];
    return { points: this.#points, axes: Object.fromEntries(axes), dwell, fastest };
  }

  /**
   * @param {string} words
   * @param {string} tone
   */
  #say(words, tone = "") {
    this.#verdict = { words: `${this.#name}: ${words}`, tone };
    this.#display(this.#verdict);
  }

  /** @param {{words: string, tone: string}} verdict */
  #display({ words, tone }) {
    setText(byId("list-words"), words);
    byId("list-words").className = `hint ${tone}`;
  }

  async #check() {
    const turn = ++this.#turn;
    this.#say("checking…");
    try {
      const { points, predicted_seconds } = await this.link.call("check_run", this.#route());
      if (turn === this.#turn)
        this.#say(`${counted(points)} checked, about ${duration(predicted_seconds)}`, "good");
    } catch (error) {
      if (turn === this.#turn) this.#say(inWords(error), "bad");
    }
  }

  async #run() {
    this.#turn++;
    this.#setRunning(true);
    this.#say("starting…");
    try {
      const { points, seconds } = await this.link.call("run", this.#route());
      this.#say(`visited ${counted(points)} in ${duration(seconds)}`, "good");
    } catch (error) {
      this.#say(inWords(error), "bad");
      throw error;
    } finally {
      this.#setRunning(false);
    }
  }

  /** @param {boolean} running */
  #setRunning(running) {
    this.#running = running;
    for (const id of ["load", "reread", "check", "run"])
      typed(id, HTMLButtonElement).disabled = running;
    // Leaving the page stops the run, so the browser should ask first.
    onbeforeunload = running ? (event) => event.preventDefault() : null;
  }

  /** @param {State} state */
  #follow({ runs }) {
    const own = runs.find((run) => run.client === this.link.client);
    const [run, progress] = [own ?? runs[0], typed("progress", HTMLProgressElement)];
    progress.hidden = !run;
    const row = own?.index == null ? undefined : this.#rows[own.index];
    if (!row?.classList.contains("reached")) {
      byId("points").querySelector(".reached")?.classList.remove("reached");
      row?.classList.add("reached");
      row?.closest(".scroll")?.scrollTo({ top: row.offsetTop - 2 * row.offsetHeight });
    }
    if (!run) return this.#display(this.#verdict);
    [progress.max, progress.value] = [run.points, run.done];
    const [whose, at] = [own ? this.#name : "Another client's run", run.label && ` (${run.label})`];
    this.#display({
      words: `${whose}: ${run.done} of ${run.points}${at}, ${duration(run.seconds_left)} left`,
      tone: "",
    });
  }
}
