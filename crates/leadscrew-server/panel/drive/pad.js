// The XY pad: x and y run for as long as a pointer holds its knob off the centre.

import { byId, memory, svg, typed } from "../dom.js";
import { distance } from "../units.js";
import { Hold } from "./hold.js";
import { Notches, RINGS } from "./notches.js";

/** @import {Link} from "../link.js" */
/** @import {Rig} from "../types.js" */
/** @import {Drive} from "./drive.js" */

/** In the drawing's units, of which the picture has 100 each way from the centre. */
const RADIUS = 92;
const KNOB = 15;
/** How far from the centre a finger still finds the knob, as a share of the radius. */
const FINGER = 0.3;

/** @param {[Drive, Drive]} drives */
function face([x, y]) {
  const rings = RINGS.map(({ from }) => svg("circle", { class: "ring", r: from * RADIUS }));
  const arrows = [0, 1, 2, 3].map((quarter) =>
    svg("path", { class: "arrow", d: "M79-6l6 6-6 6", transform: `rotate(${quarter * 90})` }),
  );
  return [
    svg("circle", { class: "face", r: RADIUS }),
    ...rings,
    ...arrows,
    svg("text", { x: 59, y: 5 }, x.axis.name.slice(0, 3)),
    svg("text", { x: 0, y: -55 }, y.axis.name.slice(0, 3)),
  ];
}

export class Pad {
  #element = typed("pad", SVGSVGElement);
  #menu = typed("pad-speed", HTMLSelectElement);
  #knob = svg("circle", { class: "knob", r: KNOB });
  #notches = new Notches();
  /** @type {Hold | null} */
  #hold = null;

  /**
   * @param {Link} link
   * @param {Rig} rig
   * @param {[Drive, Drive]} drives
   * @param {Drive | undefined} focus What a gamepad's second stick moves.
   */
  constructor(link, rig, drives, focus) {
    this.link = link;
    this.rig = rig;
    this.drives = drives;
    this.focus = focus;
    this.#element.append(...face(drives), this.#knob);
    this.#followPointer();
    this.#menu.addEventListener("change", () => memory.set(this.#key, Number(this.#menu.value)));
    link.on("state", () => this.#offerSpeeds());
    byId("pad-card").hidden = false;
  }

  get #key() {
    return `pad.${this.drives.map(({ axis }) => axis.name)}`;
  }

  /** Begins a hold, which ends any other. */
  grab() {
    this.#hold?.end();
    this.#notches = new Notches();
    const drives = [...this.drives, ...(this.focus ? [this.focus] : [])];
    this.#hold = new Hold(this.link, this.rig, drives, () => this.#show(0, 0));
    return this.#hold;
  }

  /**
   * @param {Hold} hold
   * @param {number} x From -1 to 1.
   * @param {number} y
   */
  push(hold, x, y) {
    if (hold.isOver) return;
    const [[across, up], speed] = [this.#notches.shares(x, y), Number(this.#menu.value)];
    this.#show(x, y);
    hold.steer([
      [this.drives[0], across * speed],
      [this.drives[1], up * speed],
    ]);
  }

  /**
   * @param {number} x
   * @param {number} y
   */
  #show(x, y) {
    const length = Math.hypot(x, y);
    const scale = length && Math.min(RADIUS, (RADIUS - KNOB) / length);
    this.#knob.setAttribute("transform", `translate(${x * scale} ${-y * scale})`);
    this.#element.classList.toggle("held", length > 0);
  }

  /** The speeds of x's jog buttons, as far as both axes can do them. */
  #offerSpeeds() {
    const [x, y] = this.drives;
    /** @param {number} speed */
    const allowed = (speed) => y.allowed(x.allowed(speed));
    const speeds = [...new Set(x.sizes.map((size) => allowed(x.speedAt(size))))];
    if (`${speeds}` === `${[...this.#menu.options].map((option) => option.value)}`) return;
    const wanted = allowed(Number(memory.get(this.#key)) || x.speed);
    const chosen = speeds.findLast((speed) => speed <= wanted) ?? speeds[0];
    this.#menu.replaceChildren(
      ...speeds.map(
        (speed) => new Option(`${distance(x.axis, speed)}/s`, `${speed}`, false, speed === chosen),
      ),
    );
  }

  #followPointer() {
    const element = this.#element;
    /** @type {{id: number, hold: Hold} | null} */
    let holder = null;
    /** @type {(event: PointerEvent) => [number, number]} */
    const deflection = ({ clientX, clientY }) => {
      const { left, top, width, height } = element.getBoundingClientRect();
      const radius = (Math.min(width, height) * RADIUS) / 200;
      const [x, y] = [clientX - left - width / 2, top + height / 2 - clientY];
      return [x / radius, y / radius];
    };
    /** @param {PointerEvent} event */
    const follow = (event) => {
      if (holder?.id !== event.pointerId) return;
      if (event.buttons & 1) this.push(holder.hold, ...deflection(event));
      else holder.hold.end();
    };
    element.addEventListener("pointerdown", (event) => {
      // A second finger is more likely a slip than an order.
      if (holder && !holder.hold.isOver) return holder.hold.end();
      if (event.button !== 0 || !this.link.live) return;
      // A finger that lands anywhere but on the knob may mean to scroll the page.
      if (event.pointerType === "touch" && Math.hypot(...deflection(event)) > FINGER) return;
      element.setPointerCapture(event.pointerId);
      holder = { id: event.pointerId, hold: this.grab() };
      follow(event);
    });
    element.addEventListener("pointermove", follow);
    for (const end of ["pointerup", "pointercancel", "lostpointercapture"])
      element.addEventListener(end, () => holder?.hold.end());
    element.addEventListener("contextmenu", (event) => event.preventDefault());
  }
}
