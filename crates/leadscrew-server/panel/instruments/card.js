// What the cards of all instruments are made of.

import { button, gearButton, html, setText, showChips, whenQuiet } from "../dom.js";
import { attempt, inWords } from "../errors.js";
import { settingControl } from "../settings/control.js";
import { digits, measured, shownUnit, symbol } from "../units.js";

/** @import {Actions} from "../actions.js" */
/** @import {Chip} from "../dom.js" */
/** @import {Control} from "../settings/control.js" */
/** @import {InstrumentInfo, Measurement, Readings} from "../types.js" */

export class Card {
  /** As last read. @type {Readings} */
  readings = {};
  /** @type {((readings: Readings, isFresh: boolean) => void)[]} */
  #followers = [];
  /** @type {(readings: Readings) => Chip[]} */
  #remarks = () => [];
  #busy = 0;
  #display = html("div", { class: "display" });
  #controls = html("div", { class: "fields" });

  /**
   * @param {Actions} actions
   * @param {InstrumentInfo} info
   * @param {string} kind In words.
   */
  constructor(actions, info, kind) {
    this.actions = actions;
    this.info = info;
    const { link, rig } = actions;
    this.axis = rig.axes.find(({ name }) => name === info.axis);
    const model = rig.controllers.find(({ name }) => name === info.controller)?.model;
    const [chips, note] = [html("span", { class: "chips" }), html("p", { class: "hint bad" })];
    const title = html(
      "div",
      { class: "name" },
      html("h3", {}, info.name),
      html("small", {}, [kind + (info.axis ? ` of ${info.axis}` : ""), model].join(" · ")),
    );
    const gear = gearButton(info.name, () => actions.reveal({ instrument: info.name }));
    this.element = html(
      "section",
      { class: `instrument ${info.kind}`, "aria-label": `Instrument ${info.name}` },
      html("div", { class: "title" }, title, chips, info.settings.length > 0 ? gear : ""),
      note,
      html("div", { class: "body" }, this.#display, this.#controls),
    );
    link.on("state", ({ instruments }) => {
      const { value, stale = false, error } = instruments[info.name] ?? {};
      this.readings = value ?? {};
      this.element.classList.toggle("stale", stale);
      setText(note, error ? inWords(error.message) : "");
      showChips(chips, [
        [stale, "warn", error ? "no reading" : "stale"],
        [this.#busy > 0, "busy", "working"],
        ...(stale ? [] : this.#remarks(this.readings)),
      ]);
      for (const follow of this.#followers) follow(this.readings, !stale);
    });
  }

  /** @param {(readings: Readings, isFresh: boolean) => void} follower */
  follow(follower) {
    this.#followers.push(follower);
  }

  /** @param {(readings: Readings) => Chip[]} remarks */
  remark(remarks) {
    this.#remarks = remarks;
  }

  /** @param {Element[]} elements */
  display(...elements) {
    this.#display.append(...elements);
  }

  /**
   * The first of some readings that the present mode gives.
   * @param {string[]} names
   */
  first(names) {
    return names.map((name) => this.readings[name]).find(Boolean);
  }

  /**
   * A live reading under its label.
   * @param {string} label
   * @param {string[]} names
   * @param {(reading: Measurement) => string} inText A number, a space and a unit.
   */
  figure(label, names, inText = measured) {
    const [number, unit] = [
      html("output", { "aria-label": `${label} of ${this.info.name}`, "aria-live": "off" }, "–"),
      html("small"),
    ];
    this.follow(() => {
      const reading = this.first(names);
      const [amount = "", sign = ""] = reading ? inText(reading).split(/(?<=\d) /) : ["–"];
      setText(number, amount);
      setText(unit, sign);
    });
    return html("div", { class: "figure" }, html("span", {}, label), html("p", {}, number, unit));
  }

  /** The live position of the axis that it moves. */
  axisFigure() {
    const { axis } = this;
    if (!axis) return html("div");
    const number = html("output", {
      "aria-label": `Axis of ${this.info.name}`,
      "aria-live": "off",
    });
    const unit = html("small", {}, symbol(shownUnit(axis)));
    const figure = html(
      "div",
      { class: "figure" },
      html("span", {}, axis.name),
      html("p", {}, number, unit),
    );
    this.actions.link.on("state", ({ axes: { [axis.name]: now } }) =>
      setText(number, now?.value && !now.stale ? digits(axis, now.value.position) : "–"),
    );
    return html("div", { class: "figures" }, figure);
  }

  /**
   * A line of controls.
   * @param {string} label
   * @param {Element} element
   * @param {(readings: Readings) => unknown} [applies] Whether the present mode has a use for it.
   */
  row(label, element, applies) {
    const cells = [html("span", {}, label), element];
    this.#controls.append(...cells);
    if (applies)
      this.follow((now) => cells.forEach((cell) => cell.toggleAttribute("hidden", !applies(now))));
  }

  /**
   * A line for one of its settings, if it has that.
   * @param {string} label
   * @param {string} short
   * @param {(readings: Readings) => unknown} [applies]
   */
  setting(label, short, applies) {
    const { actions, info } = this;
    const setting = actions.catalogue.find(info.controller, info.prefix + short);
    if (!setting) return;
    const control = settingControl(actions, info.controller, setting, `${label} of ${info.name}`);
    this.row(label, control.element, applies);
    this.watch(short, control.show);
  }

  /**
   * A line that only a wide card has room for.
   * @param {string} label
   * @param {string} short
   */
  detail(label, short) {
    const before = this.#controls.childElementCount;
    this.setting(label, short);
    for (const cell of [...this.#controls.children].slice(before)) cell.classList.add("detail");
  }

  /**
   * Follows a setting. One that the server does not watch is read when it may have changed.
   * @param {string} short
   * @param {Control["show"]} show
   */
  watch(short, show) {
    const [{ link }, { controller, prefix, watched }] = [this.actions, this.info];
    if (watched.includes(short))
      return this.follow((readings, isFresh) => show(readings[short], isFresh));
    const name = prefix + short;
    const read = async () =>
      show(await link.call("get", { controller, name }).catch(() => undefined));
    const readSoon = whenQuiet(read);
    link.on("activity", ({ event, call, params }) => {
      const isOwn = params?.controller === controller || params?.instrument === this.info.name;
      if (event === "finished" && (isOwn || call === "scan")) readSoon();
    });
    // A controller that answers again may have restarted.
    let wasFresh = false;
    link.on("live", () => (wasFresh = false));
    this.follow((_, isFresh) => {
      if (isFresh && !wasFresh) read();
      wasFresh = isFresh;
    });
  }

  /**
   * @param {string} words
   * @param {() => Promise<unknown>} work
   */
  button(words, work) {
    return button(words, { class: "once" }, async () => {
      this.#busy++;
      await attempt(work);
      this.#busy--;
    });
  }

  /** @param {unknown} action */
  act(action) {
    return this.actions.link.call("act", { instrument: this.info.name, action });
  }
}
