// Plans as TOML. The server lays them out, and the same text is what the user downloads.

import { COORDINATES } from "../units.js";

/** @import {Link} from "../link.js" */
/** @import {Point} from "../types.js" */
/** @import {Plan} from "./types.js" */

/**
 * @param {string} name
 * @param {Record<string, string | number | string[] | undefined>} keys Empty ones are left out.
 * @param {Point[]} taught
 */
export function section(name, keys, taught = []) {
  const given = Object.entries(keys).filter(([, value]) => value !== undefined && value !== "");
  const lines = [
    ...given.map(([key, value]) => `${key} = ${JSON.stringify(value)}`),
    ...taught.map((point) => `taught.${point.label} = ${inline(point)}`),
  ];
  return `\n[${name}]\n${lines.join("\n")}\n`;
}

/** @param {Omit<Point, "label">} point */
export function inline(point) {
  const given = COORDINATES.filter((name) => point[name] !== null);
  return `{ ${given.map((name) => `${name} = "${point[name]}um"`).join(", ")} }`;
}

/** @param {string[]} sections */
export const plan = (...sections) => `version = 1\n${sections.join("")}`;

/** Has the server read plans, and does not ask about the same one twice in a row. */
export class PlanReader {
  /** @type {{text: string, read: Promise<Plan>} | null} */
  #last = null;

  /** @param {Link} link */
  constructor(link) {
    this.link = link;
    link.on("live", () => (this.#last = null));
  }

  /** @param {string} text */
  read(text) {
    if (this.#last?.text === text) return this.#last.read;
    const content = btoa(String.fromCharCode(...new TextEncoder().encode(text)));
    /** @type {Promise<Plan>} */
    const read = this.link.call("read_list", { content, warnings: true });
    this.#last = { text, read };
    read.catch((error) => {
      // The user has not seen the text, so its lines mean nothing to them.
      error.message = error.message.replace(/^line \d+: [\w.]+: /, "");
      if (this.#last?.read === read) this.#last = null;
    });
    return read;
  }
}
