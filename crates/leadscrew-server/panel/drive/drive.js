// Stepping and jogging one axis, whatever the input.

import { memory } from "../dom.js";
import { attempt, clearError, showError } from "../errors.js";
import { reach } from "../units.js";
import { Jog } from "./jog.js";

/** @import {Link} from "../link.js" */
/** @import {AxisInfo, State} from "../types.js" */

const JOG_STEPS_PER_SECOND = 5;
/** So many clicks may wait for the step before them. Further ones are dropped. */
const MOST_QUEUED = 5;

/**
 * The powers of ten that an axis resolves and has room for, and the one to begin with.
 * @param {AxisInfo} axis
 */
function stepSizes(axis) {
  const [first, last, usual] =
    axis.unit === "um" ? [-3, 3, 10] : axis.unit === "counts" ? [0, 5, 10] : [-3, 2, 0.1];
  const { min, max } = reach(axis);
  const room = (max ?? Infinity) - (min ?? -Infinity);
  const decades = Array.from({ length: last - first + 1 }, (_, at) => Number(`1e${first + at}`));
  const usable = decades.filter((size) => size >= axis.resolution * 0.999 && size < room);
  const sizes = usable.length > 0 ? usable : [axis.resolution];
  return { sizes, usual: sizes.findLast((size) => size <= Math.min(usual, room / 50)) };
}

export class Drive {
  /** What the server last said of the axis. @type {State["axes"][string] | undefined} */
  reading;
  /** The distances of the steps that wait, after that of the one under way. @type {number[]} */
  #queue = [];
  /** @type {Jog | null} */
  #jog = null;

  /**
   * @param {Link} link
   * @param {AxisInfo} axis
   */
  constructor(link, axis) {
    this.link = link;
    this.axis = axis;
    const { sizes, usual } = stepSizes(axis);
    this.sizes = sizes;
    /** @type {number} */
    this.size = [memory.get(this.#key), usual].find((size) => sizes.includes(size)) ?? sizes[0];

    // A key or a pointer that is released outside the page sends no event.
    addEventListener("blur", () => this.release());
    document.addEventListener("visibilitychange", () => this.release());
    link.on("state", ({ axes }) => (this.reading = axes[axis.name]));
    link.on("halt", () => this.halt());
  }

  get #key() {
    return `step.${this.axis.name}.${this.axis.unit}`;
  }

  get canJog() {
    return this.axis.jog_speeds !== null;
  }

  /** That of the jog buttons. */
  get speed() {
    return this.speedAt(this.size);
  }

  /** @param {number} size That of a step. */
  speedAt(size) {
    return this.allowed(size * JOG_STEPS_PER_SECOND);
  }

  /**
   * The nearest speed that the controller can jog at, and no more than that of the axis's moves.
   * @param {number} speed
   */
  allowed(speed) {
    const { min = null, max = null } = this.axis.jog_speeds ?? {};
    // The margins keep rounding from taking a speed past either end.
    const most = Math.min(this.reading?.speed || Infinity, (max ?? Infinity) * 0.999);
    return Math.max(Math.min(speed, most), (min ?? 0) * 1.001);
  }

  /** @param {number} size */
  choose(size) {
    this.size = size;
    memory.set(this.#key, size);
  }

  /**
   * Steps go one after another, since one that replaced the last would lose some of its distance.
   * @param {number} sign
   */
  step(sign) {
    const queue = this.#queue;
    if (queue.length > MOST_QUEUED || queue.push(sign * this.size) > 1) return;
    attempt(async () => {
      try {
        for (; queue.length > 0; queue.shift()) {
          await this.link.call("move", {
            by: { [this.axis.name]: `${queue[0]}${this.axis.unit}` },
          });
        }
      } finally {
        queue.length = 0;
      }
    });
  }

  /** @param {number} sign */
  press(sign) {
    this.halt();
    clearError();
    const jog = new Jog(this.link, this.axis, sign * this.speed);
    this.#jog = jog;
    jog.ended.then((error) => error && this.#jog === jog && showError(error));
  }

  release() {
    this.#jog?.release();
    this.#jog = null;
  }

  /** Ends the jog, and forgets the steps that wait. */
  halt() {
    this.release();
    this.#queue.length = 0;
    this.#queue = [];
  }
}
