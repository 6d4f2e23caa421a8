// What every client has asked for, the warnings, and what crosses the serial lines.

import { byId, html, inputById } from "./dom.js";
import { showWarnings } from "./warnings.js";
import { reworded } from "./wording.js";

/** @import {Link} from "./link.js" */
/** @import {Activity, WireLine} from "./types.js" */

const MOST_LINES = 500;
/** Drawing each message as it came would leave a slow tablet no time for the Stop button. */
const WIRE_MS = 300;
/** Parameters whose values say enough. */
const OBVIOUS = ["controller", "name", "value", "instrument", "action", "selector", "shutter"];

/**
 * Adds lines, and follows them unless the user has scrolled back.
 * @param {HTMLElement} log
 * @param {HTMLElement[]} lines
 */
function append(log, lines) {
  const follows = log.scrollHeight - log.scrollTop - log.clientHeight < 30;
  log.append(...lines);
  while (log.childElementCount > MOST_LINES) log.firstElementChild?.remove();
  if (follows) log.scrollTop = log.scrollHeight;
}

/**
 * @param {string} tone
 * @param {string[]} cells
 */
const entry = (tone, ...cells) =>
  html("li", { class: tone }, ...cells.map((cell) => html("span", {}, cell)));

/**
 * Parameters without their punctuation: `to x 1.5mm`.
 * @param {unknown} value
 * @returns {string}
 */
function spelled(value) {
  if (Array.isArray(value)) return value.map(spelled).join(" ");
  if (typeof value !== "object")
    return `${value}`.replace(/\d+\.\d{7,}/g, (long) => `${Number(Number(long).toPrecision(9))}`);
  const pairs = Object.entries(value ?? {}).map(([key, part]) => [key, spelled(part)]);
  return pairs
    .flatMap(([key = "", text]) => (!text ? [] : OBVIOUS.includes(key) ? text : [key, text]))
    .join(" ");
}

/**
 * @param {string} call
 * @param {Activity["params"]} params
 * @param {string[]} axes
 */
function subject(call, params, axes) {
  if (call === "scan") return spelled(params?.dimensions ?? axes);
  if (call === "run" || !params) return params?.name ?? axes.join(" ");
  // The id of a task means nothing to a reader.
  return spelled({ ...params, id: null });
}

/**
 * @param {Activity} activity
 * @param {boolean} isOwn
 * @param {string} leftOn What a stop leaves on.
 */
function activityLine({ event, client, call, axes, params, error }, isOwn, leftOn) {
  const outcome =
    event === "started"
      ? ""
      : error
        ? `: ${reworded(error.message)}`
        : call === "claim"
          ? ": released"
          : `: done${call === "stop" && leftOn ? `, but ${leftOn}` : ""}`;
  const words = `${`${call} ${subject(call, params, axes)}`.trim()}${outcome}`;
  const time = new Date().toLocaleTimeString("en-GB");
  return entry(
    error && error.kind !== "stopped" ? "bad" : "",
    time,
    isOwn ? "this panel" : `client ${client}`,
    words,
  );
}

/** @param {WireLine} line */
function wireLine({ time, controller, direction, text, bytes, problem }) {
  const arrow = direction === "to_controller" ? "→" : "←";
  return entry(
    problem ? "bad" : (direction ?? ""),
    time.toFixed(3),
    `${arrow} ${controller}`,
    text,
    bytes,
  );
}

/**
 * Shows the logs, and keeps the panel watching. The wire is asked for only while it is on show.
 * @param {Link} link
 * @param {() => string} leftOn
 */
export function watchAndLog(link, leftOn) {
  const [activity, wire, filter, pause] = [
    byId("activity"),
    byId("wire"),
    inputById("filter"),
    inputById("pause"),
  ];
  const warnings = byId("warnings");
  showWarnings(link, (time, words) =>
    append(warnings, [entry("warn", time.toLocaleTimeString("en-GB"), "warning", words)]),
  );
  let watching = 0;
  const watch = () => {
    link.send({ cancel: watching });
    const { id, result } = link.start("watch", {
      wire: !wire.hidden && !pause.checked,
      warnings: true,
    });
    // The banner reports a lost connection. A call over the rate limit is tried again.
    result.catch(
      (error) => error.kind === "busy" && setTimeout(() => id === watching && watch(), 1000),
    );
    watching = id;
    if (!pause.checked) wire.replaceChildren();
  };
  link.on("hello", watch);
  pause.addEventListener("change", watch);
  for (const shown of [activity, warnings, wire]) {
    byId(`show-${shown.id}`).addEventListener("click", () => {
      for (const log of [activity, warnings, wire]) {
        log.hidden = log !== shown;
        byId(`show-${log.id}`).setAttribute("aria-pressed", `${log === shown}`);
      }
      byId("wire-controls").hidden = wire.hidden;
      shown.scrollTop = shown.scrollHeight;
      watch();
    });
  }

  /** @param {Element} line */
  const matches = (line) =>
    (line.textContent ?? "").toLowerCase().includes(filter.value.toLowerCase());
  filter.addEventListener("input", () =>
    [...wire.children].forEach((line) => line.toggleAttribute("hidden", !matches(line))),
  );
  /** @type {WireLine[]} */
  let waiting = [];
  const flush = () => {
    const lines = waiting.splice(0).map(wireLine).filter(matches);
    if (!pause.checked) append(wire, lines);
  };
  link.on("wire", (lines) => {
    if (waiting.length === 0) setTimeout(() => requestAnimationFrame(flush), WIRE_MS);
    waiting = [...waiting, ...lines].slice(-MOST_LINES);
  });

  /** The line of each call in progress, which its outcome replaces. @type {Map<string, HTMLElement>} */
  const open = new Map();
  link.on("live", () => open.clear());
  link.on("activity", (call) => {
    const [key, line] = [
      `${call.client} ${call.call} ${JSON.stringify(call.params)}`,
      activityLine(call, call.client === link.client, leftOn()),
    ];
    open.get(key)?.remove();
    if (call.event === "started") open.set(key, line);
    else open.delete(key);
    append(activity, [line]);
  });
}
