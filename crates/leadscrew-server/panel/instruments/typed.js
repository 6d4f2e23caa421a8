// Numbers that the user types for an action.

import { html, setText } from "../dom.js";

/** @import {Card} from "./card.js" */

/** @param {string} text Numbers between commas, semicolons or spaces. */
export function numbers(text) {
  const words = text.split(/[\s,;]+/).filter(Boolean);
  const wrong = words.find((word) => !isFinite(Number(word)));
  if (wrong) throw new Error(`\`${wrong}\` is not a number`);
  return words.map(Number);
}

/**
 * @param {Card} card
 * @param {string} label
 * @param {string} unit
 * @param {string} value What it holds at first.
 */
export function entry(card, label, unit, value) {
  const name = `${label} of ${card.info.name}`;
  const input = html("input", { "aria-label": name, title: label, value, autocomplete: "off" });
  const symbol = html("small", {}, unit);
  return {
    element: html("label", { class: "with-unit" }, input, symbol),
    text: () => input.value,
    number() {
      const [only, extra] = numbers(input.value);
      if (only === undefined || extra !== undefined) throw new Error(`${name} takes one number`);
      return only;
    },
    /** @param {string} unit */
    setUnit: (unit) => setText(symbol, unit),
  };
}
