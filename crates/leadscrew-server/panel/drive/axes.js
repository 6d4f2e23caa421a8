// One row for each axis: its position, its state and its controls.

import { button, gearButton, html, icon, setText, showChips } from "../dom.js";
import { attempt, inWords, remedyButtons } from "../errors.js";
import { brief, digits, distance, reach, shownUnit, symbol } from "../units.js";

/** @import {Actions} from "../actions.js" */
/** @import {Chip} from "../dom.js" */
/** @import {Drive} from "./drive.js" */
/** @import {AxisInfo, State} from "../types.js" */

const ICONS = {
  jogDown: "M8 4 4 8l4 4M13 4 9 8l4 4",
  jogUp: "M8 4l4 4-4 4M3 4l4 4-4 4",
  stepDown: "M3.5 8h9",
  stepUp: "M3.5 8h9M8 3.5v9",
  home: "M2 8l6-5 6 5M4 7v6h8V7",
};

/** Homing is not always the cure, and only the rig knows when it is. */
const UNTRUSTED = "Its counter has lost its origin";

/**
 * What is out of the ordinary, each with how much it matters.
 * @param {State["axes"][string]} reading
 * @returns {Chip[]}
 */
function remarks({ value, stale, error, claimed_by }) {
  return [
    [stale, "warn", error ? "no reading" : "stale"],
    [value?.moving && !stale, "busy", "moving"],
    [claimed_by, "busy", "claimed"],
    [value?.homed === false, "warn", "not homed"],
    [value?.trusted === false, "bad", "untrusted"],
    [value?.enabled === false, "bad", "disabled"],
    [value?.low_limit, "bad", "lower switch"],
    [value?.high_limit, "bad", "upper switch"],
    [value?.fault, "bad", "fault"],
  ];
}

/**
 * A button that jogs while a pointer, Space or Enter holds it down.
 * @param {Drive} drive
 * @param {number} sign
 */
function jogButton(drive, sign) {
  const name = `Jog ${drive.axis.name} ${sign > 0 ? "up" : "down"}`;
  const made = button(icon(sign > 0 ? ICONS.jogUp : ICONS.jogDown), {
    class: "jog",
    "aria-label": name,
    title: "Hold to jog",
  });
  made.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    made.setPointerCapture(event.pointerId);
    drive.press(sign);
  });
  made.addEventListener("keydown", (event) => {
    if (![" ", "Enter"].includes(event.key)) return;
    event.preventDefault();
    if (!event.repeat) drive.press(sign);
  });
  for (const end of ["pointerup", "pointercancel", "lostpointercapture", "keyup"]) {
    made.addEventListener(end, () => drive.release());
  }
  // Pressing another jog button takes the focus from this one, and must not end the new jog.
  made.addEventListener("blur", ({ relatedTarget: next }) => {
    if (!(next instanceof Element && next.matches(".jog:active"))) drive.release();
  });
  made.addEventListener("contextmenu", (event) => event.preventDefault());
  return made;
}

/** @param {Drive} drive */
function stepControls(drive) {
  const { axis } = drive;
  const sizes = drive.sizes.map(
    (size) => new Option(distance(axis, size), `${size}`, false, size === drive.size),
  );
  const size = html(
    "select",
    {
      "aria-label": `Step of ${axis.name}`,
      title: "The size of a step, which also sets the jog speed",
    },
    ...sizes,
  );
  size.addEventListener("change", () => drive.choose(Number(size.value)));
  return html(
    "div",
    { class: "joined" },
    drive.canJog ? jogButton(drive, -1) : "",
    button(icon(ICONS.stepDown), { "aria-label": `Step ${axis.name} down`, title: "Step" }, () =>
      drive.step(-1),
    ),
    size,
    button(icon(ICONS.stepUp), { "aria-label": `Step ${axis.name} up`, title: "Step" }, () =>
      drive.step(1),
    ),
    drive.canJog ? jogButton(drive, 1) : "",
  );
}

/** @param {Drive} drive */
function goTo(drive) {
  const { axis, link } = drive;
  const placeholder = axis.default_unit ? symbol(axis.default_unit) : `0 ${symbol(axis.unit)}`;
  const title = "A position with its unit";
  const target = html("input", {
    "aria-label": `Target of ${axis.name}`,
    placeholder,
    title,
    required: "",
    autocomplete: "off",
    autocapitalize: "off",
  });
  const form = html(
    "form",
    { class: "joined go" },
    target,
    html("button", { "aria-label": `Move ${axis.name}` }, "Go"),
  );
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    drive.halt();
    attempt(() => link.call("move", { to: { [axis.name]: target.value } }));
  });
  return form;
}

