// What gives light. It is always in the header, and what is not known never looks like "off".

import { byId, html, onPress, setText } from "./dom.js";
import { attempt } from "./errors.js";

/** @import {Link} from "./link.js" */
/** @import {Rig, State} from "./types.js" */

/**
 * Each laser and shutter, and whether it gives light: `null` if that is not known.
 * @param {Rig} rig
 * @param {State | null} state
 */
function sources(rig, state) {
  /** @type {(reading: {stale: boolean} | undefined, value: unknown) => boolean | null} */
  const known = (reading, value) =>
    reading && !reading.stale && typeof value === "boolean" ? value : null;
  const lasers = rig.instruments
    .filter(({ kind }) => kind === "laser")
    .map(({ name }) => {
      const reading = state?.instruments[name];
      return { name, word: "emitting", isOn: known(reading, reading?.value?.output?.value) };
    });
  const shutters = rig.shutters.map(({ name }) => {
    const reading = state?.shutters[name];
    return { name, word: "open", isOn: known(reading, reading?.value) };
  });
  return [...lasers, ...shutters];
}

/**
 * The loops that go on driving something after a stop.
 * @param {Rig} rig
 * @param {State | null} state
 */
function servos(rig, state) {
  return rig.instruments.flatMap(({ name, kind }) => {
    const { output, mode, state: lock } = state?.instruments[name]?.value ?? {};
    if (kind === "tec" && output?.value) return `${name} is on`;
    if (kind === "focus_lock" && lock?.value === "in_focus") return `${name} holds the focus`;
    const steers = kind === "quad_detector" && ["closed", "automatic"].includes(`${mode?.value}`);
    return steers ? `${name} steers the beam` : [];
  });
}

export class Lights {
  /** `null` while the server is not heard. @type {State | null} */
  #state = null;
  /** @type {Rig | null} */
  #rig = null;

  /** @param {Link} link */
  constructor(link) {
    /** @type {State | null} */
    let latest = null;
    const update = () => {
      this.#state = link.live ? latest : null;
      this.#show();
    };
    link.on("hello", (rig) => {
      this.#rig = rig;
      update();
    });
    link.on("state", (state) => {
      latest = state;
      update();
    });
    link.on("live", update);
    const putOut = () => attempt(() => link.lightsOff());
    onPress(byId("lights-off"), putOut);
    byId("put-out").addEventListener("click", putOut);
    byId("leave-on").addEventListener("click", () => (byId("left-on").hidden = true));
  }

  get #lit() {
    return this.#rig ? sources(this.#rig, this.#state).filter(({ isOn }) => isOn !== false) : [];
  }

  /** What a stop leaves on, in words; empty if it is nothing. */
  get leftOn() {
    const lights = this.#lit.map(
      ({ name, word, isOn }) => `${name} ${isOn ? "is" : "may be"} ${word}`,
    );
    return [...lights, ...(this.#rig ? servos(this.#rig, this.#state) : [])].join(", ");
  }

  /** Says what a stop has left on, until that is nothing. */
  reportStop() {
    byId("left-on").hidden = false;
    this.#show();
  }

  #show() {
    const [all, lit] = [this.#rig ? sources(this.#rig, this.#state) : [], this.#lit];
    const chips =
      lit.length > 0
        ? lit.map(({ name, word, isOn }) =>
            isOn ? ["on", `${name} ${word}`] : ["unknown", `${name} unknown`],
          )
        : [["off", `Off: ${all.map(({ name }) => name).join(", ")}`]];
    byId("lights").hidden = all.length === 0;
    if (byId("emission").textContent !== chips.map(([, words]) => words).join("")) {
      byId("emission").replaceChildren(
        ...chips.map(([kind, words = ""]) => html("span", { class: `source ${kind}` }, words)),
      );
      document.title = lit.length > 0 ? `${chips[0]?.[1]} · leadscrew` : "leadscrew";
    }
    const { leftOn } = this;
    byId("left-on").hidden ||= !leftOn;
    byId("put-out").hidden = lit.length === 0;
    setText(byId("left-on-words"), `Stop ends motion only: ${leftOn}.`);
  }
}
