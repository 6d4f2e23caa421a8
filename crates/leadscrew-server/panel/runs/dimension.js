// One dimension of a scan, as a form.

import { button, html } from "../dom.js";
import { isNumber, withUnit } from "../units.js";
import { grouped } from "./scannable.js";
import { caption, field, menu, removeButton, row } from "./controls.js";
import { Unfinished } from "./launcher.js";

/** @import {Link} from "../link.js" */
/** @import {Entry} from "./scannable.js" */

/**
 * @typedef {{name: string, mode?: string, from?: string, to?: string, spacing?: string,
 *   values?: string, chosen?: string[]}} Typed What the form holds.
 */

export class DimensionForm {
  #part = menu("What to vary", []);
  #mode = menu("How the values are given", [["points"], ["step"], ["list"]]);
  #from = field("From", { placeholder: "from" });
  #to = field("To", { placeholder: "to" });
  #spacing = field("Points");
  #values = field("Values", { placeholder: "1, 2, 5, 10..50:5" });
  #range = row(this.#from, caption("to"), this.#to, this.#spacing);
  #numbers = row(this.#range, this.#values, this.#mode);
  #toggles = html("div", { class: "choices" });
  /** The words that it can take, if it takes no numbers. @type {string[]} */
  #choices = [];
  /** @type {string[] | undefined} */
  #chosen;

  /**
   * @param {Link} link
   * @param {Entry[]} entries
   * @param {Typed} typed
   * @param {{change: () => void, remove: (form: DimensionForm) => void}} on
   */
  constructor(link, entries, typed, on) {
    this.link = link;
    this.entries = entries;
    this.on = on;
    this.#part.append(...grouped(entries));
    this.#part.value = typed.name;
    this.#mode.value = typed.mode ?? "points";
    [this.#from.value, this.#to.value] = [typed.from ?? "", typed.to ?? ""];
    [this.#spacing.value, this.#values.value] = [typed.spacing ?? "11", typed.values ?? ""];
    this.#chosen = typed.chosen;
    const head = row(
      this.#part,
      removeButton("this dimension", () => on.remove(this)),
    );
    this.element = html(
      "div",
      { class: "dimension stack", role: "group" },
      head,
      this.#numbers,
      this.#toggles,
    );
    this.#part.addEventListener("input", () => {
      // Numbers that suited one part could harm the next.
      this.#from.value = this.#to.value = this.#values.value = "";
      this.#chosen = undefined;
      if (this.#mode.value === "step") this.#spacing.value = "";
      this.#findChoices();
    });
    this.#mode.addEventListener("input", () => {
      this.#spacing.value = this.#mode.value === "points" ? "11" : "";
      this.#arrange();
    });
    this.element.addEventListener("input", on.change);
    this.#findChoices();
  }

  get entry() {
    return this.entries.find(({ name }) => name === this.#part.value);
  }

  /** @type {Typed} */
  get typed() {
    const controls = [this.#part, this.#mode, this.#from, this.#to, this.#spacing, this.#values];
    const [name = "", mode, from, to, spacing, values] = controls.map(({ value }) => value);
    return { name, mode, from, to, spacing, values, chosen: this.#chosen };
  }

  /** As the command has it, such as `x=0mm..1mm:11`. */
  describe() {
    return `${this.#part.value}=${this.#valuesAsText()}`;
  }

  #valuesAsText() {
    const [name, unit] = [this.#part.value, this.entry?.unit ?? ""];
    if (this.#choices.length > 0) {
      const chosen = this.#choices.filter((choice) => this.#chosen?.includes(choice) ?? true);
      if (chosen.length === 0) throw new Unfinished(`Choose the values of ${name}.`);
      return chosen.join(",");
    }
    if (this.#mode.value === "list") {
      const items = this.#values.value
        .replaceAll("−", "-")
        .split(",")
        .map((item) => item.trim());
      if (items.join("") === "") throw new Unfinished(`List the values of ${name}.`);
      // If some have a unit, the server refuses those that lack one, since 1,5mm may mean 1.5 mm.
      const isBare = items.every((item) => item.split(/\.\.|:/, 2).every(isNumber));
      // The start of a range lends its unit to the rest.
      return items.map((item) => (isBare ? item.replace(/\.\.|$/, `${unit}$&`) : item)).join(",");
    }
    const [from = "", to = "", spacing = ""] = [this.#from, this.#to, this.#spacing].map(
      ({ value }) => value.trim(),
    );
    if (!from || !to || !spacing) throw new Unfinished(`Give the range of ${name}.`);
    if ((from + to + spacing).includes(",")) throw new Error("Write decimals with a point.");
    const range = `${withUnit(from, unit)}..${withUnit(to, unit)}`;
    if (this.#mode.value === "step")
      // A whole number with no unit would be a count.
      return `${range}:${withUnit(spacing, unit || (/^[-+]?\d+$/.test(spacing) ? ".0" : ""))}`;
    if (!/^\d+$/.test(spacing) || Number(spacing) < 2)
      throw new Error(`The points of ${name} are a whole number, 2 or more.`);
    return `${range}:${spacing}`;
  }

  /** Only its value tells a switch from a number without a unit. */
  async #findChoices() {
    const { entry } = this;
    this.#choices = entry?.choices ?? [];
    this.#arrange();
    if (!entry?.setting || entry.unit || entry.choices.length > 0) return;
    const reading = await this.link.call("get", entry.setting).catch(() => null);
    if (entry !== this.entry || typeof reading?.value !== "boolean") return;
    this.#choices = ["off", "on"];
    this.#arrange();
    this.on.change();
  }

  #arrange() {
    const [mode, hasChoices] = [this.#mode.value, this.#choices.length > 0];
    this.#numbers.hidden = hasChoices;
    this.#range.hidden = mode === "list";
    this.#values.hidden = mode !== "list";
    this.#toggles.hidden = !hasChoices;
    this.#spacing.ariaLabel = mode === "step" ? "Step" : "Points";

    const toggles = this.#choices.map((choice) => {
      const isChosen = this.#chosen?.includes(choice) ?? true;
      const toggle = button(choice, { "aria-pressed": `${isChosen}` }, () => {
        toggle.ariaPressed = `${toggle.ariaPressed !== "true"}`;
        this.#chosen = this.#choices.filter((_, index) => toggles[index]?.ariaPressed === "true");
        this.on.change();
      });
      return toggle;
    });
    this.#toggles.replaceChildren(...toggles);
  }
}
