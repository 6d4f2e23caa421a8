// The table of a scan, fetched as it grows.

import { isOver } from "./runner.js";

/** @import {Runner} from "./runner.js" */
/** @import {Run, Table} from "./types.js" */

/** New rows are asked for, and so drawn, no more often than this. */
const PACE_MS = 150;

export class ScanRows {
  /** @type {Table | undefined} */
  table;
  /** The scan to follow. By default the server's latest. @type {number | undefined} */
  #id;
  /** How each scan stood when it was last looked at. @type {Map<number, string>} */
  #known = new Map();
  #isFetching = false;
  #isBehind = false;

  /**
   * @param {Runner} runner
   * @param {{rows: () => void, scan: (run: Run) => void}} on `scan` is told of each that it had not heard of.
   */
  constructor(runner, on) {
    this.link = runner.link;
    this.on = on;
    this.link.on("live", (live) => live && this.#fetch());
    runner.onChange(() => {
      for (const run of runner.runs.filter(({ call }) => call === "scan")) {
        const before = this.#known.get(run.id);
        this.#known.set(run.id, run.status);
        if (!before) {
          this.follow(run.id);
          on.scan(run);
        }
        // A point counts as done just before its row is there.
        const hasMore = isOver(run)
          ? before !== run.status
          : run.done > (this.table?.rows.length ?? 0);
        if (run.id === this.#id && hasMore) this.#fetch();
      }
    });
  }

  /** @param {number} id */
  follow(id) {
    this.#id = id;
    this.#fetch();
  }

  async #fetch() {
    this.#isBehind = true;
    if (this.#isFetching) return;
    this.#isFetching = true;
    while (this.#isBehind) {
      this.#isBehind = false;
      const held = this.table?.id === this.#id ? this.table : undefined;
      const params = { id: this.#id, from: held?.rows.length ?? 0 };
      // What is on show stays if the connection is lost, or the server has forgotten the scan.
      const reply = await this.link.call("scan_rows", params).catch(() => null);
      if (typeof reply?.id !== "number") continue;
      this.#id ??= reply.id;
      this.table = held ? { ...held, rows: held.rows.concat(reply.rows) } : reply;
      this.on.rows();
      await new Promise((resolve) => setTimeout(resolve, PACE_MS));
    }
    this.#isFetching = false;
  }
}