/**
 * What is wrong with an axis, in words and with a button for each cure.
 * @param {Actions} actions
 * @param {AxisInfo} axis
 */
function trouble({ link }, { name }) {
  const [words, cures] = [html("p", { class: "hint" }), html("div", { class: "row cures" })];
  link.on("state", ({ axes }) => {
    const { value, error } = axes[name] ?? {};
    const doubt = value?.cure && `${UNTRUSTED}; ${value.cure}.`;
    const message = error?.message ?? value?.fault ?? doubt ?? "";
    setText(words, inWords(message));
    const advice = value?.enabled === false && !error ? "; set `enabled` to on" : "";
    const buttons = remedyButtons({ message: message + advice, axis: name });
    if (cures.textContent !== buttons.map((made) => made.textContent).join(""))
      cures.replaceChildren(...buttons);
  });
  return [words, cures];
}

/**
 * Where the axis is between its limits, or else along its travel.
 * @param {AxisInfo} axis
 */
function gauge(axis) {
  const { min, max } = reach(axis);
  if (min === null || max === null || min >= max) return null;
  const needle = html("i");
  /** @param {number} end */
  const label = (end) => html("span", {}, brief(axis, end));
  return {
    element: html("div", { class: "gauge" }, label(min), html("div", {}, needle), label(max)),
    /** @param {number} value */
    show: (value) =>
      (needle.style.left = `${Math.min(Math.max((value - min) / (max - min), 0), 1) * 100}%`),
  };
}

/**
 * @param {Actions} actions
 * @param {Drive} drive
 */
export function axisRow(actions, drive) {
  const { axis, link } = drive;
  const number = html(
    "output",
    { "aria-label": `Position of ${axis.name}`, "aria-live": "off" },
    "–",
  );
  const [chips, speed] = [html("span", { class: "chips" }), html("span", { class: "speed" })];
  const home = button(icon(ICONS.home), { "aria-label": `Home ${axis.name}`, title: "Home" }, () =>
    attempt(() => actions.home(axis.name)),
  );
  const gear = gearButton(axis.name, () => actions.reveal({ axis: axis.name }));
  const lockName =
    actions.rig.instruments.find((own) => own.kind === "focus_lock" && own.axis === axis.name)
      ?.name ?? "";
  const place = axis.along
    ? `Along ${Object.keys(axis.along.axes).join(" and ")}`
    : `On ${axis.controller}`;
  let span = gauge(axis);
  link.on("renumbered", () => {
    const old = span;
    span = gauge(axis);
    old?.element.replaceWith(span?.element ?? "");
  });
  const readout = html(
    "span",
    { class: "readout" },
    number,
    html("small", {}, symbol(shownUnit(axis))),
  );
  const controls = html(
    "div",
    { class: "row" },
    stepControls(drive),
    goTo(drive),
    axis.along ? "" : home,
  );
  const row = html(
    "div",
    { class: "axis", role: "group", "aria-label": `Axis ${axis.name}` },
    html("div", { class: "title" }, html("h3", { title: place }, axis.name), gear, chips, readout),
    html("div", { class: "title" }, speed, span?.element ?? ""),
    controls,
    ...trouble(actions, axis),
  );

  const showSpeed = () =>
    setText(speed, drive.canJog ? `jog ${distance(axis, drive.speed)}/s` : "");
  showSpeed();
  controls.addEventListener("change", showSpeed);
  link.on("state", ({ axes, instruments }) => {
    const reading = axes[axis.name];
    if (!reading) return;
    row.classList.toggle("stale", reading.stale);
    if (reading.value) {
      setText(number, digits(axis, reading.value.position));
      span?.show(reading.value.position);
    }
    const lock = instruments[lockName]?.value?.state?.value;
    showChips(chips, [...remarks(reading), [lock === "in_focus", "good", "locked"]]);
    chips.title = reading.claimed_by ? `Claimed by ${reading.claimed_by}` : "";
    showSpeed();
  });
  return row;
}
