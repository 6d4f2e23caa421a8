// The arrow keys. They are off until asked for, because people also scroll with them.

import { byId, inputById, memory } from "../dom.js";

/** @import {Drive} from "./drive.js" */

const KEYS = [
  { down: "ArrowLeft", up: "ArrowRight", shown: "← →" },
  { down: "ArrowDown", up: "ArrowUp", shown: "↓ ↑" },
  { down: "PageDown", up: "PageUp", shown: "PgDn PgUp" },
];

/** @param {(Drive | undefined)[]} drives Those for the three pairs of keys. */
export function bindKeys(drives) {
  const [enabled, help] = [inputById("keys"), byId("keys-help")];
  const pairs = KEYS.flatMap((keys, index) => {
    const drive = drives[index];
    return drive ? [{ ...keys, drive }] : [];
  });
  const steps = pairs.map(({ shown, drive }) => `${shown} ${drive.axis.name}`).join(", ");
  help.textContent = `${steps}. Tap to step; hold with Shift to jog.`;
  enabled.checked = memory.get("keys") === true;
  help.hidden = !enabled.checked;
  enabled.addEventListener("change", () => {
    memory.set("keys", enabled.checked);
    help.hidden = !enabled.checked;
  });

  addEventListener("keydown", (event) => {
    const pair = pairs.find(({ down, up }) => event.key === down || event.key === up);
    const target = event.target instanceof Element ? event.target : document.body;
    const isTaken = target.matches("input:not([type=checkbox]), textarea, select, .log");
    if (!pair || !enabled.checked || isTaken || event.defaultPrevented) return;
    if (event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    if (event.repeat) return;
    const sign = event.key === pair.up ? 1 : -1;
    if (event.shiftKey) pair.drive.press(sign);
    else pair.drive.step(sign);
  });
  addEventListener("keyup", (event) => {
    for (const { down, up, drive } of pairs) {
      if ([down, up, "Shift", "Meta"].includes(event.key)) drive.release();
    }
  });
}
