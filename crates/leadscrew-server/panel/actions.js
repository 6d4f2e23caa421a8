// What several controls can do, each with the question that it asks first.

import { ask } from "./question.js";
import { Catalogue } from "./settings/catalogue.js";
import { measured, position } from "./units.js";

/** @import {Link} from "./link.js" */
/** @import {InstrumentInfo, Rig} from "./types.js" */

/**
 * @typedef {{axis: string, what?: "declare" | "offset"} | {instrument: string} |
 *   {controller: string, name: string}} Target A place among the settings.
 */

export class Actions {
  /** Opens the settings, once they have been built. @type {(target: Target) => void} */
  reveal = () => {};

  /**
   * @param {Link} link
   * @param {Rig} rig
   */
  constructor(link, rig) {
    this.link = link;
    this.rig = rig;
    this.catalogue = new Catalogue(link, rig);
  }

  /**
   * Every write of a setting goes through here, so that none lights a laser unasked.
   * @param {string} controller
   * @param {string} name
   * @param {unknown} value
   */
  async set(controller, name, value) {
    const laser = this.rig.instruments.find(
      (own) =>
        own.kind === "laser" && own.controller === controller && `${own.prefix}output` === name,
    );
    if (laser && value !== false && value !== "off" && !(await this.#mayEmit(laser))) return;
    await this.link.call("set", { controller, name, value });
  }

  /**
   * Asks again if the setpoint has changed while the question was open.
   * @param {InstrumentInfo} laser
   */
  async #mayEmit(laser) {
    const isStopped = this.link.watchForStop();
    let agreed = "";
    while (true) {
      const question = await this.#emissionQuestion(laser);
      if (isStopped()) return false;
      if (question === agreed) return true;
      if (!(await ask(agreed ? `Its setting has changed. ${question}` : question, "Switch on")))
        return false;
      agreed = question;
    }
  }

  /** @param {InstrumentInfo} laser */
  async #emissionQuestion({ name, controller, prefix }) {
    /** @param {string} short A diode driver has a power or a current, by its mode. */
    const read = (short) =>
      this.link.call("get", { controller, name: prefix + short }).catch(() => null);
    const [power, current, wavelength, control] = await Promise.all(
      ["power", "current", "wavelength", "control"].map(read),
    );
    const setpoint = power ?? current;
    const strength =
      control?.value === "software" && setpoint
        ? `is set to ${measured(setpoint)}`
        : control && control.value !== "software"
          ? `follows its ${control.value === "knob" ? "knob" : "external input"}`
          : "does not tell its setpoint";
    const colour = wavelength ? `, at ${measured(wavelength)}` : "";
    return `Switch ${name} on? It ${strength}${colour}. Is the beam's path safe?`;
  }

  /** @param {string} axis */
  async home(axis) {
    const isPiezo = this.rig.instruments.some((own) => own.kind === "piezo" && own.axis === axis);
    const words = `Homing drives ${axis} to ${isPiezo ? "0 V" : "its switch"}. Is the way clear?`;
    if (await ask(words, "Home", `Confirm homing ${axis}`))
      await this.link.call("home", { axes: [axis] });
  }

  /** @param {string} name */
  async accept(name) {
    const axis = this.rig.axes.find((axis) => axis.name === name);
    const read = await this.link.call("positions", { axes: [name] });
    const words =
      `Is ${name} really at ${axis && position(axis, read[name].position)}? ` +
      "If not, its limits and zones will be in the wrong place.";
    if (await ask(words, "Accept")) await this.link.call("accept_position", { axis: name });
  }

  /** @param {string} name */
  async retract(name) {
    const { retract, axes } = this.rig;
    const unit = axes.find((axis) => axis.name === name)?.unit;
    if (retract?.axis !== name) return;
    const [min, max] = [retract.safe.min ?? -Infinity, retract.safe.max ?? Infinity];
    const isStopped = this.link.watchForStop();
    const here = (await this.link.call("positions", { axes: [name] }))[name].position;
    if (isStopped()) return;
    await this.link.call("move", {
      to: { [name]: `${Math.min(Math.max(here, min), max)}${unit}` },
    });
  }

  /** @param {InstrumentInfo} instrument */
  async zero({ name }) {
    const words = `Zeroing ${name} drives the piezo to 0 V, and cannot be stopped. Is the way clear?`;
    if (await ask(words, "Zero")) await this.link.call("act", { instrument: name, action: "zero" });
  }
}
