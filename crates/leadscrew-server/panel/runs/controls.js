// The controls that the panes for runs are made of.

import { button, html, icon, memory, setText } from "../dom.js";

/** @import {Attributes} from "../dom.js" */

/**
 * @param {string} label
 * @param {Attributes} attributes
 */
export const field = (label, attributes = {}) =>
  html("input", { "aria-label": label, autocomplete: "off", spellcheck: "false", ...attributes });

/**
 * @param {string} label
 * @param {string[][]} options Each is a value, and its words if they differ.
 */
export const menu = (label, options) =>
  html(
    "select",
    { "aria-label": label },
    ...options.map(([value = "", words = value]) => html("option", { value }, words)),
  );

/**
 * @param {string} words
 * @param {string} title
 */
export function checkbox(words, title) {
  const box = html("input", { type: "checkbox" });
  return { box, label: html("label", { class: "check", title }, box, words) };
}

/** @type {(...children: (Node | string)[]) => HTMLElement} */
export const row = (...children) => html("div", { class: "row" }, ...children);

/** @param {string} words */
export const caption = (words) => html("span", { class: "check" }, words);

/** @type {(what: string, action: () => void) => HTMLElement} */
export const removeButton = (what, action) =>
  button(
    icon("M4 4l8 8M12 4l-8 8"),
    { class: "quiet once", "aria-label": `Remove ${what}` },
    action,
  );

/** A line of words that a screen reader announces when they change. */
export class Status {
  /** @param {string} kind */
  constructor(kind) {
    this.kind = kind;
    this.element = html("p", { class: `hint ${kind}`, role: "status" });
  }

  /**
   * @param {string} words
   * @param {"" | "good" | "warn" | "bad"} tone
   */
  say(words, tone = "") {
    setText(this.element, words);
    this.element.className = `hint ${this.kind} ${tone}`;
  }
}

/**
 * A part of a pane that folds away, and then tells in a few words what it holds.
 * @param {string} title
 */
export function fold(title) {
  const gist = html("span", { class: "hint" });
  const summary = html("summary", {}, html("h3", {}, title), gist);
  const body = html("div", { class: "stack" });
  return { gist, body, element: html("details", { class: "fold" }, summary, body) };
}

/**
 * Fills controls as they were last left, and gives what stores them as they are.
 * @param {string} key
 * @param {Record<string, HTMLInputElement | HTMLSelectElement>} controls
 */
export function remember(key, controls) {
  const [stored, entries] = [memory.get(key) ?? {}, Object.entries(controls)];
  for (const [name, control] of entries.filter(([name]) => name in stored)) {
    if (control instanceof HTMLInputElement && control.type === "checkbox")
      control.checked = stored[name] === true;
    else control.value = stored[name];
  }
  const store = () => {
    const values = entries.map(([name, control]) => [
      name,
      control instanceof HTMLInputElement && control.type === "checkbox"
        ? control.checked
        : control.value,
    ]);
    memory.set(key, Object.fromEntries(values));
  };
  for (const [, control] of entries) control.addEventListener("change", store);
  return store;
}

/** @param {number} value */
export const signed = (value) =>
  value
    .toFixed(2)
    .replace(/^(?=\d)/, "+")
    .replace(/^.(?=0\.00$)/, "")
    .replace("-", "−");

/** @type {(count: number, noun: string) => string} */
export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

/**
 * @param {string} name
 * @param {string} text
 */
export function download(name, text) {
  const href = URL.createObjectURL(new Blob([text], { type: "application/octet-stream" }));
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
