// One jog, under the dead man's switch.

/** @import {Link} from "../link.js" */
/** @import {AxisInfo} from "../types.js" */

/** The server ends a jog 150 ms after the last hold. */
const HOLD_MS = 30;

export class Jog {
  /** Where it ended. @type {number | undefined} */
  rest;

  /**
   * @param {Link} link
   * @param {AxisInfo} axis
   * @param {number} velocity In the axis's unit, a second.
   */
  constructor(link, axis, velocity) {
    const speed = `${velocity}${axis.unit}/s`;
    const { id, started, result } = link.start("jog", { axis: axis.name, speed });
    const timer = setInterval(() => link.send({ hold: id }), HOLD_MS);
    this.velocity = velocity;
    /** Settles once it runs, or has been refused. */
    this.started = started;
    /** Gives the error, if it ended with one. @type {Promise<unknown>} */
    this.ended = result
      .then(
        (positions) => void (this.rest = positions[axis.name]?.position),
        (error) => error,
      )
      .finally(() => clearInterval(timer));
    this.release = () => {
      clearInterval(timer);
      link.send({ cancel: id });
    };
  }
}
