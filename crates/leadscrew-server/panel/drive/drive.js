// Stepping and jogging one axis, whatever the input.

import { memory } from "../dom.js";
import { attempt, clearError, showError } from "../errors.js";

/** @import {Link} from "../link.js" */
/** @import {AxisInfo} from "../types.js" */

/** The server ends a jog 150 ms after the last hold. */
const HOLD_MS = 30;
const JOG_STEPS_PER_SECOND = 5;
/** So many clicks may wait for the step before them. Further ones are dropped. */
const MOST_QUEUED = 5;

export class Drive {
  /** The axis's speed for moves, which a jog does not exceed. */
  topSpeed = Infinity;
  /** The distances of the steps that wait, after that of the one under way. @type {number[]} */
  #queue = [];
  /** @type {{id: number, timer: number} | null} */
  #jog = null;

  /**
   * @param {Link} link
   * @param {AxisInfo} axis
   */
  constructor(link, axis) {
    this.link = link;
    this.axis = axis;
    const [first, usual] =
      axis.unit === "um" ? [-2, 10] : axis.unit === "counts" ? [0, 10] : [-3, 0.1];
    const decades = [0, 1, 2, 3, 4, 5].map((index) => Number(`1e${first + index}`));
    const usable = decades.filter((size) => size >= axis.resolution * 0.999);
    this.sizes = usable.length > 0 ? usable : [axis.resolution];
    /** @type {number} */
    this.size =
      [memory.get(this.#key), usual].find((size) => this.sizes.includes(size)) ?? this.sizes[0];

    // A key or a pointer that is released outside the page sends no event.
    addEventListener("blur", () => this.release());
    document.addEventListener("visibilitychange", () => this.release());
    link.on("state", ({ axes }) => (this.topSpeed = axes[axis.name]?.speed || Infinity));
    link.on("live", () => this.halt());
  }

  get #key() {
    return `step.${this.axis.name}.${this.axis.unit}`;
  }

  get speed() {
    return Math.min(this.size * JOG_STEPS_PER_SECOND, this.topSpeed);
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
    const speed = `${sign * this.speed}${this.axis.unit}/s`;
    const { id, result } = this.link.start("jog", { axis: this.axis.name, speed });
    this.#jog = { id, timer: setInterval(() => this.link.send({ hold: id }), HOLD_MS) };
    result
      .catch((error) => this.#jog?.id === id && showError(error))
      .finally(() => this.#jog?.id === id && this.release());
  }

  release() {
    if (!this.#jog) return;
    clearInterval(this.#jog.timer);
    this.link.send({ cancel: this.#jog.id });
    this.#jog = null;
  }

  /** Ends the jog, and forgets the steps that wait. */
  halt() {
    this.release();
    this.#queue.length = 0;
    this.#queue = [];
  }
}
