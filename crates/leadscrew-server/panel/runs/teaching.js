// Teaching a plate: which kind it is, and where some of its wells are.

import { clearAfter, html, setText } from "../dom.js";
import { attempt, inWords } from "../errors.js";
import { withUnit } from "../units.js";
import { Status, caption, counted, field, fold, menu, row } from "./controls.js";
import { remember, signed } from "./controls.js";
import { KeptPlaces } from "./places.js";
import { section } from "./plan.js";
import { fillTable } from "./table.js";
import { FORMATS, wellName, wellNamed } from "./wells.js";

/** @import {Stage} from "./places.js" */
/** @import {PlateReport} from "./types.js" */
/** @import {Well} from "./wells.js" */

/** So many taught wells settle the plate's place, turn, mirroring and tilt. */
const ENOUGH = 3;

export class Teaching {
  #format = menu(
    "Plate format",
    Object.keys(FORMATS).map((wells) => [wells, `${wells} wells`]),
  );
  #pitch = field("Pitch", { class: "short", placeholder: "usual" });
  #towards = menu("Row B lies towards", [
    ["-y", "towards −y"],
    ["+y", "towards +y"],
  ]);
  #towardsRow = row(caption("Row B lies"), this.#towards);
  #name = field("Well to teach", { class: "short", maxlength: 4 });
  #teachButton = html("button", { class: "once" });
  #advice = new Status("advice");
  #table = html("table", { id: "taught-wells" });
  #fold = fold("Teach");
  element = this.#fold.element;
  /** The well that the stage is in. @type {string | undefined} */
  #here;

  /**
   * @param {Stage} stage
   * @param {{change: () => void, format: () => void}} on
   */
  constructor(stage, on) {
    const [format, pitch, towards] = [this.#format, this.#pitch, this.#towards];
    this.stage = stage;
    format.value = "96";
    const store = remember(stage.key("plate.shape"), { format, pitch, towards });
    // A12 of one format is not where A12 of another is, so each has taught wells of its own.
    this.taught = new KeptPlaces(stage, `wells.${format.value}`, on.change);
    format.addEventListener("change", () => {
      pitch.value = "";
      store();
      this.taught.open(`wells.${format.value}`);
      on.format();
    });
    for (const control of [format, pitch, towards]) control.addEventListener("change", on.change);

    const form = html(
      "form",
      { class: "row" },
      caption("This is well"),
      this.#name,
      this.#teachButton,
    );
    form.addEventListener("submit", (event) => {
      event.preventDefault();
      attempt(() => this.#teach());
    });
    this.#name.addEventListener("input", () => this.showStage(this.#here));
    this.#fold.body.append(
      row(format, caption("Pitch"), pitch, caption("mm")),
      form,
      this.#advice.element,
      this.#towardsRow,
      html("div", { class: "scroll" }, this.#table),
    );
    this.element.open = this.taught.all.length < ENOUGH;
  }

  /** @type {Well} */
  get size() {
    return FORMATS[this.#format.value] ?? [8, 12];
  }

  get wellCount() {
    return Number(this.#format.value);
  }

  /**
   * As part of a plan.
   * @param {{select?: string, hasZ: boolean}} options
   */
  asSection({ select, hasZ }) {
    const taught = this.taught.all.map((well) => (hasZ ? well : { ...well, z: null }));
    const keys = {
      wells: this.wellCount,
      pitch: withUnit(this.#pitch.value, "mm"),
      select,
      rows_towards: taught.length < ENOUGH ? this.#towards.value : undefined,
    };
    return section("plate", keys, taught);
  }

  /** @param {PlateReport | undefined} report */
  showFit(report) {
    const [{ stage, taught }, { length }] = [this, this.taught.all];
    this.#towardsRow.hidden = length === 0 || length >= ENOUGH;
    fillTable(this.#table, taught.all, stage.axes, {
      actions: (well) => taught.buttons(well),
      outlier: report?.outlier,
      note: (_, index) => {
        const miss = length > ENOUGH && report?.taught[index];
        if (!miss) return "";
        const height = miss.z === null ? "" : `, z ${signed(miss.z)} µm`;
        return `${miss.xy.toFixed(1)} µm from the fit${height}`;
      },
    });
    const turned = report && length > 1 ? `, turned ${signed(report.rotation)}°` : "";
    setText(this.#fold.gist, length > 0 ? `${counted(length, "well")}${turned}` : "");
    const outlier = taught.all[report?.outlier ?? -1]?.label;
    if (outlier) {
      this.#advice.say(`The z of ${outlier} is an outlier. Teach it again, or remove it.`, "warn");
      this.element.open = true;
    } else if (length < ENOUGH) {
      const steps = `Drive to the centre of ${this.#nextCorner}${stage.axes[2] ? ", focus," : ""}`;
      this.#advice.say(`${steps} and teach it. Three corners give the plate’s turn and tilt.`);
    } else this.#advice.say(length === ENOUGH ? "A fourth well would check these three." : "");
    this.showStage(this.#here);
  }

  /** @param {unknown} error Why the server cannot lay a plate on the taught wells. */
  showMisfit(error) {
    this.showFit(undefined);
    this.#advice.say(inWords(error), "bad");
    setText(this.#fold.gist, "The wells do not fit");
    this.element.open = true;
  }

  /**
   * Suggests the well to teach.
   * @param {string | undefined} here The one that the stage is in.
   */
  showStage(here) {
    this.#here = here;
    // Until the plate's turn is known, the well that the stage seems to be in may be its neighbour.
    const isSure = this.taught.all.length >= ENOUGH;
    this.#name.placeholder = (isSure && here) || (this.#nextCorner ?? "");
    setText(this.#teachButton, `Teach ${this.#wanted}`.trim());
  }

  get #wanted() {
    return this.#name.value.trim().toUpperCase() || this.#name.placeholder;
  }

  get #nextCorner() {
    const [bottom, right] = [this.size[0] - 1, this.size[1] - 1];
    const corners = [
      wellName([0, 0]),
      wellName([0, right]),
      wellName([bottom, 0]),
      wellName([bottom, right]),
    ];
    return corners.find((name) => !this.taught.all.some(({ label }) => label === name));
  }

  async #teach() {
    const [well, [rows, columns]] = [wellNamed(this.#wanted, this.size), this.size];
    if (!well) throw new Error(`Name a well from A1 to ${wellName([rows - 1, columns - 1])}.`);
    this.taught.put(await clearAfter(this.#name, this.stage.here(wellName(well))));
  }
}
