// What an axis's numbers count from: its offset, and its counter.

import { button, clearAfter, html, setText } from "../dom.js";
import { attempt } from "../errors.js";
import { ask } from "../question.js";
import { position, shownUnit, symbol, withUnit } from "../units.js";

/** @import {Actions} from "../actions.js" */
/** @import {AxisInfo} from "../types.js" */

/**
 * @param {AxisInfo} axis
 * @param {string} label
 * @param {string} verb
 * @param {(position: string) => Promise<unknown>} use
 */
function positionForm(axis, label, verb, use) {
  const input = html("input", { "aria-label": label, autocomplete: "off", required: "" });
  const form = html(
    "form",
    { class: "joined entry" },
    html("label", { class: "with-unit" }, input, html("small", {}, symbol(shownUnit(axis)))),
    html("button", {}, verb),
  );
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    attempt(() => clearAfter(input, use(withUnit(input.value, shownUnit(axis)))));
  });
  return form;
}

/**
 * Rows for the settings, each with the key by which advice finds it.
 * @param {Actions} actions
 * @param {AxisInfo} axis
 * @returns {{key: string, name: string, summary: HTMLElement | string, control: HTMLElement}[]}
 */
export function originRows(actions, axis) {
  const [{ link }, { name }] = [actions, axis];
  /** @param {string} to */
  const offset = (to) => link.call("set_offsets", { to: { [name]: to } });
  const summary = html("span");
  const clear = button("Clear", { "aria-label": `Clear the offset of ${name}` }, () =>
    attempt(() => link.call("clear_offsets", { axes: [name] })),
  );
  const zero = button("Zero here", {}, () => attempt(() => offset(`0${axis.unit}`)));
  const describe = () => {
    const now = axis.user_offset
      ? `The offset is ${position(axis, axis.user_offset)}`
      : "No offset";
    setText(summary, `${now}. Limits, zones and marks stay where they are`);
    clear.disabled = !axis.user_offset;
  };
  describe();
  link.on("renumbered", describe);
  const offsets = [
    { key: "zero", name: "zero", summary, control: html("div", { class: "row" }, zero, clear) },
    {
      key: "offset",
      name: "offset",
      summary: "What the present position is to be called",
      control: positionForm(axis, `New reading of ${name}`, "Set", offset),
    },
  ];
  if (axis.along) return offsets;

  /** @param {string} to */
  const declare = async (to) => {
    const words = `Is ${name} really at ${to}? Its limits and zones will count from that.`;
    if (await ask(words, "Declare")) await link.call("set_position", { axis: name, position: to });
  };
  return [
    ...offsets,
    {
      key: "declare",
      name: "true position",
      summary: "Loads the controller's counter, as after a power cycle",
      control: positionForm(axis, `Where ${name} truly is`, "Declare…", declare),
    },
    {
      key: "accept",
      name: "trust",
      summary: "Takes the counter as it reads, after a power cycle",
      control: button("Accept…", {}, () => attempt(() => actions.accept(name))),
    },
  ];
}
