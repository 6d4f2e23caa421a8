// Jogging several axes at changing speeds, as the pad and a gamepad do.

import { clearError, showError } from "../errors.js";
import { CallError } from "../link.js";
import { distance } from "../units.js";
import { Jog } from "./jog.js";

/** @import {Link} from "../link.js" */
/** @import {Rig, State} from "../types.js" */
/** @import {Drive} from "./drive.js" */

/** One hold of a stick. Whatever ends it, nothing moves again until the next. */
export class Hold {
  isOver = false;
  /** The velocity that each drive should have. @type {Map<Drive, number>} */
  #wanted = new Map();
  /** The latest jog of each drive. @type {Map<Drive, Jog>} */
  #current = new Map();
  /** Those, and the jogs that they are taking over from. @type {Set<Jog>} */
  #running = new Set();
  /** Where each drive was at first. @type {Map<Drive, number | undefined>} */
  #origins = new Map();
  /** @type {State | undefined} */
  #state;
  #isChanging = false;
  #listeners = new AbortController();

  /**
   * @param {Link} link
   * @param {Rig} rig
   * @param {Drive[]} drives
   * @param {() => void} onEnd
   */
  constructor(link, rig, drives, onEnd) {
    this.link = link;
    this.rig = rig;
    this.onEnd = onEnd;
    const { signal } = this.#listeners;
    addEventListener("blur", () => this.end(), { signal });
    document.addEventListener("visibilitychange", () => this.end(), { signal });
    link.on("halt", () => this.end(), signal);
    link.on("renumbered", () => this.end(), signal);
    link.on("state", (state) => this.#heed(state), signal);
    for (const drive of drives) {
      drive.halt();
      this.#origins.set(drive, drive.reading?.value?.position);
    }
  }

  /** @param {[Drive, number][]} velocities Each is brought within what its axis can do. */
  steer(velocities) {
    for (const [drive, velocity] of velocities)
      this.#wanted.set(drive, Math.sign(velocity) * drive.allowed(Math.abs(velocity)));
    this.#follow();
  }

  /** @param {unknown} [error] */
  end(error) {
    if (this.isOver) return;
    this.isOver = true;
    this.#listeners.abort();
    for (const jog of this.#running) jog.release();
    if (error) showError(error);
    this.onEnd();
  }

  /** @param {State} state */
  #heed(state) {
    this.#state = state;
    for (const drive of this.#current.keys()) {
      const error = this.#overreach(drive, drive.reading?.value?.position);
      if (error) this.end(error);
    }
  }

  /** Changes go one at a time, since the server may begin calls in any order. */
  async #follow() {
    if (this.#isChanging) return;
    this.#isChanging = true;
    while (!this.isOver) {
      const changes = [...this.#wanted].filter(
        ([drive, velocity]) => velocity !== (this.#current.get(drive)?.velocity ?? 0),
      );
      if (changes.length === 0) break;
      const turns = changes.some(([drive, velocity]) => {
        const jog = this.#current.get(drive);
        return jog && jog.velocity * velocity <= 0;
      });
      // ASI and Ludl controllers stop all their axes at once. So all rest, and the rest start again.
      if (turns) await this.#rest();
      else await Promise.all(changes.map(([drive, velocity]) => this.#start(drive, velocity)));
    }
    this.#isChanging = false;
  }

  async #rest() {
    this.#current.clear();
    for (const jog of this.#running) jog.release();
    const errors = await Promise.all([...this.#running].map((jog) => jog.ended));
    const failure = errors.find((error) => error && !CallError.isInterruption(error));
    if (failure) this.end(failure);
  }

  /**
   * @param {Drive} drive
   * @param {number} velocity
   */
  #start(drive, velocity) {
    if (this.#running.size === 0) clearError();
    const jog = new Jog(this.link, drive.axis, velocity);
    this.#current.set(drive, jog);
    this.#running.add(jog);
    jog.ended.then((error) => {
      this.#running.delete(jog);
      // It met a bound, a stop or a fault, which a new jog must not override.
      if (this.#current.get(drive) === jog) this.end(error ?? this.#overreach(drive, jog.rest));
    });
    return Promise.race([jog.started, jog.ended]);
  }

  /**
   * Why a drive may not go on, if it may not. The server lets each jog go so far without
   * retracting, but a hold is many jogs.
   * @param {Drive} drive
   * @param {number | undefined} position
   */
  #overreach(drive, position) {
    const [{ retract, axes }, { axis }] = [this.rig, drive];
    if (!retract?.before.includes(axis.name)) return null;
    const lift = this.#state?.axes[retract.axis]?.value?.position ?? NaN;
    const slack = axes.find(({ name }) => name === retract.axis)?.tolerance ?? 0;
    const { min, max } = retract.safe;
    if (lift >= (min ?? -Infinity) - slack && lift <= (max ?? Infinity) + slack) return null;
    const gone = Math.abs((position ?? NaN) - (this.#origins.get(drive) ?? NaN));
    if (!(gone > Math.max(retract.beyond - axis.tolerance, axis.tolerance))) return null;
    const far = distance(axis, retract.beyond);
    const message = `axis ${axis.name} goes only ${far} at a time until ${retract.axis} is retracted`;
    return new CallError({ kind: "out_of_bounds", message });
  }
}
