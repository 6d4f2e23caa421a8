// The cards of what comes with a stage: focusing aids, a loader, trajectories and I/O lines.

import { html } from "../dom.js";
import { attempt } from "../errors.js";
import { ask } from "../question.js";
import { buttons, spaced } from "../settings/control.js";
import { shownUnit, symbol } from "../units.js";
import { trend } from "./pictures.js";
import { entry, numbers } from "./typed.js";

/** @import {Card} from "./card.js" */

/** @param {Element[]} all */
const choices = (...all) => html("div", { class: "choices even" }, ...all);

/** @param {Card} card */
export function focusLock(card) {
  const [{ link }, { axis, name }] = [card.actions, card.info];
  const [held, lost] = [
    ["in_focus", "locking"],
    ["inhibited", "error"],
  ];
  card.remark(({ state }) => {
    const now = `${state?.value ?? ""}`;
    return [[now, held.includes(now) ? "good" : lost.includes(now) ? "bad" : "", spaced(now)]];
  });
  card.display(
    html(
      "div",
      { class: "figures" },
      card.figure("Error", ["error"]),
      card.figure("Light", ["sum"]),
    ),
    trend(card, ["error"], { least: 10 }),
  );
  const lock = buttons(
    `Lock of ${name}`,
    [
      [false, "Unlock"],
      [true, "Lock"],
    ],
    (on) => attempt(() => link.call(on ? "lock" : "unlock", { axis })),
  );
  card.follow(({ state }, isFresh) =>
    lock.show(state && { value: [...held, ...lost].includes(`${state.value}`) }, isFresh),
  );
  card.row("Focus", lock.element);
  card.setting("Offset", "offset");
  card.setting("Calibration", "step");
}

/** @param {Card} card */
export function autofocus(card) {
  const hint = html("p", { class: "hint" }, "A higher magnification needs a shorter search.");
  card.display(card.axisFigure(), hint);
  const ranges = ["Short", "Medium", "Long"].map((range) =>
    card.button(range, () => card.act({ search: range.toLowerCase() })),
  );
  card.row("Search", choices(...ranges));
}

/** @param {Card} card */
export function slideLoader(card) {
  const [cassette, slot] = [entry(card, "Cassette", "", "1"), entry(card, "Slot", "", "1")];
  const load = () => card.act({ load: { cassette: cassette.number(), slot: slot.number() } });
  const initialise = async () => {
    const words = "Initialising homes the arm and the stage. Is the way clear?";
    if (await ask(words, "Initialise")) await card.act("initialise_loader");
  };
  card.row("Cassette", cassette.element);
  card.row("Slot", slot.element);
  card.row(
    "Slide",
    choices(
      card.button("Load", load),
      card.button("Unload", () => card.act("unload")),
    ),
  );
  card.row("Arm", choices(card.button("Initialise…", initialise)));
}

/** @param {Card} card */
export function trajectory(card) {
  const unit = card.axis ? shownUnit(card.axis) : "counts";
  const points = html("textarea", {
    "aria-label": `Points of ${card.info.name}`,
    placeholder: "0 0\n0.5 1\n2 0",
    spellcheck: "false",
  });
  const period = entry(card, "Period", "ms", "10");
  const follow = async () => {
    const rows = points.value
      .split("\n")
      .map(numbers)
      .filter(({ length }) => length > 0);
    if (rows.some(({ length }) => length !== 2))
      throw new Error("each line takes a time and a position");
    const [times, positions] = [0, 1].map((column) => rows.map((row) => row[column]));
    await card.act({ follow: { times, positions, unit, period: period.number() / 1000 } });
  };
  const words = `Each line is seconds and a position in ${symbol(unit)}. The axis must rest at the first.`;
  card.display(card.axisFigure(), html("p", { class: "hint" }, words), points);
  card.row("Period", html("div", { class: "row" }, period.element, card.button("Follow", follow)));
}

/** @param {Card} card */
export function ioLines(card) {
  for (const line of card.info.watched) card.setting(spaced(line), line);
}
