// A stick's deflection, as one of eight directions and three speeds.

/** The share of the full speed beyond each distance from the centre. */
export const RINGS = [
  { from: 0.2, share: 0.1 },
  { from: 0.5, share: 0.3 },
  { from: 0.78, share: 1 },
];
/** How far a stick must go past a border, so that a trembling hand does not restart the jog. */
const STICKINESS = { radius: 0.04, eighths: 0.12 };

export class Notches {
  #ring = -1;
  #eighth = 0;

  /**
   * @param {number} x From -1 to 1.
   * @param {number} y
   * @returns {[number, number]} Shares of the full speed.
   */
  shares(x, y) {
    const [radius, angle] = [Math.hypot(x, y), (Math.atan2(y, x) * 4) / Math.PI];
    const away = Math.abs(((angle - this.#eighth + 12) % 8) - 4);
    if (this.#ring < 0 || away > 0.5 + STICKINESS.eighths) this.#eighth = Math.round(angle);
    this.#ring = RINGS.findLastIndex(
      ({ from }, ring) => radius >= from - (ring <= this.#ring ? STICKINESS.radius : 0),
    );
    const turn = (this.#eighth * Math.PI) / 4;
    /** @param {number} part */
    const share = (part) => Number((part * (RINGS[this.#ring]?.share ?? 0)).toFixed(3));
    return [share(Math.cos(turn)), share(Math.sin(turn))];
  }
}
