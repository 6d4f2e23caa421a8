// Building and finding elements. Text only ever becomes text nodes, never markup.

/** @typedef {Record<string, string | number>} Attributes */

/**
 * @template {Element} E
 * @param {E} element
 * @param {Attributes} attributes
 * @param {(Node | string)[]} children
 */
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, `${value}`);
  element.append(...children);
  return element;
}

/**
 * @template {keyof HTMLElementTagNameMap} T
 * @param {T} tag
 * @param {Attributes} attributes
 * @param {(Node | string)[]} children
 */
export function html(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

/**
 * @template {keyof SVGElementTagNameMap} T
 * @param {T} tag
 * @param {Attributes} attributes
 * @param {(Node | string)[]} children
 */
export function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/**
 * @param {Node | string} content
 * @param {Attributes} attributes
 * @param {() => void} [action]
 */
export function button(content, attributes, action) {
  const made = html("button", { type: "button", ...attributes }, content);
  if (action) made.addEventListener("click", action);
  return made;
}

/** @param {string} path On a grid of 16. */
export function icon(path) {
  return svg(
    "svg",
    { class: "icon", viewBox: "0 0 16 16", "aria-hidden": "true" },
    svg("path", { d: path }),
  );
}

const GEAR = "M2 4.5h7M12 4.5h2M2 11.5h2M7 11.5h7M10.5 2.5v4M5.5 9.5v4";

/**
 * @param {string} name Whose settings it opens.
 * @param {() => void} action
 */
export const gearButton = (name, action) =>
  button(
    icon(GEAR),
    { class: "quiet", "aria-label": `Settings of ${name}`, title: "Settings" },
    action,
  );

/**
 * Acts on the press, since a finger that slides off would never make a click.
 * @param {HTMLElement} element
 * @param {() => void} action
 */
export function onPress(element, action) {
  let pressed = false;
  element.addEventListener("pointerdown", () => {
    pressed = true;
    action();
  });
  element.addEventListener("click", ({ detail }) => {
    if (!pressed || detail === 0) action();
    pressed = false;
  });
}

/**
 * A button of the class `once` takes a double click as one. The second would repeat what it does,
 * or land on whatever has just come to be in its place.
 */
export function ignoreSecondClicks() {
  /** @param {MouseEvent} event */
  const ignore = (event) => {
    if (event.detail < 2 || !(event.target instanceof Element && event.target.closest(".once")))
      return;
    event.preventDefault();
    event.stopPropagation();
  };
  addEventListener("click", ignore, { capture: true });
}

/**
 * What runs `action` once calls of it have paused, so that a burst of them costs one reading.
 * @param {() => void} action
 */
export function whenQuiet(action) {
  let timer = 0;
  return () => {
    clearTimeout(timer);
    timer = setTimeout(action, 200);
  };
}

/** @typedef {[unknown, string, string]} Chip Whether it applies, its tone and its words. */

/**
 * @param {Element} element
 * @param {Chip[]} chips
 */
export function showChips(element, chips) {
  const shown = chips.filter(([applies]) => applies);
  if (element.textContent === shown.map(([, , words]) => words).join("")) return;
  element.replaceChildren(
    ...shown.map(([, tone, words]) => html("span", { class: `chip ${tone}` }, words)),
  );
}

/**
 * @template {Element} E
 * @param {string} id
 * @param {new () => E} kind
 */
export function typed(id, kind) {
  const found = document.getElementById(id);
  if (!(found instanceof kind)) throw new Error(`the page lacks #${id}`);
  return found;
}

/** @param {string} id */
export const byId = (id) => typed(id, HTMLElement);

/** @param {string} id */
export const inputById = (id) => typed(id, HTMLInputElement);

/**
 * Waits for `work` on what is typed, and then clears the field unless more was typed meanwhile.
 * @template T
 * @param {HTMLInputElement} input
 * @param {Promise<T>} work
 * @param {() => unknown} clear
 */
export async function clearAfter(input, work, clear = () => (input.value = "")) {
  const text = input.value;
  const result = await work;
  if (input.value === text) clear();
  return result;
}

/**
 * Leaves the same text alone, so that a selection survives and a screen reader stays quiet.
 * @param {Element} element
 * @param {string} text
 */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** What this browser remembers. The panel also works where storage is forbidden. */
export const memory = {
  /** @param {string} key */
  get(key) {
    try {
      return JSON.parse(localStorage.getItem(`leadscrew.${key}`) ?? "null");
    } catch {
      return null;
    }
  },
  /**
   * @param {string} key
   * @param {unknown} value
   */
  set(key, value) {
    try {
      localStorage.setItem(`leadscrew.${key}`, JSON.stringify(value));
    } catch {
      // A browser that forbids storage only loses the remembered value.
    }
  },
};
