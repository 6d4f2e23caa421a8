// Which part of the stage the map shows, and dragging, pinching and scrolling to change that.

/** @typedef {[number, number]} Pair */

/** The room around a fitted box, in pixels. */
const MARGIN = 34;
/** A pointer that moves less than this, in pixels, has clicked. */
const SLOP = 5;

/** Positions are in micrometres, with y upwards. */
export class View {
  /** @type {Pair} */
  centre = [0, 0];
  /** Pixels for each micrometre. */
  scale = 1;
  /** @type {Pair} */
  size = [1, 1];
  /** Whether the user has dragged or zoomed, so that the view must not be fitted again. */
  chosen = false;

  /**
   * @param {Pair} place
   * @returns {Pair}
   */
  toPixel([x, y]) {
    const [[cx, cy], [width, height]] = [this.centre, this.size];
    return [width / 2 + (x - cx) * this.scale, height / 2 - (y - cy) * this.scale];
  }

  /**
   * @param {Pair} pixel
   * @returns {Pair}
   */
  toPlace([left, top]) {
    const [[cx, cy], [width, height]] = [this.centre, this.size];
    return [cx + (left - width / 2) / this.scale, cy - (top - height / 2) / this.scale];
  }

  /**
   * @param {Pair} xs The lowest and the highest x to show.
   * @param {Pair} ys
   */
  fit([x0, x1], [y0, y1]) {
    const [width, height] = this.size;
    this.centre = [(x0 + x1) / 2, (y0 + y1) / 2];
    this.scale = Math.min(
      Math.max(width - 2 * MARGIN, 1) / (x1 - x0),
      Math.max(height - 2 * MARGIN, 1) / (y1 - y0),
    );
  }

  /**
   * Zooms, and moves what was under the pixel `from` to under `to`.
   * @param {number} factor
   * @param {Pair} from
   * @param {Pair} to
   */
  shift(factor, from = [this.size[0] / 2, this.size[1] / 2], to = from) {
    const [x, y] = this.toPlace(from);
    this.scale = Math.min(Math.max(this.scale * factor, 1e-5), 1e4);
    const [nowX, nowY] = this.toPlace(to);
    this.centre = [this.centre[0] + x - nowX, this.centre[1] + y - nowY];
    this.chosen = true;
  }

  /**
   * @param {SVGSVGElement} element
   * @param {{change: () => void, click: (pixel: Pair, event: MouseEvent) => void, hover: (pixel: Pair | null) => void}} on
   */
  steer(element, on) {
    /** @type {Map<number, Pair>} */
    const pointers = new Map();
    let dragged = false;
    /** @type {(event: MouseEvent) => Pair} */
    const pixel = ({ clientX, clientY }) => {
      const { left, top } = element.getBoundingClientRect();
      return [clientX - left, clientY - top];
    };

    element.addEventListener("pointerdown", (event) => {
      if (event.button !== 0) return;
      element.setPointerCapture(event.pointerId);
      dragged = pointers.size > 0;
      pointers.set(event.pointerId, pixel(event));
    });
    element.addEventListener("pointermove", (event) => {
      const [from, to] = [pointers.get(event.pointerId), pixel(event)];
      on.hover(to);
      if (!from || (!dragged && apart(from, to) < SLOP)) return;
      dragged = true;
      pointers.set(event.pointerId, to);
      const other = [...pointers.values()].find((at) => at !== to);
      if (other) this.shift(apart(to, other) / Math.max(apart(from, other), 1), other);
      else this.shift(1, from, to);
      on.change();
    });
    element.addEventListener("pointerup", (event) => {
      if (pointers.delete(event.pointerId) && !dragged) on.click(pixel(event), event);
    });
    element.addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));
    element.addEventListener("pointerleave", () => on.hover(null));
    element.addEventListener(
      "wheel",
      (event) => {
        event.preventDefault();
        this.shift(Math.exp(-event.deltaY * (event.deltaMode === 0 ? 0.002 : 0.05)), pixel(event));
        on.change();
      },
      { passive: false },
    );
  }
}

/**
 * @param {Pair} a
 * @param {Pair} b
 */
export const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
