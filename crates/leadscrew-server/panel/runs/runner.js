// The server's runs and scans, whoever began them: starting one, and learning how each has ended.

import { memory } from "../dom.js";
import { showError } from "../errors.js";
import { CallError } from "../link.js";

/** @import {Link} from "../link.js" */
/** @import {Run} from "./types.js" */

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
  #halts = 0;

  /** @param {Link} link */
  constructor(link) {
    this.link = link;
    link.on("state", ({ runs }) => {
      // Listeners could not yet ask about what they are told.
      if (!link.live) return;
      const hasEnded = this.#inProgress.some((id) => !runs.some((run) => run.id === id));
      this.#inProgress = runs.map((run) => run.id);
      runs.forEach((run) => this.#note(run));
      if (runs.length > 0) this.#tell();
      if (hasEnded) this.#catchUp();
    });
    link.on("halt", () => this.#halts++);
    link.on("live", (live) => live && this.#catchUp());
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

  /** Gives what tells whether there has been a stop since, for motion that first has to ask something. */
  watchForStop() {
    const halts = this.#halts;
    return () => halts !== this.#halts;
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

  /** @param {Run} run */
  #note(run) {
    const before = this.#runs.get(run.id);
    // A state may be older than the answer that told of the end.
    if (before ? isOver(before) : this.#seen.has(run.id)) return;
    if (!before) this.runs.filter(isOver).forEach(({ id }) => this.#runs.delete(id));
    if (isOver(run)) this.#seen.add(run.id);
    this.#runs.set(run.id, run);
    // No call of this page waits for a detached run, so none would show its failure.
    const { detached, client, error } = run;
    if (detached && client === this.link.client && error && error.kind !== "stopped")
      showError(new CallError(error));
  }

  /** Asks how runs have ended, since the state only has those in progress. */
  async #catchUp() {
    /** @type {Run[] | null} */
    const tasks = await this.link.call("tasks", {}).catch(() => null);
    if (!tasks) return;
    // One that was refused has no points.
    const runs = tasks.filter((task) => isRun(task) && task.points > 0);
    for (const run of runs) if (this.#runs.has(run.id) || run === runs.at(-1)) this.#note(run);
    // A server that has been started again has forgotten its runs.
    const known = [...this.#inProgress, ...runs.map(({ id }) => id)];
    for (const { id } of this.runs) if (!known.includes(id)) this.#runs.delete(id);
    this.#tell();
  }
}
