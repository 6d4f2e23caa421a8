// Every setting, by axis, instrument and controller. Most are read only when they are shown.

import { byId, html, inputById, setText, typed, whenQuiet } from "../dom.js";
import { inWords } from "../errors.js";
import { views } from "../tabs.js";
import { settingControl, spaced } from "./control.js";
import { originRows } from "./origin.js";

/** @import {Actions, Target} from "../actions.js" */
/** @import {AxisInfo, SettingInfo} from "../types.js" */

/**
 * @typedef {object} Subject
 * @property {"Axes" | "Instruments" | "Controllers"} group
 * @property {string} name
 * @property {string} controller
 * @property {string} prefix What is left off the names of its settings.
 * @property {SettingInfo[]} settings
 * @property {string[]} [watched] Those that the server reads all the time, without the prefix.
 * @property {AxisInfo} [axis]
 *
 * @typedef {{key: string, element: HTMLElement, read?: () => Promise<void>}} Row
 */

/**
 * @param {Actions} actions
 * @returns {Subject[]}
 */
function subjects({ rig, catalogue }) {
  /** @type {Subject[]} */
  const axes = rig.axes.map((axis) => {
    const [{ name, controller }, prefix] = [axis, `${axis.name}.`];
    const settings = catalogue.of(controller).filter((own) => own.name.startsWith(prefix));
    return { group: "Axes", name, controller, prefix, settings, axis };
  });
  /** @type {Subject[]} */
  const instruments = rig.instruments.map(
    ({ name, controller, prefix, watched, ...instrument }) => {
      const settings = instrument.settings.flatMap(
        (short) => catalogue.find(controller, prefix + short) ?? [],
      );
      const axis = rig.axes.find((axis) => axis.name === instrument.axis);
      return { group: "Instruments", name, controller, prefix, settings, watched, axis };
    },
  );
  const taken = new Set([...axes, ...instruments].flatMap(({ settings }) => settings));
  /** @type {Subject[]} */
  const controllers = rig.controllers.map(({ name }) => {
    const settings = catalogue.of(name).filter((setting) => !taken.has(setting));
    return { group: "Controllers", name, controller: name, prefix: "", settings };
  });
  return [...axes, ...[...instruments, ...controllers].filter(({ settings }) => settings.length)];
}

/** @type {(name: string, summary: Node | string, control: HTMLElement) => HTMLElement} */
const row = (name, summary, control) =>
  html(
    "div",
    { class: "setting" },
    html("h3", {}, name),
    html("p", { class: "hint" }, summary),
    control,
  );

/**
 * @param {Actions} actions
 * @param {Subject} subject
 * @param {SettingInfo} setting
 * @returns {Row}
 */
function settingRow(actions, { name: owner, controller, prefix, watched, axis }, setting) {
  const short = setting.name.slice(prefix.length);
  const name = spaced(short);
  const [summary, why] = [html("span", {}, setting.summary), html("span", { class: "warn" })];
  if (setting.hazard)
    summary.append(" ", html("span", { class: "chip warn", title: setting.hazard }, "hazard"));
  summary.append(" ", why);
  const read = async () => {
    try {
      control.show(await actions.link.call("get", { controller, name: setting.name }));
      setText(why, "");
    } catch (error) {
      control.show(undefined);
      setText(why, inWords(`${error instanceof Error && error.message}`.replace(/^\S+: /, "")));
    }
  };
  const control = settingControl(actions, controller, setting, `${name} of ${owner}`, {
    axis,
    after: read,
  });
  if (watched?.includes(short)) {
    actions.link.on("state", ({ instruments: { [owner]: now } }) =>
      control.show(now?.stale ? undefined : now?.value?.[short]),
    );
  }
  return { key: setting.name, element: row(name, summary, control.element), read };
}

export class SettingsView {
  #menu = typed("subject", HTMLSelectElement);
  #pane = byId("settings");
  /** @type {Subject[]} */
  #subjects = [];
  /** Those of each subject that has been shown. @type {Map<Subject, Row[]>} */
  #rows = new Map();
  /** Counts the readings of all rows, so that a newer one ends an older. */
  #turn = 0;

  /** @param {Actions} actions */
  constructor(actions) {
    this.actions = actions;
    this.#subjects = subjects(actions);
    if (this.#subjects.length === 0) return;
    for (const group of new Set(this.#subjects.map(({ group }) => group))) {
      const options = this.#subjects.flatMap((subject, index) =>
        subject.group === group ? new Option(subject.name, `${index}`) : [],
      );
      this.#menu.append(html("optgroup", { label: group }, ...options));
    }
    const tab = views.add("Settings", this.#pane, undefined, () => this.#show());
    actions.reveal = (target) => this.#reveal(target, tab.show);
    this.#menu.addEventListener("change", () => this.#show());
    byId("read-settings").addEventListener("click", () => this.#show());
    inputById("find-setting").addEventListener("input", () => this.#filter());
    // One setting may change another, and other clients change them too.
    const readSoon = whenQuiet(() => this.#read());
    actions.link.on("activity", ({ event, call, params }) => {
      const isOwn = params?.controller === this.#subject?.controller;
      if (event === "finished" && call === "set" && isOwn) readSoon();
    });
    actions.link.on("live", (live) => live && this.#read());
  }

  get #subject() {
    return this.#subjects[Number(this.#menu.value)];
  }

  get #shown() {
    return (this.#subject && this.#rows.get(this.#subject)) ?? [];
  }

  /**
   * @param {Target} target
   * @param {() => void} open
   */
  #reveal(target, open) {
    const index = this.#subjects.findIndex(({ group, name, controller, settings }) => {
      if ("axis" in target) return group === "Axes" && name === target.axis;
      if ("instrument" in target) return group === "Instruments" && name === target.instrument;
      return controller === target.controller && settings.some((own) => own.name === target.name);
    });
    [this.#menu.value, inputById("find-setting").value] = [`${index}`, ""];
    open();
    const key = "what" in target ? target.what : "name" in target ? target.name : "";
    const found = this.#shown.find((row) => row.key === key)?.element;
    (found ?? this.#pane).scrollIntoView({ block: found ? "center" : "nearest" });
    found?.querySelector("input")?.focus();
  }

  #show() {
    const [{ actions }, subject] = [this, this.#subject];
    if (!subject) return;
    if (!this.#rows.has(subject)) {
      const origin =
        subject.group === "Axes" && subject.axis ? originRows(actions, subject.axis) : [];
      const rows = subject.settings.map((setting) => settingRow(actions, subject, setting));
      // What is changed every day goes first.
      const rank = (/** @type {Row} */ { key }) =>
        Number(!/\.(speed|acceleration|enabled)$/.test(key));
      rows.sort((a, b) => rank(a) - rank(b));
      this.#rows.set(subject, [
        ...origin.map((own) => ({
          key: own.key,
          element: row(own.name, own.summary, own.control),
        })),
        ...rows,
      ]);
    }
    byId("setting-rows").replaceChildren(...this.#shown.map(({ element }) => element));
    this.#filter();
    this.#read();
  }

  #filter() {
    const wanted = inputById("find-setting").value.trim().toLowerCase();
    for (const { element } of this.#shown)
      element.hidden = !element.textContent?.toLowerCase().includes(wanted);
  }

  /** One at a time, so that a move never waits behind more than one. */
  async #read() {
    const turn = ++this.#turn;
    for (const { read } of this.#shown) {
      if (turn !== this.#turn || this.#pane.hidden) return;
      await read?.();
    }
  }
}
