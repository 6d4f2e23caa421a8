// The cards of lasers, piezos and sensors.

import { button, html } from "../dom.js";
import { fixed, symbol } from "../units.js";
import { field, target, trend } from "./pictures.js";
import { entry, numbers } from "./typed.js";

/** @import {Measurement} from "../types.js" */
/** @import {Card} from "./card.js" */

/** A TEC has one of these, by its sensor. */
const SETPOINTS = ["setpoint", "resistance_setpoint"];
const SETTLING_SECONDS = 1800;

/** @type {(kind: string, ...parts: Element[]) => HTMLElement} */
const group = (kind, ...parts) => html("div", { class: kind }, ...parts);

/** @param {Card} card */
export function laser(card) {
  card.remark(({ output, key, interlock }) => [
    [output?.value === true, "emitting", "emitting"],
    [key?.value === false, "warn", "key off"],
    [interlock?.value === false, "warn", "interlock open"],
  ]);
  card.display(
    group(
      "figures",
      card.figure("Output", ["measured_power"], fixed(3)),
      card.figure("Diode", ["measured_current"], fixed(1)),
    ),
    trend(card, ["measured_power"], { least: 1, goal: ["power"] }),
  );
  card.setting("Power", "power", ({ current }) => !current);
  card.setting("Current", "current", ({ current }) => current);
  card.setting("Emission", "output");
  card.detail("Control", "control");
  card.detail("Key", "key");
  card.detail("Interlock closed", "interlock");
  card.detail("Wavelength", "wavelength");
  card.detail("Power limit", "power_limit");
  card.detail("Current limit", "current_limit");
}

/** @param {Card} card */
export function piezo(card) {
  const isClosed = () => card.readings.loop?.value === "closed";
  card.display(
    group("figures", card.figure("Output", ["output"], fixed(2))),
    trend(card, ["output"], { least: 1 }),
  );
  card.setting("Loop", "loop");
  card.setting("Voltage", "voltage", () => !isClosed());
  if (card.info.settings.includes("waveform_volts")) {
    const samples = entry(card, "Samples", "V", "0, 20, 40, 20");
    const interval = entry(card, "Interval", "ms", "10");
    card.follow(() => samples.setUnit(isClosed() ? "%" : "V"));
    const play = card.button("Play", async () => {
      const waveform = { samples: numbers(samples.text()), interval: interval.number() / 1000 };
      await card.act({ [isClosed() ? "play_positions" : "play_volts"]: waveform });
    });
    const end = card.button("End", () => card.act("stop_waveform"));
    const form = group(
      "waveform",
      samples.element,
      interval.element,
      group("choices even", play, end),
    );
    card.row("Waveform", html("details", {}, html("summary", {}, "Samples and interval"), form));
  }
  if (card.info.settings.includes("zeroed")) zeroing(card);
}

/** @param {Card} card */
function zeroing(card) {
  card.row(
    "Gauge",
    group(
      "choices even",
      card.button("Zero…", () => card.actions.zero(card.info)),
    ),
  );
}

/** @param {Card} card */
export function strainGauge(card) {
  const names = ["position", "voltage", "force", "signal"];
  card.display(
    group(
      "figures",
      card.figure("Reading", names, fixed(3)),
      card.figure("Signal", ["signal"], fixed(2)),
    ),
    trend(card, names, { least: 0.1 }),
  );
  card.setting("Mode", "mode");
  zeroing(card);
}

/** @param {Card} card */
export function tec(card) {
  const names = ["temperature", "resistance"];
  card.display(
    group(
      "figures",
      card.figure("Sensor", names, fixed(2)),
      card.figure("Current", ["current"], fixed(2)),
    ),
    trend(card, names, { least: 1, goal: SETPOINTS }),
  );
  card.setting("Setpoint", "setpoint", ({ resistance }) => !resistance);
  card.setting("Target", "resistance_setpoint", ({ resistance }) => resistance);
  card.setting("Output", "output");
  settling(card, names);
  card.detail("Sensor type", "sensor");
  card.detail("Current limit", "current_limit");
}

