// The server's runs and scans, whoever began them: starting one, and learning how each has ended.

import { memory } from "../dom.js";
import { showError } from "../errors.js";
import { CallError } from "../link.js";

/** @import {Link} from "../link.js" */
/** @import {Rig} from "../types.js" */
/** @import {Run} from "./types.js" */

/** The browser keeps the offsets of so many runs. */
const REMEMBERED = 20;

/** @param {Run} run */
export const isOver = ({ status }) => status === "succeeded" || status === "failed";

/** @param {{call: string}} task */
const isRun = ({ call }) => call === "run" || call === "scan";

export class Runner {
  /** Those in progress, and those that have ended since the last one began. @type {Map<number, Run>} */
  #runs = new Map();
  /** The ids that the latest state has as in progress. @type {number[]} */
  #inProgress = [];
  /** Those whose end has been on show, and must not come back once it is cleared away. */
  #seen = new Set([memory.get("dismissed")]);
  /** @type {(() => void)[]} */
  #listeners = [];
  #isStarting = false;
  /** The offsets that runs had, if this browser was there to see. @type {Map<number, string>} */
  #offsets = new Map(memory.get("offsets"));

  /**
   * @param {Link} link
   * @param {Rig} rig
   */
  constructor(link, rig) {
    this.link = link;
    this.rig = rig;
    link.on("state", ({ runs }) => {
      // Listeners could not yet ask about what they are told.
      if (!link.live) return;
      const hasEnded = this.#inProgress.some((id) => !runs.some((run) => run.id === id));
      this.#inProgress = runs.map((run) => run.id);
      runs.forEach((run) => this.#note(run));
      if (runs.length > 0) this.#tell();
      if (hasEnded) this.#catchUp();
    });
    link.on("live", (live) => live && this.#catchUp({ wasAway: true }));
    // A short run may be over before any state has shown it.
    link.on("activity", (news) => news.event === "finished" && isRun(news) && this.#catchUp());
  }

  get runs() {
    return [...this.#runs.values()];
  }

  /** Whether a run of this page is starting or in progress. */
  get isBusy() {
    const isOwn = (/** @type {Run} */ run) => run.client === this.link.client && !isOver(run);
    return this.#isStarting || this.runs.some(isOwn);
  }

  /**
   * Whether the numbers of a run are known to mean the same places now.
   * @param {number | undefined} id
   */
  hasPresentOffsets(id) {
    return this.#offsets.get(id ?? NaN) === this.#presentOffsets;
  }

  /** @param {() => void} listener Called whenever a run may have changed. */
  onChange(listener) {
    this.#listeners.push(listener);
  }

  /**
   * A run that is detached outlives the page, and this returns when it has begun. Otherwise, at its end.
   * @param {"run" | "scan"} call
   * @param {object} params
   * @param {boolean} isDetached
   */
  async start(call, params, isDetached) {
    const warn = (/** @type {Event} */ event) => event.preventDefault();
    this.#isStarting = true;
    this.#tell();
    try {
      if (isDetached) return this.#note(await this.link.call("start", { call, params }));
      addEventListener("beforeunload", warn);
      await this.link.call(call, params);
    } finally {
      removeEventListener("beforeunload", warn);
      this.#isStarting = false;
      this.#tell();
      this.#catchUp();
    }
  }

  /** @param {Run} run One that is over. */
  dismiss({ id }) {
    memory.set("dismissed", id);
    this.#runs.delete(id);
    this.#tell();
  }

  #tell() {
    for (const listener of this.#listeners) listener();
  }

  get #presentOffsets() {
    return `${this.rig.axes.map((axis) => axis.user_offset)}`;
  }

  /** @param {number} id */
  #keepOffsets(id) {
    if (this.hasPresentOffsets(id)) return;
    this.#offsets.set(id, this.#presentOffsets);
    memory.set("offsets", [...this.#offsets].slice(-REMEMBERED));
  }

  /**
   * @param {Run} run
   * @param {boolean} wasAway Whether it may have ended long ago.
   */
  #note(run, wasAway = false) {
    const before = this.#runs.get(run.id);
    // A state may be older than the answer that told of the end.
    if (before ? isOver(before) : this.#seen.has(run.id)) return;
    if (!before) this.runs.filter(isOver).forEach(({ id }) => this.#runs.delete(id));
    if (isOver(run)) this.#seen.add(run.id);
    if (!isOver(run) || !(before || wasAway)) this.#keepOffsets(run.id);
    this.#runs.set(run.id, run);
    // No call of this page waits for a detached run, so none would show its failure.
    const { detached, client, error } = run;
    if (detached && client === this.link.client && error && error.kind !== "stopped")
      showError(new CallError(error));
  }

  /** Asks how runs have ended, since the state only has those in progress. */
  async #catchUp({ wasAway = false } = {}) {
    /** @type {Run[] | null} */
    const tasks = await this.link.call("tasks", {}).catch(() => null);
    if (!tasks) return;
    // One that was refused has no points.
    const runs = tasks.filter((task) => isRun(task) && task.points > 0);
    for (const run of runs)
      if (this.#runs.has(run.id) || run === runs.at(-1)) this.#note(run, wasAway);
    // A server that has been started again has forgotten its runs.
    const known = [...this.#inProgress, ...runs.map(({ id }) => id)];
    for (const { id } of this.runs) if (!known.includes(id)) this.#runs.delete(id);
    this.#tell();
  }
}
