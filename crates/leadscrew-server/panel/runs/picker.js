// A plate as it lies in the hand, on which wells are selected by mouse, finger or keyboard.

import { html } from "../dom.js";
import { block, rowName, wellName } from "./wells.js";

/** @import {Well} from "./wells.js" */

/** The row of the columns' numbers, and the column of the rows' letters. */
const HEAD = -1;
/** @type {Record<string, Well>} */
const ARROWS = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] };

export class WellPicker {
  element = html("div", {
    class: "wells",
    role: "grid",
    tabindex: 0,
    "aria-label": "Wells",
    "aria-multiselectable": "true",
    title: "Click or drag. Arrows move, Space selects, Shift extends, and Enter goes to the well",
  });
  /** @type {Well} */
  #size = [0, 0];
  /** @type {Set<string>} */
  #selected = new Set();
  /** @type {Map<string, HTMLElement>} */
  #cells = new Map();
  /** @type {Well} */
  #cursor = [0, 0];
  /** Where a range begins, what was selected before it, and whether it adds to that.
   * @type {{from: Well, before: Set<string>, adds: boolean} | null} */
  #range = null;

  /** @param {{select: (wells: Set<string>) => void, go: (well: string) => void}} on */
  constructor(on) {
    this.on = on;
    const { element } = this;
    element.addEventListener("pointerdown", (event) => {
      if (event.button !== 0) return;
      element.setPointerCapture(event.pointerId);
      this.pick(this.#under(event), event.shiftKey);
    });
    element.addEventListener("pointermove", (event) => {
      const at = element.hasPointerCapture(event.pointerId) && this.#under(event);
      if (at && `${at}` !== `${this.#cursor}`) this.pick(at, true);
    });
    element.addEventListener("keydown", (event) => this.#press(event));
  }

  /** @param {Well} size */
  lay([rows, columns]) {
    [this.#size, this.#cells, this.#range] = [[rows, columns], new Map(), null];
    const every = Math.ceil(columns / 16);
    /** @type {(at: Well) => HTMLElement} */
    const cell = ([row, column]) => {
      const id = `well-${row + 1}-${column + 1}`;
      if (row !== HEAD && column !== HEAD) {
        const name = wellName([row, column]);
        const made = html("span", { id, role: "gridcell", "aria-label": name });
        this.#cells.set(name, made);
        return made;
      }
      const [role, what, text, index] =
        row === HEAD
          ? ["columnheader", "Column", `${column + 1}`, column]
          : ["rowheader", "Row", rowName(row), row];
      if (index === HEAD) return html("span", { id, role, "aria-label": "All wells" }, "◢");
      return html("span", { id, role, "aria-label": `${what} ${text}` }, index % every ? "" : text);
    };
    /** @type {(count: number) => number[]} */
    const indices = (count) => Array.from({ length: count + 1 }, (_, index) => index + HEAD);
    this.element.style.setProperty("--columns", `${columns}`);
    this.element.replaceChildren(
      ...indices(rows).map((row) =>
        html("div", { role: "row" }, ...indices(columns).map((column) => cell([row, column]))),
      ),
    );
    this.#point([0, 0]);
  }

  /**
   * @param {Set<string>} selected
   * @param {string[]} taught
   */
  show(selected, taught) {
    const isSame =
      selected.size === this.#selected.size &&
      [...selected].every((own) => this.#selected.has(own));
    if (!isSame) this.#range = null;
    this.#selected = selected;
    for (const [name, cell] of this.#cells) {
      cell.ariaSelected = `${selected.has(name)}`;
      cell.classList.toggle("taught", taught.includes(name));
    }
  }

  /** @param {string | undefined} well The one that the stage is in. */
  showStage(well) {
    const cell = this.#cells.get(well ?? "");
    if (cell?.classList.contains("here")) return;
    this.element.querySelector(".here")?.classList.remove("here");
    cell?.classList.add("here");
  }

  /**
   * Toggles a well, or all that a heading stands for, or stretches the last range to it.
   * @param {Well} at
   * @param {boolean} extend
   */
  pick(at, extend) {
    if (!extend || !this.#range) {
      const adds = !this.#between(at, at).every((name) => this.#selected.has(name));
      this.#range = { from: at, before: this.#selected, adds };
    }
    const { from, before, adds } = this.#range;
    this.#selected = new Set(before);
    for (const name of this.#between(from, at)) this.#selected[adds ? "add" : "delete"](name);
    this.#point(at);
    this.on.select(this.#selected);
  }

  /**
   * A range that begins on a heading takes whole rows or columns.
   * @param {Well} from
   * @param {Well} to
   */
  #between(from, to) {
    /** @type {(index: 0 | 1) => Well} */
    const ends = (index) =>
      from[index] === HEAD ? [0, this.#size[index] - 1] : [from[index], Math.max(to[index], 0)];
    const [[top, bottom], [left, right]] = [ends(0), ends(1)];
    return block([top, left], [bottom, right]);
  }

  /** @type {(at: Well) => Well} */
  #within([row, column]) {
    const [rows, columns] = this.#size;
    return [Math.min(Math.max(row, HEAD), rows - 1), Math.min(Math.max(column, HEAD), columns - 1)];
  }

  /** @param {PointerEvent} event */
  #under({ clientX, clientY }) {
    const first = this.#cells.get("A1")?.getBoundingClientRect() ?? new DOMRect();
    const { right, bottom } = this.element.getBoundingClientRect();
    const [rows, columns] = this.#size;
    return this.#within([
      Math.floor(((clientY - first.top) / (bottom - first.top)) * rows),
      Math.floor(((clientX - first.left) / (right - first.left)) * columns),
    ]);
  }

  /** @param {Well} at */
  #point(at) {
    const id = `well-${at[0] + 1}-${at[1] + 1}`;
    this.#cursor = at;
    this.element.querySelector(".cursor")?.classList.remove("cursor");
    this.element.querySelector(`#${id}`)?.classList.add("cursor");
    this.element.setAttribute("aria-activedescendant", id);
  }

  /** @param {KeyboardEvent} event */
  #press(event) {
    const [step, [row, column]] = [ARROWS[event.key], this.#cursor];
    if (step) {
      const next = this.#within([row + step[0], column + step[1]]);
      if (event.shiftKey) {
        this.#range ??= { from: this.#cursor, before: this.#selected, adds: true };
        this.pick(next, true);
      } else {
        this.#range = null;
        this.#point(next);
      }
    } else if (event.key === " ") this.pick(this.#cursor, false);
    else if (event.key === "Enter" && !this.#cursor.includes(HEAD))
      this.on.go(wellName(this.#cursor));
    else return;
    event.preventDefault();
  }
}