/**
 * Waiting until a TEC's reading has stayed near its setpoint.
 * @param {Card} card
 * @param {string[]} names Those of the reading.
 */
function settling(card, names) {
  const { link } = card.actions;
  const [tolerance, hold] = [entry(card, "Tolerance", "", "0.05"), entry(card, "Hold", "s", "10")];
  const cancel = button("Cancel", { class: "once", hidden: "" }, () => link.send({ cancel: call }));
  /** The last wait, its tolerance, and the setpoint at which it ended. */
  let [call, within, settledAt] = [0, 0, NaN];
  const wait = card.button("Wait", async () => {
    [settledAt, within] = [NaN, tolerance.number()];
    const settle = { tolerance: within, hold: hold.number(), timeout: SETTLING_SECONDS };
    const { id, result } = link.start("act", { instrument: card.info.name, action: { settle } });
    [call, wait.hidden, cancel.hidden] = [id, true, false];
    await result.finally(() => ([wait.hidden, cancel.hidden] = [false, true]));
    settledAt = Number(card.first(SETPOINTS)?.value);
  });
  card.remark(({ output }) => {
    const isNear = Math.abs(Number(card.first(names)?.value) - settledAt) <= within + 1e-9;
    const isKept = output?.value && card.first(SETPOINTS)?.value === settledAt;
    return [[isNear && isKept, "good", "settled"]];
  });
  card.follow(() => tolerance.setUnit(symbol(card.first(names)?.unit ?? "")));
  card.row("Within", tolerance.element);
  card.row("For", group("row", hold.element, wait, cancel));
}

/** @param {Card} card */
export function quadDetector(card) {
  const spot = target(card, ({ x_diff, y_diff, sum }) => [
    Number(x_diff?.value) / Number(sum?.value),
    Number(y_diff?.value) / Number(sum?.value),
  ]);
  const figures = group(
    "figures stacked",
    card.figure("Sum", ["sum"], fixed(3)),
    card.figure("X", ["x_diff"], fixed(3)),
    card.figure("Y", ["y_diff"], fixed(3)),
  );
  card.display(group("beside", figures, spot), trend(card, ["sum"], { least: 0.1 }));
  card.setting("Mode", "mode");
  card.setting("X output", "x_output", ({ mode }) => mode?.value === "open");
  card.setting("Y output", "y_output", ({ mode }) => mode?.value === "open");
}

/** @param {Card} card */
export function nanoTrak(card) {
  const spot = target(card, ({ x, y }) => [Number(x?.value) / 5 - 1, Number(y?.value) / 5 - 1]);
  let unit = "";
  card.watch("input", (input) => (unit = !input ? "" : input.value === "photodiode" ? "A" : "V"));
  /** It spans seven decades. @param {Measurement} signal */
  const inText = ({ value }) => {
    const prefixes = ["", "m", "µ", "n"];
    const thousands = Math.min(Math.max(Math.ceil(-Math.log10(Math.abs(Number(value))) / 3), 0), 3);
    return `${(Number(value) * 1000 ** thousands).toPrecision(4)} ${prefixes[thousands]}${unit}`;
  };
  const figures = group(
    "figures stacked",
    card.figure("Signal", ["signal"], inText),
    card.figure("X", ["x"], fixed(3)),
    card.figure("Y", ["y"], fixed(3)),
  );
  card.display(group("beside", figures, spot), trend(card, ["signal"], { least: 1e-9, inText }));
  card.setting("Mode", "mode");
  const scan = card.button("Scan the field", async () => {
    const { intensity } = await card.act("scan_field");
    spot.querySelector("canvas")?.remove();
    spot.prepend(field(intensity));
  });
  card.row("Search", group("choices even", scan));
}
