// The rig's warnings. All are kept in a log, and one that is new is also shown for a while.

import { byId, setText } from "./dom.js";
import { remedyButtons } from "./errors.js";
import { inPlainWords } from "./wording.js";

/** @import {Link} from "./link.js" */

const SHOWN_MS = 20_000;
const ANSWER_MS = 500;

/**
 * @param {Link} link
 * @param {(time: Date, words: string) => void} log
 */
export function showWarnings(link, log) {
  const notice = byId("warning");
  let [latest, count, connected, timer] = [-1, 0, 0, 0];
  /** What the panes' own checks have been told, and show. @type {Set<string>} */
  const foreseen = new Set();
  const hide = () => (notice.hidden = true);
  byId("dismiss-warning").addEventListener("click", hide);
  // The server begins each watch with those that it remembers, and may itself be new.
  link.on("hello", () => {
    [latest, count, connected] = [-1, 0, Date.now()];
    byId("warnings").replaceChildren();
    setText(byId("warning-count"), "");
  });
  link.on("warning", ({ number, age, text }) => {
    if (number <= latest) return;
    latest = number;
    const [time, words] = [new Date(Date.now() - age * 1000), inPlainWords(text)];
    log(time, words);
    byId("show-warnings").hidden = false;
    setText(byId("warning-count"), `${++count}`);
    // It may belong to a check whose answer is still on its way.
    if (time.getTime() >= connected) setTimeout(() => announce(text), ANSWER_MS);
  });
  link.on("foreseen", (texts) => {
    for (const text of texts) foreseen.add(inPlainWords(text));
    if (foreseen.has(byId("warning-words").textContent ?? "")) hide();
  });

  /** @param {string} text */
  function announce(text) {
    const words = inPlainWords(text);
    if (foreseen.has(words)) return;
    setText(byId("warning-words"), words);
    byId("warning-remedies").replaceChildren(...remedyButtons({ message: text }, hide));
    notice.hidden = false;
    clearTimeout(timer);
    timer = setTimeout(hide, SHOWN_MS);
  }
}
