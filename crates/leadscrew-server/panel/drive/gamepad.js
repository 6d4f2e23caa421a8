// A gamepad. Its left stick works the pad and its right one the focus, while a shoulder is held.

import { byId, inputById, memory, setText } from "../dom.js";
import { Notches, RINGS } from "./notches.js";

/** @import {Hold} from "./hold.js" */
/** @import {Pad} from "./pad.js" */

const POLL_MS = 30;
/** A gamepad whose radio has dropped out keeps its last report. A hand is seldom this still. */
const FROZEN_MS = 1000;
/** In the standard layout. */
const SHOULDERS = [4, 5];

class Reader {
  /** @type {Hold | null} */
  #hold = null;
  #focusNotches = new Notches();
  /** Which gamepad is being read. */
  #identity = "";
  /** Whether the shoulders have been seen up since the last hold, which a stuck one never is. */
  #isReady = false;
  #report = { timestamp: NaN, at: 0 };
  /** Why the last hold ended, if that was not the user's doing. */
  #mishap = "";

  /** @param {Pad} pad */
  constructor(pad) {
    this.pad = pad;
  }

  drop() {
    this.#hold?.end();
    [this.#hold, this.#isReady] = [null, false];
  }

  /** Acts on the latest report, and says what the user should know. */
  poll() {
    const all = navigator.getGamepads().filter((gamepad) => gamepad?.connected);
    const gamepad = all.find((gamepad) => gamepad?.mapping === "standard");
    const identity = gamepad ? `${gamepad.index} ${gamepad.id}` : "";
    const isWatched = document.hasFocus() && !document.hidden && this.pad.link.live;
    if (identity !== this.#identity || !isWatched || this.#hold?.isOver) this.drop();
    this.#identity = identity;
    if (!gamepad)
      return all.length > 0 ? "Its layout is not the standard one" : "None found. Press a button";
    if (!isWatched) return "It works while this page is live and in front";

    const [x = 0, y = 0, , z = 0] = gamepad.axes;
    const isCentred = Math.max(Math.hypot(x, y), Math.abs(z)) < (RINGS[0]?.from ?? 0);
    if (gamepad.timestamp !== this.#report.timestamp || isCentred)
      this.#report = { timestamp: gamepad.timestamp, at: performance.now() };
    if (!SHOULDERS.some((index) => gamepad.buttons[index]?.pressed)) {
      this.drop();
      [this.#isReady, this.#mishap] = [true, ""];
      return "Hold a shoulder button to move";
    }
    if (this.#hold && performance.now() - this.#report.at > FROZEN_MS) {
      this.drop();
      this.#mishap = "It fell silent. ";
    }
    if (!this.#isReady) return `${this.#mishap}Let go, and hold again`;
    if (!this.#hold && !isCentred) return "Centre the sticks first";
    this.#steer((this.#hold ??= this.pad.grab()), x, -y, -z);
    return "The sticks are live";
  }

  /** @type {(hold: Hold, x: number, y: number, z: number) => void} */
  #steer(hold, x, y, z) {
    const { focus } = this.pad;
    const [, share] = this.#focusNotches.shares(0, z);
    this.pad.push(hold, x, y);
    if (focus?.canJog) hold.steer([[focus, share * focus.speed]]);
  }
}

/**
 * It is off until asked for, because a gamepad may be plugged in for another program.
 * @param {Pad} pad
 */
export function bindGamepad(pad) {
  const [enabled, words, reader] = [inputById("gamepad"), byId("gamepad-words"), new Reader(pad)];
  // Some browsers offer gamepads only to localhost and over TLS.
  byId("gamepad-label").hidden = !("getGamepads" in navigator);
  if (byId("gamepad-label").hidden) return;
  let timer = 0;
  const poll = () => {
    try {
      setText(words, reader.poll());
    } catch (error) {
      reader.drop();
      setText(words, `${error}`);
    }
  };
  const apply = () => {
    clearInterval(timer);
    reader.drop();
    setText(words, "");
    if (enabled.checked) timer = setInterval(poll, POLL_MS);
  };
  enabled.checked = memory.get("gamepad") === true;
  enabled.addEventListener("change", () => {
    memory.set("gamepad", enabled.checked);
    apply();
  });
  addEventListener("gamepaddisconnected", () => reader.drop());
  apply();
}
