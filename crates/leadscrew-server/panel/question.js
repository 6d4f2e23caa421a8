// Asking before something that cannot be taken back. A modal dialog would cover the Stop button.

import { byId } from "./dom.js";

/** @type {((isAgreed: boolean) => void) | null} */
let settle = null;

/** @param {boolean} isAgreed */
function answer(isAgreed) {
  byId("question").hidden = true;
  byId("question-words").textContent = "";
  settle?.(isAgreed);
  settle = null;
}

/** Answers no to the question that is open, if any is. */
export const withdrawQuestion = () => answer(false);

/**
 * Whether the user agrees. A stop, Lights off, an offset, a lost connection or another question
 * answers no.
 * @param {string} words
 * @param {string} agreement The words on the button, such as "Switch on".
 * @param {string} label Its name for a screen reader.
 * @returns {Promise<boolean>}
 */
export function ask(words, agreement, label = agreement) {
  withdrawQuestion();
  byId("question-words").textContent = words;
  byId("agree").textContent = agreement;
  byId("agree").ariaLabel = label;
  byId("question").hidden = false;
  byId("disagree").focus({ preventScroll: true });
  return new Promise((resolve) => (settle = resolve));
}

byId("agree").addEventListener("click", () => answer(true));
byId("disagree").addEventListener("click", withdrawQuestion);
