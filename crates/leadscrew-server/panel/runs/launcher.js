// The foot of a pane, which checks what the pane describes, predicts its time, and starts it.

import { button, html } from "../dom.js";
import { attempt, inWords } from "../errors.js";
import { CallError } from "../link.js";
import { ask } from "../question.js";
import { duration, withUnit } from "../units.js";
import { Status, checkbox, counted, field, remember, row } from "./controls.js";

/** @import {Runner} from "./runner.js" */

/** A check waits this long for the next keystroke or click. */
const SETTLE_MS = 250;

/** What a pane still lacks. It is advice, and is not shown as a failure. */
export class Unfinished extends Error {}

/**
 * @typedef {object} Job
 * @property {"run" | "scan"} call
 * @property {() => string} name What every page calls the run.
 * @property {string} key Where the browser keeps the options.
 * @property {() => object | Promise<object>} describe The call's parameters, as the pane is now.
 * @property {() => string[]} [warnings] Those that came up while it was described.
 * @property {() => string} [danger] What the user has to agree to, if anything.
 * @property {Node[]} [options] Shown beside the dwell.
 * @property {Node[]} [actions] Shown beside Check and Run.
 */

export class Launcher {
  #verdict = new Status("verdict");
  #warnings = new Status("warnings");
  #dwell = field("Dwell", { class: "short", value: "0 ms" });
  #detach = checkbox("Keep going if this page closes", "Any page can follow it, and end it");
  #checkButton = button("Check", {}, () => this.check());
  #runButton = button("Run", { class: "primary once" }, () => attempt(() => this.#run()));
  /** Counts the checks, so that a late answer is not taken for the latest's. */
  #turn = 0;
  #timer = 0;
  #wasBusy = false;

  /**
   * @param {Runner} runner
   * @param {Job} job
   */
  constructor(runner, job) {
    this.runner = runner;
    this.job = job;
    remember(job.key, { dwell: this.#dwell, detach: this.#detach.box });
    const options = row(
      html("label", { class: "check" }, "Dwell", this.#dwell),
      ...(job.options ?? []),
    );
    options.addEventListener("change", () => {
      this.#dwell.value = withUnit(this.#dwell.value, " ms");
      this.check();
    });
    this.element = html(
      "div",
      { class: "launcher stack" },
      options,
      this.#detach.label,
      this.#warnings.element,
      this.#verdict.element,
      html(
        "div",
        { class: "row actions" },
        ...(job.actions ?? []),
        this.#checkButton,
        this.#runButton,
      ),
    );
    runner.link.on("live", (live) => live && this.check());
    runner.link.on("renumbered", () => this.check());
    runner.onChange(() => {
      if (runner.isBusy === this.#wasBusy) return;
      this.#wasBusy = this.#checkButton.disabled = this.#runButton.disabled = runner.isBusy;
      this.check();
    });
  }

  /** Checks soon. Nothing moves. */
  check() {
    const turn = ++this.#turn;
    clearTimeout(this.#timer);
    if (this.runner.isBusy) return this.#verdict.say("A run of this page is in progress.");
    this.#verdict.say("Checking…");
    this.#timer = setTimeout(async () => {
      try {
        const { forecast, hazard } = await this.#forecast(await this.#params());
        if (turn !== this.#turn) return;
        const { points, predicted_seconds, warnings = [] } = forecast;
        const time = duration(predicted_seconds);
        this.#verdict.say(`${counted(points, "point")} checked, about ${time}`, "good");
        const all = [this.job.warnings?.() ?? [], warnings, hazard ?? []].flat();
        this.#warnings.say(all.map(inWords).join("\n"), "warn");
      } catch (error) {
        if (turn !== this.#turn) return;
        this.#verdict.say(inWords(error), error instanceof Unfinished ? "" : "bad");
        this.#warnings.say("");
      }
    }, SETTLE_MS);
  }

  async #params() {
    return { ...(await this.job.describe()), dwell: withUnit(this.#dwell.value, "ms") || null };
  }

  /**
   * A scan of a setting that can ruin something is checked as if the user had agreed.
   * @param {object} params
   * @returns {Promise<{forecast: any, hazard?: string}>}
   */
  async #forecast(params) {
    const [{ link }, { call }] = [this.runner, this.job];
    try {
      return { forecast: await link.call(`check_${call}`, params) };
    } catch (error) {
      if (call !== "scan" || !(error instanceof CallError) || error.kind !== "needs_consent")
        throw error;
      const forecast = await link.call("check_scan", { ...params, force: true });
      return { forecast, hazard: `${inWords(error)}.` };
    }
  }

  async #run() {
    const { call, name, danger } = this.job;
    const isStopped = this.runner.link.watchForStop();
    const [own, params] = [danger?.(), await this.#params()];
    const { hazard } = call === "scan" ? await this.#forecast(params) : {};
    const dangers = [own, hazard].filter(Boolean).join(" ");
    if (isStopped() || (dangers && !(await ask(dangers, "Run the scan")))) return;
    if (this.runner.isBusy) return;
    const agreed = { ...params, name: name(), ...(hazard && { force: true }) };
    await this.runner.start(call, agreed, this.#detach.box.checked);
  }
}
