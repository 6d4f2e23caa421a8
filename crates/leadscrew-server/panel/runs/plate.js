// Selecting wells of a taught plate, and running them or downloading their plan.

import { button, html } from "../dom.js";
import { attempt } from "../errors.js";
import { tasks } from "../tabs.js";
import { COORDINATES } from "../units.js";
import { download, field, menu, remember } from "./controls.js";
import { Launcher, Unfinished } from "./launcher.js";
import { WellPicker } from "./picker.js";
import { PlanReader, plan } from "./plan.js";
import { PlateLayer } from "./plate-layer.js";
import { Teaching } from "./teaching.js";
import { Tiles } from "./tiles.js";
import { readSelection, wellNamed, writeSelection } from "./wells.js";

/** @import {StageMap} from "../map/map.js" */
/** @import {Pair} from "../map/view.js" */
/** @import {Focus} from "./focus.js" */
/** @import {Stage} from "./places.js" */
/** @import {Runner} from "./runner.js" */

export class Plate {
  #select = field("Selected wells", { placeholder: "Drag over wells, or type A1:B6, D3" });
  #z = menu("Where z comes from", [
    ["wells", "from the taught wells"],
    ["map", "from the focus map"],
    ["none", "is left alone"],
  ]);
  /** @type {Pair} */
  #here = [NaN, NaN];
  /** Counts the fits, so that a late answer is not taken for the latest's. */
  #turn = 0;
  /** Those of the latest plan. @type {string[]} */
  #warnings = [];

  /**
   * @param {Stage} stage
   * @param {Runner} runner
   * @param {StageMap} map
   * @param {Focus | undefined} focus
   */
  constructor(stage, runner, map, focus) {
    const { link } = stage;
    this.stage = stage;
    this.focus = focus;
    this.readers = { plate: new PlanReader(link), route: new PlanReader(link) };
    this.store = remember(stage.key("plate"), { select: this.#select, z: this.#z });
    this.teaching = new Teaching(stage, {
      change: () => this.#fit(),
      format: () => {
        this.picker.lay(this.teaching.size);
        this.#choose(new Set());
      },
    });
    this.tiles = new Tiles(stage.key("tiles"), () => this.#showSelection());
    this.picker = new WellPicker({
      select: (wells) => this.#choose(wells),
      go: (well) => this.layer.propose(well),
    });
    this.picker.lay(this.teaching.size);
    this.layer = new PlateLayer(map, stage.axes[2], (name, extend) => {
      const well = wellNamed(name, this.teaching.size);
      if (well) this.picker.pick(well, extend);
    });
    this.launcher = new Launcher(runner, {
      call: "run",
      name: () => `${this.teaching.wellCount}-well plate`,
      key: "plate",
      options: focus ? [html("label", { class: "check grow" }, "z", this.#z)] : [],
      actions: [button("Download plan", { class: "quiet" }, () => attempt(() => this.#download()))],
      describe: async () => {
        const { points, warnings } = await this.readers.route.read(this.#plan());
        this.#warnings = warnings;
        this.layer.showTiles(this.tiles.isUsed ? points : []);
        return stage.route(points);
      },
      warnings: () => this.#warnings,
    });
    const parts = [
      this.teaching,
      this.picker,
      { element: this.#select },
      this.tiles,
      this.launcher,
    ];
    const controls = html("fieldset", { class: "live stack" }, ...parts.map((own) => own.element));
    tasks.add("Plate", html("div", { id: "plate", class: "pane task" }, controls));

    this.#select.addEventListener("input", () => this.#showSelection());
    this.#z.addEventListener("change", () => this.#fit());
    if (focus) this.#followFocus(focus);
    link.on("live", (live) => live && this.#fit());
    link.on("state", ({ axes }) => {
      const [x, y] = map.axes.map(({ name }) => axes[name]?.value?.position);
      this.#here = [x ?? NaN, y ?? NaN];
      this.#showStage();
    });
  }

  /** @param {Focus} focus Whoever begins to teach it means to use it. */
  #followFocus(focus) {
    let wasTaught = focus.isTaught;
    focus.onChange(() => {
      if (focus.isTaught !== wasTaught && this.#z.value !== "none") {
        this.#z.value = focus.isTaught ? "map" : "wells";
        this.store();
      }
      wasTaught = focus.isTaught;
      this.#fit();
    });
  }

  /** The plan of the selected wells, which is both what runs and what downloads. */
  #plan() {
    const [select, z] = [this.#select.value.trim(), this.#z.value];
    if (this.teaching.taught.all.length === 0)
      throw new Unfinished("Teach the plate, and select wells.");
    if (!select) throw new Unfinished("Select wells, or whole rows and columns.");
    return plan(
      this.teaching.asSection({ select, hasZ: z !== "none" }),
      this.tiles.asSection(),
      z === "map" && this.focus ? this.focus.asSection() : "",
    );
  }

  /** Its comments say what the command needs in order to go to the same places. */
  async #download() {
    const [{ axes }, text] = [this.stage, this.#plan()];
    const flags = COORDINATES.map((name, index) => {
      const own = axes[index]?.name ?? name;
      return own === name ? "" : ` --axis ${name}=${own}`;
    });
    const offsets = axes.flatMap((axis) =>
      axis?.user_offset ? `${axis.name} ${axis.user_offset}um` : [],
    );
    const head = [
      `# Run it with: leadscrew --rig RIG run plate.toml${flags.join("")}\n`,
      offsets.length > 0 ? `# Its positions count with these offsets: ${offsets.join(", ")}\n` : "",
    ];
    download("plate.toml", head.join("") + text);
  }

  /** Has the server lay the plate on the taught wells. */
  async #fit() {
    const [turn, { teaching, focus }, z] = [++this.#turn, this, this.#z.value];
    const taught = teaching.taught.all;
    this.#showSelection();
    // A focus map that is half taught must not take the wells off the map.
    const heights = z === "map" && focus?.fits && focus.isTaught ? focus.asSection() : "";
    const text = plan(teaching.asSection({ hasZ: z !== "none" }), heights);
    try {
      const laid = taught.length > 0 ? await this.readers.plate.read(text) : undefined;
      if (turn !== this.#turn) return;
      teaching.showFit(laid?.plate);
      this.layer.showWells(laid?.points ?? [], laid?.plate, taught);
    } catch (error) {
      if (turn !== this.#turn) return;
      teaching.showMisfit(error);
      this.layer.showWells([], undefined, taught);
    }
    this.#showStage();
  }

  /** @param {Set<string>} wells */
  #choose(wells) {
    this.#select.value = writeSelection(wells, this.teaching.size);
    this.store();
    this.#showSelection();
  }

  #showSelection() {
    const { size, taught } = this.teaching;
    const wells = readSelection(this.#select.value, size);
    this.picker.show(
      wells,
      taught.all.map(({ label }) => label),
    );
    this.layer.showSelection(wells);
    this.launcher.check();
  }

  #showStage() {
    const well = this.layer.wellAt(this.#here)?.label;
    this.picker.showStage(well);
    this.teaching.showStage(well);
  }
}
