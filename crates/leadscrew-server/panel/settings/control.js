// The control for one setting. It shows what the controller reports, never what was asked for.

import { button, clearAfter, html, setText } from "../dom.js";
import { attempt } from "../errors.js";
import { measured, shownSize, shownUnit, symbol, withUnit } from "../units.js";

/** @import {Actions} from "../actions.js" */
/** @import {AxisInfo, Measurement, SettingInfo} from "../types.js" */

/**
 * @typedef {{element: HTMLElement, show: (reading?: Measurement, isFresh?: boolean) => void}} Control
 * @typedef {(value: unknown) => Promise<void>} Write
 */

/** @param {string} name */
export const spaced = (name) => name.replaceAll("_", " ");

/**
 * @param {string} label
 * @param {[unknown, string][]} choices
 * @param {Write} write
 * @returns {Control}
 */
export function buttons(label, choices, write) {
  const all = choices.map(([value, words]) => button(words, {}, () => write(value)));
  return {
    element: html("div", { class: "choices even", role: "group", "aria-label": label }, ...all),
    show(reading, isFresh = true) {
      for (const [index, made] of all.entries())
        made.ariaPressed = `${isFresh && choices[index]?.[0] === reading?.value}`;
    },
  };
}

/** @type {[boolean, string][]} */
const OFF_ON = [
  [false, "Off"],
  [true, "On"],
];

/** @type {(label: string, choices: string[], write: Write) => Control} */
function menu(label, choices, write) {
  const options = choices.map((choice) => new Option(spaced(choice), choice));
  /** A controller may be in a state that cannot be chosen. */
  const other = html("option", { disabled: "", hidden: "" });
  const element = html("select", { "aria-label": label }, ...options, other);
  let reported = "";
  element.value = reported;
  element.addEventListener("change", async () => {
    await write(element.value);
    element.value = reported;
  });
  return {
    element,
    show(reading) {
      const now = `${reading?.value ?? ""}`;
      if (now === reported && reading) return;
      if (!choices.includes(now)) [other.value, other.text] = [now, spaced(now)];
      element.value = reported = now;
    },
  };
}

/**
 * Lengths and their rates are shown in the axis's own unit.
 * @param {string} unit
 * @param {AxisInfo | undefined} axis
 */
function scaled(unit, axis) {
  return axis && unit.split("/")[0] === axis.unit
    ? { unit: unit.replace(axis.unit, shownUnit(axis)), size: shownSize(axis) }
    : { unit, size: 1 };
}

/** @type {(label: string, own: string, axis: AxisInfo | undefined, write: Write) => Control} */
function field(label, own, axis, write) {
  const { unit, size } = scaled(own, axis);
  const input = html("input", { "aria-label": label, autocomplete: "off", required: "" });
  const element = html(
    "form",
    { class: "joined entry" },
    html("label", { class: "with-unit" }, input, html("small", {}, symbol(unit))),
    html("button", { "aria-label": `Set ${label}` }, "Set"),
  );
  let [reported, isEdited] = ["", false];
  /** @param {boolean} edited */
  const mark = (edited) => {
    element.classList.toggle("edited", (isEdited = edited));
    if (edited || input.value === reported) return;
    input.value = reported;
    // Otherwise the next digits typed would be joined to it.
    if (document.activeElement === input) input.select();
  };
  input.addEventListener("input", () => mark(true));
  input.addEventListener("blur", () => input.value === "" && mark(false));
  element.addEventListener("submit", (event) => {
    event.preventDefault();
    clearAfter(input, write(withUnit(input.value, unit)), () => mark(false));
  });
  return {
    element,
    show(reading) {
      const { value = "" } = reading ?? {};
      const now =
        typeof value === "number" ? `${Number((value / size).toPrecision(7))}` : `${value}`;
      if (now === reported) return;
      reported = now;
      if (!isEdited) mark(false);
    },
  };
}

/** @type {(label: string) => Control} */
function readOnly(label) {
  const element = html("output", { "aria-label": label, "aria-live": "off" }, "–");
  return { element, show: (reading) => setText(element, reading ? measured(reading) : "–") };
}

/**
 * @param {Actions} actions
 * @param {string} controller
 * @param {SettingInfo} setting
 * @param {string} label
 * @param {{axis?: AxisInfo, after?: () => Promise<unknown>}} options `after` follows each write.
 * @returns {Control}
 */
export function settingControl(actions, controller, setting, label, { axis, after } = {}) {
  /** @type {Write} */
  const write = async (value) => {
    await attempt(() => actions.set(controller, setting.name, value));
    await after?.();
  };
  if (!setting.writable) return readOnly(label);
  const { choices } = setting;
  if (choices.length > 3) return menu(label, choices, write);
  if (choices.length > 0) {
    /** @type {[string, string][]} */
    const named = choices.map((choice) => [choice, spaced(choice)]);
    return buttons(label, named, write);
  }

  // Only a reading tells a switch from a number.
  const [toggle, entry] = [
    buttons(label, OFF_ON, write),
    field(label, setting.unit ?? "", axis, write),
  ];
  const element = html("div", {}, entry.element);
  return {
    element,
    show(reading, isFresh) {
      if (typeof reading?.value === "boolean" && !element.contains(toggle.element))
        element.replaceChildren(toggle.element);
      (element.contains(toggle.element) ? toggle : entry).show(reading, isFresh);
    },
  };
}
