// Errors, in words.

import { byId } from "./dom.js";
import { CallError } from "./link.js";

/** @param {unknown} error */
export function inWords(error) {
  const words = error instanceof Error ? error.message : `${error}`;
  return words.charAt(0).toUpperCase() + words.slice(1);
}

/** @param {unknown} error */
export function showError(error) {
  byId("error-words").textContent = inWords(error);
  byId("error").hidden = false;
}

export function clearError() {
  byId("error").hidden = true;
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
    if (!(error instanceof CallError && ["stopped", "replaced"].includes(error.kind)))
      showError(error);
  }
}
