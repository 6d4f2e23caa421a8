// The cures that the rig's messages name, as things that the page can do.

import { inPlainWords } from "./wording.js";

/** @import {Actions} from "./actions.js" */
/** @import {Request} from "./link.js" */

/**
 * @typedef {{words: string, act: () => Promise<unknown> | void}} Remedy
 * @typedef {{message: string, kind?: string, axis?: string | null, request?: Request}} Complaint
 *
 * @typedef {object} Case A complaint, and what it is about.
 * @property {Actions} actions
 * @property {string} axis Empty if it names none.
 * @property {string | undefined} controller
 * @property {(name: string) => {controller: string, name: string} | undefined} setting
 *
 * @typedef {(about: Case, ...found: string[]) => Remedy[]} Rule
 */

/** @type {Record<string, string>} */
const SETTING_WORDS = {
  "loop closed": "Close the loop",
  "loop open": "Open the loop",
  "enabled on": "Enable it",
  "output on": "Switch the output on",
  "output off": "Switch the output off",
  "joystick off": "Switch the joystick off",
  "failed off": "Reset the card",
};

/** @type {Rule} */
function change({ actions, setting }, name, value) {
  const found = setting(name);
  const words = SETTING_WORDS[`${name} ${value}`] ?? inPlainWords(`Set ${name} to ${value}`);
  return found ? [{ words, act: () => actions.set(found.controller, found.name, value) }] : [];
}

/** @type {Rule} */
function reveal({ actions, setting }, name) {
  const found = setting(name);
  const words = `Change ${name.replaceAll("_", " ")}…`;
  return found ? [{ words, act: () => actions.reveal(found) }] : [];
}

/**
 * A rule for the axis that the words name, or else the one that the complaint is about.
 * @param {(actions: Actions, axis: string) => Remedy[]} remedies
 * @returns {Rule}
 */
const forAxis =
  (remedies) =>
  ({ actions, axis }, named = axis) =>
    actions.rig.axes.some(({ name }) => name === named) ? remedies(actions, named) : [];

/** @type {(what: "declare" | "offset", words: string) => Rule} */
const place = (what, words) =>
  forAxis((actions, axis) => [{ words, act: () => actions.reveal({ axis, what }) }]);

/** @type {[RegExp, Rule][]} */
const RULES = [
  [/\bhome it\b/, forAxis((actions, x) => [{ words: `Home ${x}`, act: () => actions.home(x) }])],
  [/declare (?:that|its position)/, place("declare", "Declare its position…")],
  [
    /if its counter is right/,
    forAxis((actions, x) => [{ words: "Accept its position", act: () => actions.accept(x) }]),
  ],
  [
    /`offset \S+=POSITION`|(?:use|give \w+(?: axis)?) an offset/,
    place("offset", "Give an offset…"),
  ],
  [
    /retract (\S+) first|(\S+) is not retracted|until (\S+) is retracted/,
    forAxis((actions, z) => [{ words: `Retract ${z}`, act: () => actions.retract(z) }]),
  ],
  [
    /`lock (\S+)=off`/,
    forAxis(({ link }, axis) => [
      { words: `Unlock ${axis}`, act: () => link.call("unlock", { axis }) },
    ]),
  ],
  [
    /lock it again/,
    forAxis(({ link }, axis) => [
      { words: `Lock ${axis}`, act: () => link.call("lock", { axis }) },
    ]),
  ],
  [
    /(?:or|;) stop\b|`stop` disarms/,
    ({ actions }) => [{ words: "Stop everything", act: () => actions.link.stop() }],
  ],
  [
    /zero its strain gauge reader/,
    ({ actions }) =>
      actions.rig.instruments
        .filter(({ kind }) => kind === "strain_gauge")
        .map((gauge) => ({ words: `Zero ${gauge.name}`, act: () => actions.zero(gauge) })),
  ],
  [
    /starts at (\S+ \S+); move it there/,
    ({ actions: { link }, axis }, start) => [
      { words: `Move ${axis} there`, act: () => link.call("move", { to: { [axis]: start } }) },
    ],
  ],
  [
    /send (PZ_SET_NTMODE) state=(\w+)/,
    ({ actions: { link }, controller }, name, state) => [
      {
        words: `Start up in ${state} mode`,
        act: () => link.call("send", { controller, name, fields: { state } }),
      },
    ],
  ],
  [/set (?:its )?`?(\w+)`? to (\w+)/, change],
  [/switch its setting `(\w+)` (on)/, change],
  [/set (led|failed)=(\w+)/, change],
  [/turn the (output) (off) first/, change],
  [/switch it off with the axis's `joystick`/, (about) => change(about, "joystick", "off")],
  [/(?:change|set) `(\w+)`(?! to )|raise (crisp_\w+)|`set \S+\.(\w+)=/, reveal],
  [/bring it below/, (about) => reveal(about, "voltage")],
  [/its `(\w+)` .*; use `set` first/, reveal],
];

/**
 * The words of the error say what is at risk, so its button is the consent.
 * @param {Actions} actions
 * @param {Complaint} complaint
 * @returns {Remedy[]}
 */
function consent({ link }, { kind, request }) {
  if (
    kind !== "needs_consent" ||
    !request ||
    !["home", "set", "act", "send"].includes(request.call)
  )
    return [];
  const words = request.call === "home" ? "Home anyway" : "Go ahead";
  return [{ words, act: () => link.call(request.call, { ...request.params, force: true }) }];
}

/**
 * What a complaint is about, going by its words and by what was asked for.
 * @param {Actions} actions
 * @param {Complaint} complaint
 * @returns {Case}
 */
function caseOf(actions, { message, request, ...complaint }) {
  const [{ rig, catalogue }, params] = [actions, request?.params ?? {}];
  const axis = complaint.axis ?? message.match(/\baxis ([^\s:]+)/)?.[1] ?? "";
  const instrument = rig.instruments.find(({ name }) => name === params.instrument);
  const part =
    rig.axes.find(({ name }) => name === axis) ??
    instrument ??
    rig.shutters.find(({ name }) => name === params.shutter);
  // Of the settings that a scan writes, the message begins with the one that was refused.
  const refused = request?.call === "set" ? params.name : (message.match(/^(\S+): /)?.[1] ?? "");
  const [owner, rival] = rig.controllers.filter(({ name }) => catalogue.find(name, refused));
  const controller = part?.controller ?? params.controller ?? (rival ? undefined : owner?.name);
  const beside = refused.replace(/[^.]*$/, "");
  /** @param {string} short A message calls a setting by its last name. */
  const setting = (short) => {
    const name = [`${axis}.`, instrument?.prefix, beside, ""]
      .map((prefix) => `${prefix}${short}`)
      .find((name) => catalogue.find(controller, name)?.writable);
    return name ? { controller, name } : undefined;
  };
  return { actions, axis, controller, setting };
}

/**
 * @param {Actions} actions
 * @param {Complaint} complaint
 */
export function remedies(actions, complaint) {
  const about = caseOf(actions, complaint);
  const advised = RULES.flatMap(([pattern, rule]) => {
    const found = complaint.message.match(pattern);
    return found ? rule(about, ...found.slice(1).filter(Boolean)) : [];
  });
  return [...consent(actions, complaint), ...advised];
}
