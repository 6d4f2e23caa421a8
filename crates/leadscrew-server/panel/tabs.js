// Cards that show one of several panes.

import { button, byId } from "./dom.js";

export class Tabs {
  /** @type {{tab: HTMLElement, pane: HTMLElement, tools?: HTMLElement, onShow?: () => void}[]} */
  #all = [];

  /**
   * @param {HTMLElement} card It is hidden for as long as it has no tab to show.
   * @param {string} [last] The tab that stays behind those that are added later.
   */
  constructor(card, last) {
    this.card = card;
    this.last = last;
  }

  /**
   * The first pane that is added is shown.
   * @param {string} name
   * @param {HTMLElement} pane
   * @param {HTMLElement} [tools] Shown beside the tabs, along with the pane.
   * @param {() => void} [onShow] Called whenever the pane is asked for, or comes to the front.
   */
  add(name, pane, tools, onShow) {
    const tab = button(name, { class: "tab", role: "tab" }, () => this.#choose(tab));
    const last = this.#all.find((other) => other.tab.textContent === this.last)?.tab;
    this.#all.push({ tab, pane, tools, onShow });
    this.card.querySelector("[role=tablist]")?.insertBefore(tab, last ?? null);
    this.card.querySelector(".head")?.append(tools ?? "");
    pane.role = "tabpanel";
    pane.ariaLabel = name;
    this.card.append(pane);
    this.#choose();
    return {
      /** Brings the pane to the front, and its tab back if that was hidden. */
      show: () => {
        tab.hidden = false;
        this.#choose(tab);
      },
      /** Takes the tab away, as while its pane has nothing to show. */
      hide: () => {
        tab.hidden = true;
        this.#choose();
      },
    };
  }

  /** @param {HTMLElement} [wanted] */
  #choose(wanted) {
    const tabs = this.#all.map(({ tab }) => tab).filter((tab) => !tab.hidden);
    const chosen = wanted ?? tabs.find((tab) => tab.ariaSelected === "true") ?? tabs[0];
    this.card.hidden = !chosen;
    for (const { tab, pane, tools, onShow } of this.#all) {
      const isNew = tab.ariaSelected !== "true";
      tab.ariaSelected = `${tab === chosen}`;
      pane.hidden = tab !== chosen;
      if (tools) tools.hidden = pane.hidden;
      if (tab === chosen && (isNew || wanted)) onShow?.();
    }
  }
}

/** The large card in the middle: the map, a plot, the settings. */
export const views = new Tabs(byId("views"), "Settings");
/** The narrow card at the side, where runs are prepared. */
export const tasks = new Tabs(byId("tasks"));
