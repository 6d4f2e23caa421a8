// Which settings each controller has.

/** @import {Link} from "../link.js" */
/** @import {Rig, SettingInfo} from "../types.js" */

export class Catalogue {
  /** @type {Map<string, SettingInfo[]>} */
  #lists = new Map();

  /**
   * @param {Link} link
   * @param {Rig} rig
   */
  constructor(link, rig) {
    /** @type {Promise<void>} */
    this.ready = new Promise((resolve) => {
      const listening = new AbortController();
      let isReading = false;
      const read = async () => {
        if (isReading || !link.live) return;
        isReading = true;
        try {
          for (const { name: controller } of rig.controllers)
            this.#lists.set(controller, await link.call("settings", { controller }));
          listening.abort();
          resolve();
        } catch {
          // The banner reports a lost connection, and the next state brings another try.
          isReading = false;
        }
      };
      link.on("live", read, listening.signal);
      link.on("state", read, listening.signal);
    });
  }

  /** @param {string} controller */
  of(controller) {
    return this.#lists.get(controller) ?? [];
  }

  /**
   * @param {string} controller
   * @param {string} name
   */
  find(controller, name) {
    return this.of(controller).find((setting) => setting.name === name);
  }
}
