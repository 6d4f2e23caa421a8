// All that a rig can scan or read, by the names that a scan takes.

import { html } from "../dom.js";
import { shownUnit, symbol } from "../units.js";

/** @import {Actions} from "../actions.js" */
/** @import {Rig} from "../types.js" */

/**
 * @typedef {object} Entry
 * @property {string} name
 * @property {string} group
 * @property {string} unit That of a number which is typed without one.
 * @property {string[]} choices Its values, if they are words.
 * @property {boolean} writable
 * @property {string} [summary]
 * @property {{controller: string, name: string}} [setting] Which setting it is, if it is one.
 * @property {string} [instrument] The one that it belongs to.
 */

/**
 * @param {Actions} actions Its catalogue must be ready.
 * @returns {Entry[]}
 */
export function scannable({ rig, catalogue }) {
  const settings = rig.controllers.flatMap(({ name: controller }) =>
    catalogue.of(controller).map((setting) => ({ ...setting, controller })),
  );
  const axes = rig.axes.map((axis) => ({
    name: axis.name,
    group: "Axes",
    unit: shownUnit(axis),
    choices: [],
    writable: true,
  }));
  const selectors = rig.selectors.map(({ name, slots, labels }) => {
    const choices = Array.from({ length: slots }, (_, index) => {
      const label = labels[index];
      return label && !label.includes(",") ? label : `${index + 1}`;
    });
    return { name, group: "Selectors", unit: "", choices, writable: true };
  });

  // Most controllers have lines, which count as an instrument only if the rig file names them.
  const instruments = rig.instruments.filter(({ watched }) => watched.length > 0);
  const names = [...axes, ...selectors, ...settings].map(({ name }) => name);
  const entries = settings.map(({ controller, name, unit, ...rest }) => {
    const owner = instruments.find(
      (own) =>
        own.controller === controller && own.settings.some((short) => own.prefix + short === name),
    );
    const short = name.slice(owner?.prefix.length);
    const isUnique = names.indexOf(name) === names.lastIndexOf(name);
    const entry = {
      ...rest,
      name: owner ? `${owner.name}.${short}` : isUnique ? name : `${controller}.${name}`,
      group: owner?.name ?? `Settings of ${controller}`,
      unit: unit ?? "",
      setting: { controller, name },
      instrument: owner?.name,
    };
    return { entry, rank: !owner ? 2 : Number(!owner.watched.includes(short)) };
  });
  return [
    ...axes,
    ...selectors,
    ...entries.sort((a, b) => a.rank - b.rank).map(({ entry }) => entry),
  ];
}

/**
 * The question to ask before a scan goes on, if it switches a laser.
 * @param {Rig} rig
 * @param {string[]} dimensions Each as `pump.output=off,on`.
 */
export function laserQuestion(rig, dimensions) {
  const varied = dimensions.map((text) => text.split("=")[0]?.trim().toLowerCase());
  const lasers = rig.instruments.filter(
    ({ kind, name, controller, prefix }) =>
      kind === "laser" &&
      [`${name}.`, `${controller}.${prefix}`, prefix].some((own) =>
        varied.includes(`${own}output`.toLowerCase()),
      ),
  );
  const names = lasers.map(({ name }) => name).join(" and ");
  return (
    names && `This scan switches ${names}, and leaves it as at its last point. Is the beam safe?`
  );
}

/**
 * The options of a menu, in their groups.
 * @param {Entry[]} entries
 */
export const grouped = (entries) =>
  [...new Set(entries.map(({ group }) => group))].map((label) =>
    html(
      "optgroup",
      { label },
      ...entries
        .filter(({ group }) => group === label)
        .map(({ name, unit, summary = "" }) =>
          html(
            "option",
            { value: name, title: summary },
            unit ? `${name} (${symbol(unit)})` : name,
          ),
        ),
    ),
  );
