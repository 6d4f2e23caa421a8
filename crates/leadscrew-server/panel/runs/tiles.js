// The grid of tiles in each well.

import { html, setText } from "../dom.js";
import { withUnit } from "../units.js";
import { caption, field, fold, remember, row } from "./controls.js";
import { Unfinished } from "./launcher.js";
import { section } from "./plan.js";

export class Tiles {
  #form = {
    columns: field("Columns of tiles", { type: "number", min: 1, value: 1 }),
    rows: field("Rows of tiles", { type: "number", min: 1, value: 1 }),
    width: field("Width of the field", { placeholder: "width" }),
    height: field("Height of the field", { placeholder: "height" }),
    overlap: field("Overlap", { value: 10 }),
  };
  #fold = fold("Tiles");
  element = this.#fold.element;

  /**
   * @param {string} key
   * @param {() => void} changed
   */
  constructor(key, changed) {
    const { columns, rows, width, height, overlap } = this.#form;
    remember(key, this.#form);
    const fields = [
      [caption("In each well"), row(columns, "×", rows)],
      [caption("Field (µm)"), row(width, "×", height)],
      [caption("Overlap (%)"), row(overlap)],
    ];
    this.#fold.body.append(html("div", { class: "fields" }, ...fields.flat()));
    const sumUp = () =>
      setText(
        this.#fold.gist,
        this.isUsed ? `${columns.value} × ${rows.value} in each well` : "none",
      );
    sumUp();
    this.element.addEventListener("input", () => {
      sumUp();
      changed();
    });
  }

  get isUsed() {
    return Number(this.#form.rows.value) * Number(this.#form.columns.value) !== 1;
  }

  /** As part of a plan. */
  asSection() {
    if (!this.isUsed) return "";
    const { columns, rows, width, height, overlap } = this.#form;
    const field = [withUnit(width.value, "um"), withUnit(height.value, "um")];
    if (field.includes(""))
      throw new Unfinished("Give the width and height of the camera’s field, under Tiles.");
    const counts = { rows: Number(rows.value), columns: Number(columns.value) };
    return section("grid", { ...counts, field, overlap: withUnit(overlap.value, "%") });
  }
}
