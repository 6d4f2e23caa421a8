// Selectors and shutters. A button is lit by what the controller reports, not by being pressed.

import { button, byId, html } from "./dom.js";
import { attempt } from "./errors.js";

/** @import {Link} from "./link.js" */
/** @import {Reading, Rig, State} from "./types.js" */

/**
 * @template T
 * @param {Link} link
 * @param {string} name
 * @param {[T, string][]} choices
 * @param {(state: State) => Reading<T> | undefined} read
 * @param {(value: T) => Promise<unknown>} choose
 */
function partRow(link, name, choices, read, choose) {
  const buttons = choices.map(([value, label]) =>
    button(label, {}, () => attempt(() => choose(value))),
  );
  const row = html(
    "div",
    { class: "part", role: "group", "aria-label": name },
    html("h3", { title: name }, name),
    html("div", { class: "choices" }, ...buttons),
  );
  link.on("state", (state) => {
    const reading = read(state);
    row.classList.toggle("stale", reading?.stale);
    row.title = reading?.error?.message ?? "";
    buttons.forEach((made, index) =>
      made.setAttribute(
        "aria-pressed",
        `${!reading?.stale && choices[index]?.[0] === reading?.value}`,
      ),
    );
  });
  return row;
}

/**
 * @param {Link} link
 * @param {Rig} rig
 */
export function showParts(link, rig) {
  const selectors = rig.selectors.map(({ name, slots, labels }) => {
    /** @type {[number, string][]} */
    const choices = Array.from({ length: slots }, (_, index) => [
      index + 1,
      labels[index] || `${index + 1}`,
    ]);
    return partRow(
      link,
      name,
      choices,
      (state) => state.selectors[name],
      (slot) => link.call("select", { selector: name, slot }),
    );
  });
  const shutters = rig.shutters.map(({ name }) => {
    /** @type {[boolean, string][]} */
    const choices = [
      [false, "Closed"],
      [true, "Open"],
    ];
    return partRow(
      link,
      name,
      choices,
      (state) => state.shutters[name],
      (open) => link.call("set_open", { shutter: name, open }),
    );
  });
  for (const row of shutters) row.classList.add("shutter");
  byId("parts").append(...selectors, ...shutters);
  byId("parts-card").hidden = selectors.length + shutters.length === 0;
  if (selectors.length === 0 || shutters.length === 0)
    byId("parts-title").textContent = selectors.length > 0 ? "Selectors" : "Shutters";
}
