// Building a scan: what to vary, and what to read at each point.

import { button, html, memory } from "../dom.js";
import { tasks } from "../tabs.js";
import { grouped, laserQuestion, scannable } from "./scannable.js";
import { checkbox, menu, remember, removeButton } from "./controls.js";
import { DimensionForm } from "./dimension.js";
import { Launcher, Unfinished } from "./launcher.js";

/** @import {Actions} from "../actions.js" */
/** @import {Entry} from "./scannable.js" */
/** @import {Typed} from "./dimension.js" */
/** @import {Stage} from "./places.js" */
/** @import {Runner} from "./runner.js" */

export class ScanForm {
  /** @type {Entry[]} */
  #entries = [];
  /** The outermost first. @type {DimensionForm[]} */
  #dimensions = [];
  /** @type {string[]} */
  #read = [];
  #forms = html("div", { class: "stack" });
  #order = html("p", { class: "hint" });
  #readings = html("div", { class: "readings" });
  #addReading = menu("Add a reading", []);
  #snake = checkbox("Snake", "Each inner dimension goes back the way it came");

  /**
   * @param {Stage} stage
   * @param {Runner} runner
   * @param {Actions} actions
   */
  constructor(stage, runner, actions) {
    this.link = stage.link;
    this.key = stage.key("scan");
    remember(stage.key("scan.snake"), { snake: this.#snake.box });
    this.launcher = new Launcher(runner, {
      call: "scan",
      name: () => `Scan of ${this.#dimensions.map(({ typed }) => typed.name).join(" × ")}`,
      key: "scan",
      options: [this.#snake.label],
      describe: () => this.#describe(),
      danger: () => laserQuestion(stage.rig, this.#describe().dimensions),
    });
    this.#addReading.addEventListener("change", () => {
      this.#read = [...new Set([...this.#read, this.#addReading.value])];
      this.#addReading.value = "";
      this.#changed();
    });
    const add = button("Add a dimension", { class: "quiet add" }, () => {
      this.#add();
      this.#changed();
    });
    const controls = html(
      "fieldset",
      { class: "live stack" },
      html("div", { class: "row title" }, html("h3", {}, "Vary"), add),
      this.#forms,
      this.#order,
      html("div", { class: "row title" }, html("h3", {}, "Read"), this.#addReading),
      this.#readings,
      this.launcher.element,
    );
    tasks.add("Scan", html("div", { id: "scan", class: "pane task" }, controls));
    actions.catalogue.ready.then(() => this.#fill(scannable(actions)));
  }

  /**
   * Brings back the last scan, as far as the rig has its parts.
   * @param {Entry[]} entries
   */
  #fill(entries) {
    const readable = entries.filter(({ setting }) => setting);
    const measured = readable.find(
      ({ writable, unit, instrument }) => !writable && unit && instrument,
    );
    /** @type {{dimensions?: Typed[], read?: string[]}} */
    const { dimensions = [], read = measured ? [measured.name] : [] } = memory.get(this.key) ?? {};
    const has = (/** @type {string} */ name) => entries.some((entry) => entry.name === name);
    [this.#entries, this.#read] = [entries, read.filter(has)];
    dimensions.filter(({ name }) => has(name)).forEach((typed) => this.#add(typed));
    if (this.#dimensions.length === 0) this.#add();
    this.#addReading.replaceChildren(
      html("option", { value: "", hidden: "" }, "Add a reading"),
      ...grouped(readable.toSorted((a, b) => Number(a.writable) - Number(b.writable))),
    );
    this.#show();
  }

  /** @param {Typed} [typed] By default, the first part that is not yet varied. */
  #add(typed) {
    const writable = this.#entries.filter(({ writable }) => writable);
    // A first dimension of off and on would look like the instrument's own switch.
    const free = writable.find(
      (entry) =>
        !entry.name.endsWith(".output") && !this.#dimensions.some((own) => own.entry === entry),
    );
    typed ??= free && { name: free.name };
    if (!typed) return;
    const form = new DimensionForm(this.link, writable, typed, {
      change: () => this.#changed(),
      remove: (form) => {
        this.#dimensions = this.#dimensions.filter((other) => other !== form);
        form.element.remove();
        this.#changed();
      },
    });
    this.#dimensions.push(form);
    this.#forms.append(form.element);
  }

  #changed() {
    memory.set(this.key, {
      dimensions: this.#dimensions.map(({ typed }) => typed),
      read: this.#read,
    });
    this.#show();
  }

  #show() {
    const dimensions = this.#dimensions;
    dimensions.forEach(({ element }, index) => (element.ariaLabel = `Dimension ${index + 1}`));
    this.#order.textContent =
      dimensions.length > 1 ? `${dimensions.at(-1)?.typed.name} changes fastest.` : "";
    this.#snake.label.hidden = dimensions.length < 2;
    const chips = this.#read.map((name) => {
      const remove = removeButton(name, () => {
        this.#read = this.#read.filter((other) => other !== name);
        this.#changed();
      });
      return html("span", { class: "reading" }, name, remove);
    });
    const none = html(
      "p",
      { class: "hint" },
      "With no reading, only the positions reached are logged.",
    );
    this.#readings.replaceChildren(...(chips.length > 0 ? chips : [none]));
    this.launcher.check();
  }

  #describe() {
    if (this.#dimensions.length === 0) throw new Unfinished("Add a dimension.");
    return {
      dimensions: this.#dimensions.map((form) => form.describe()),
      read: this.#read,
      snake: this.#snake.box.checked,
    };
  }
}
