// Errors, in words, with a button for each cure.

import { button, byId } from "./dom.js";
import { CallError } from "./link.js";
import { inPlainWords } from "./wording.js";

/** @import {Complaint, Remedy} from "./advice.js" */

/** @type {(complaint: Complaint) => Remedy[]} */
let advise = () => [];

/** @param {typeof advise} adviser It needs the rig, which is not known at first. */
export function setAdviser(adviser) {
  advise = adviser;
}

/** @param {unknown} error */
export const inWords = (error) => inPlainWords(error instanceof Error ? error.message : `${error}`);

/**
 * @param {Complaint} complaint
 * @param {() => void} [onUse]
 */
export const remedyButtons = (complaint, onUse) =>
  advise(complaint).map(({ words, act }) =>
    button(words, { class: "remedy once" }, () => {
      onUse?.();
      attempt(async () => act());
    }),
  );

/** @param {unknown} error */
export function showError(error) {
  const refusal = [error, error instanceof Error && error.cause].find(
    (each) => each instanceof CallError,
  );
  byId("error-words").textContent = inWords(error);
  byId("remedies").replaceChildren(...(refusal ? remedyButtons(refusal) : []));
  byId("error").hidden = false;
}

export function clearError() {
  byId("error").hidden = true;
  byId("error-words").textContent = "";
}

/**
 * Does what the user asked for, and shows why if it fails. A stop is not shown as a failure.
 * @param {() => Promise<unknown>} action
 */
export async function attempt(action) {
  clearError();
  try {
    await action();
  } catch (error) {
    if (!CallError.isInterruption(error)) showError(error);
  }
}
