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
    /** @param {string} controller */
    const read = async (controller) => {
      // The link says why it fails, and one that is lost comes back.
      const attempt = () => link.call("settings", { controller }).catch(() => null);
      let list;
      while (!(list = await attempt())) await new Promise((again) => setTimeout(again, 1000));
      this.#lists.set(controller, list);
    };
    this.ready = Promise.all(rig.controllers.map(({ name }) => read(name)));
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
