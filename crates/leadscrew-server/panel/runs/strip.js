// A line in the header for each run or scan, with its progress and its controls.

import { button, byId, html, setText } from "../dom.js";
import { attempt, inWords } from "../errors.js";
import { CallError } from "../link.js";
import { ask } from "../question.js";
import { duration } from "../units.js";
import { laserQuestion } from "./scannable.js";
import { counted } from "./controls.js";
import { asTargets } from "./places.js";
import { isOver } from "./runner.js";

/** @import {Rig} from "../types.js" */
/** @import {Runner} from "./runner.js" */
/** @import {Run} from "./types.js" */

const LOOKS = {
  running: ["Running", "good"],
  pausing: ["Pausing", "warn"],
  paused: ["Paused", "warn"],
  succeeded: ["Done", "good"],
  stopped: ["Stopped", "warn"],
  failed: ["Failed", "bad"],
};

/** @param {Run} run */
function progressInWords({ status, points, done, label, seconds, seconds_left, error }) {
  if (status === "succeeded") return `${counted(points, "point")} in ${duration(seconds ?? 0)}`;
  const count = `${done} of ${points}`;
  if (error) return `${count}. ${inWords(error.message)}`;
  return `${count}, ${duration(seconds_left)} left${label && ` · ${label}`}`;
}

class Line {
  #chip = html("span", { role: "status" });
  #bar = html("progress", { "aria-label": "Progress" });
  #words = html("span", { class: "words" });
  #fate = html("span", { class: "hint fate" });
  /** Whether the server has refused to resume, because an axis was moved in the pause. */
  #isAstray = false;

  /**
   * @param {Runner} runner
   * @param {Rig} rig
   * @param {Run} run
   * @param {() => void} look Shows its plot or its route.
   */
  constructor(runner, rig, run, look) {
    const [{ link }, { id }] = [runner, run];
    this.run = run;
    this.link = link;
    this.rig = rig;
    /** @type {(words: string, kind: string, action: () => Promise<unknown>) => HTMLElement} */
    const control = (words, kind, action) =>
      button(words, { class: `${kind} once` }, () => attempt(action));
    this.buttons = {
      pause: control("Pause", "", () => link.call("pause", { id })),
      resume: control("Resume", "primary", () => this.#resume(false)),
      back: control("Go back and resume", "primary", async () => {
        const isStopped = link.watchForStop();
        const { left_at } = await link.call("poll", { id });
        if (isStopped()) return;
        if (left_at) await link.call("move", { to: asTargets(left_at) });
        await this.#resume(false);
      }),
      onward: control("Resume from here", "", () => this.#resume(true)),
      end: control("End", "", () => link.call("cancel", { id })),
      dismiss: control("Clear", "quiet", async () => runner.dismiss(this.run)),
    };
    const name = run.name || (run.call === "scan" ? "Scan" : "Run");
    this.element = html(
      "div",
      { class: "run", role: "group", "aria-label": name },
      this.#chip,
      button(html("span", {}, name), { class: "quiet name", title: "Show it" }, look),
      this.#bar,
      this.#words,
      this.#fate,
      html("span", { class: "row" }, ...Object.values(this.buttons)),
    );
  }

  /** @param {boolean} force */
  async #resume(force) {
    if (this.run.call === "scan") {
      // A scan writes its settings again, and somebody may have put the laser out meanwhile.
      const { params } = await this.link.call("poll", { id: this.run.id, params: true });
      const question = laserQuestion(this.rig, [params.dimensions].flat());
      if (question && !(await ask(question, "Resume the scan"))) return;
    }
    try {
      await this.link.call("resume", { id: this.run.id, force });
    } catch (error) {
      if (!(error instanceof CallError && error.kind === "needs_consent")) throw error;
      this.#isAstray = true;
      this.show(this.run);
    }
  }

  /** @param {Run} run */
  show(run) {
    this.run = run;
    const { status, detached, client } = run;
    const [words = "", tone] = LOOKS[run.error?.kind === "stopped" ? "stopped" : status];
    const isAstray = (this.#isAstray &&= status === "paused");
    setText(this.#chip, words);
    this.#chip.className = `chip ${tone}`;
    this.element.className = `run ${status}`;
    [this.#bar.max, this.#bar.value] = [run.points, run.done];
    setText(this.#words, isAstray ? "An axis was moved during the pause." : progressInWords(run));
    const owner = client === this.link.client ? "this page" : "the client that began it";
    const fate = detached ? "Goes on if pages close" : `Ends with ${owner}`;
    setText(this.#fate, isOver(run) ? "" : fate);

    const { pause, resume, back, onward, end, dismiss } = this.buttons;
    const hadFocus = this.element.contains(document.activeElement);
    pause.hidden = status !== "running";
    resume.hidden = isAstray || !["pausing", "paused"].includes(status);
    back.hidden = onward.hidden = !isAstray;
    end.hidden = isOver(run);
    dismiss.hidden = !isOver(run);
    if (hadFocus && document.activeElement?.matches("[hidden]"))
      [pause, resume, back, dismiss].find((own) => !own.hidden)?.focus();
  }
}

/**
 * A line stays when its run has ended, so that the page never shifts under a finger by itself.
 * @param {Runner} runner
 * @param {Rig} rig
 * @param {(run: Run) => void} look
 */
export function showStrip(runner, rig, look) {
  const holder = html("fieldset", { class: "live", id: "runs" });
  byId("running").append(holder);
  /** @type {Map<number, Line>} */
  const lines = new Map();
  runner.onChange(() => {
    const { runs } = runner;
    for (const [id, line] of lines) {
      if (runs.some((run) => run.id === id)) continue;
      line.element.remove();
      lines.delete(id);
    }
    for (const run of runs) {
      const line = lines.get(run.id) ?? new Line(runner, rig, run, () => look(run));
      if (!lines.has(run.id)) holder.append(line.element);
      lines.set(run.id, line);
      line.show(run);
    }
    byId("running").hidden = runs.length === 0;
  });
}
