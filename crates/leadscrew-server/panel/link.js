// The connection to the server: calls, events, and knowing when it cannot be trusted.

/** @import {Activity, Failure, Rig, State, Warning, WireLine} from "./types.js" */

/** The server speaks several times a second, so after this long the numbers are stale. */
const QUIET_MS = 2500;
/** After this long the socket is given up, and another is tried. */
const DEAD_MS = 10_000;
const RETRY_MS = 1000;
const CHECKS = ["read_list", "check_run", "check_scan"];

/** @typedef {{call: string, params: Record<string, any>}} Request */

export class CallError extends Error {
  /**
   * @param {Failure} failure
   * @param {Request} [request] What was asked for.
   */
  constructor({ kind, message, axis }, request) {
    super(message);
    this.kind = kind;
    this.axis = axis;
    this.request = request;
  }

  /**
   * Whether someone's stop or newer move is all that went wrong.
   * @param {unknown} error
   */
  static isInterruption(error) {
    return error instanceof CallError && ["stopped", "replaced"].includes(error.kind);
  }
}

/**
 * @typedef {{hello: Rig, state: State, activity: Activity, wire: WireLine[], live: boolean,
 *   locked: boolean, renumbered: Rig, marked: Rig, warning: Warning, foreseen: string[],
 *   halt: null, dark: null}} Events
 *   `locked` says whether a token was tried. After `halt`, nothing that waits its turn may go on.
 *   `dark` is anyone's Lights off. `foreseen` has the warnings in the answer to a pane's check.
 *   `renumbered` follows a change of an offset, and `marked` one of an offset or a mark.
 */

export class Link {
  /** Whether the state on show is current. */
  live = false;
  /** The server's number for this panel. */
  client = 0;
  token = "";

  /** @type {WebSocket | null} */
  #socket = null;
  /** @type {Map<number, {request: Request, begin: () => void, resolve: (result: any) => void,
   *   reject: (error: Error) => void}>} */
  #open = new Map();
  #events = new EventTarget();
  #lastId = 0;
  #heard = 0;
  /** This browser's clock minus the server's, from the least delayed message. */
  #offset = Infinity;
  /** The description that the panel was built from, which is kept up to date. @type {Rig | null} */
  #rig = null;
  /** The server's revision of that, once it has been asked for. */
  #revision = NaN;
  #stops = 0;

  constructor() {
    this.on("halt", () => this.#stops++);
    this.on("dark", () => this.#stops++);
    setInterval(() => {
      const silence = performance.now() - this.#heard;
      if (silence > QUIET_MS) this.#setLive(false);
      if (silence > DEAD_MS && this.#socket) this.#drop(this.#socket);
    }, 250);
  }

  /**
   * @template {keyof Events} K
   * @param {K} name
   * @param {(detail: Events[K]) => void} listener
   * @param {AbortSignal} [signal] Ends the listening.
   */
  on(name, listener, signal) {
    this.#events.addEventListener(
      name,
      (event) => listener(/** @type {CustomEvent} */ (event).detail),
      { signal },
    );
  }

  connect() {
    if (this.#socket) return;
    if (!/^[\w.~-]*$/.test(this.token)) return this.#emit("locked", true);
    const url = new URL("api/v1/socket", location.href);
    url.protocol = url.protocol.replace("http", "ws");
    const socket = new WebSocket(url, [
      "leadscrew",
      ...(this.token ? [`token.${this.token}`] : []),
    ]);
    [this.#socket, this.#heard, this.#offset] = [socket, performance.now(), Infinity];
    socket.onmessage = (message) => this.#receive(JSON.parse(message.data));
    socket.onclose = () => this.#drop(socket);
  }

  /**
   * Makes a call, unless it could be held up and carried out long after it was meant.
   * @param {string} call
   * @param {object} params
   * @returns {{id: number, started: Promise<void>, result: Promise<any>}}
   */
  start(call, params) {
    const id = ++this.#lastId;
    let begin = () => {};
    /** @type {Promise<void>} */
    const started = new Promise((resolve) => (begin = resolve));
    const result = new Promise((resolve, reject) => {
      if (!this.live && call !== "watch")
        throw new Error("There is no connection, so nothing was sent.");
      this.#open.set(id, { request: { call, params }, begin, resolve, reject });
      this.send({ id, call, params });
    });
    return { id, started, result };
  }

  /**
   * @param {string} call
   * @param {object} params
   */
  call(call, params) {
    return this.start(call, params).result;
  }

  /** @param {object} message */
  send(message) {
    if (this.#socket?.readyState === WebSocket.OPEN) this.#socket.send(JSON.stringify(message));
  }

  stop() {
    this.#emit("halt", null);
    return this.#urge("stop", "The stop could not be sent. Use the controller's own switch.");
  }

  /** Gives what tells whether a stop or Lights off has come since, for what must first await something. */
  watchForStop() {
    const stops = this.#stops;
    return () => stops !== this.#stops;
  }

  lightsOff() {
    this.#emit("dark", null);
    return this.#urge("lights_off", "Lights off could not be sent. Use each light's own switch.");
  }

  /**
   * Makes a call that is never refused, over HTTP if need be.
   * @param {string} call
   * @param {string} unsent What to say if that fails too.
   */
  async #urge(call, unsent) {
    if (this.live) return this.call(call, {});
    this.send({ id: ++this.#lastId, call });
    const response = await this.#fetch("POST", call).catch(() => {
      throw new Error(unsent);
    });
    if (!response.ok) throw new CallError((await response.json()).error);
  }

  /**
   * @param {string} method
   * @param {string} call
   */
  #fetch(method, call) {
    const headers = new Headers(this.token ? { Authorization: `Bearer ${this.token}` } : {});
    return fetch(`api/v1/${call}`, { method, headers, signal: AbortSignal.timeout(DEAD_MS) });
  }

  /**
   * @template {keyof Events} K
   * @param {K} name
   * @param {Events[K]} detail
   */
  #emit(name, detail) {
    this.#events.dispatchEvent(new CustomEvent(name, { detail }));
  }

  /** @param {boolean} live */
  #setLive(live) {
    if (live === this.live) return;
    this.live = live;
    this.#emit("halt", null);
    this.#emit("live", live);
  }

  /**
   * Changes the description in place, since reloading the page would end its run.
   * @param {number} revision
   */
  async #followRig(revision) {
    const rig = this.#rig;
    if (!rig || !this.live || revision === this.#revision) return;
    this.#revision = revision;
    /** @type {Rig | null} */
    const now = await this.call("rig", {}).catch(() => null);
    if (!now) this.#revision = NaN;
    if (!now || JSON.stringify(now) === JSON.stringify(rig)) return;
    const isRenumbered = JSON.stringify(now.axes) !== JSON.stringify(rig.axes);
    const axes = rig.axes.map((axis, index) => Object.assign(axis, now.axes[index]));
    Object.assign(rig, now, { axes });
    if (isRenumbered) this.#emit("renumbered", rig);
    this.#emit("marked", rig);
  }

  /** @param {any} message */
  #receive(message) {
    const now = performance.now();
    switch (message.event) {
      case "hello":
        this.client = message.client;
        if (JSON.stringify((this.#rig ??= message.rig)) !== JSON.stringify(message.rig))
          return location.reload();
        this.#revision = NaN;
        return this.#emit("hello", message.rig);
      case "state":
        // The offset may creep, because the two clocks drift.
        this.#offset = Math.min(now - message.time * 1000, this.#offset + 1);
        this.#heard = Math.max(this.#heard, message.time * 1000 + this.#offset);
        this.#emit("state", message.state);
        this.#setLive(now - this.#heard <= QUIET_MS);
        return this.#followRig(message.state.revision);
      case "started":
        if (message.client !== this.client) {
          if (message.call === "stop") this.#emit("halt", null);
          if (message.call === "lights_off") this.#emit("dark", null);
        }
        return this.#emit("activity", message);
      case "warning":
        return this.#emit("warning", message);
      case "finished":
        return this.#emit("activity", message);
      case "wire":
        return this.#emit("wire", message.lines);
    }
    const call = this.#open.get(message.id);
    if (!call || message.started) return call?.begin();
    this.#open.delete(message.id);
    if (message.error) return call.reject(new CallError(message.error, call.request));
    if (CHECKS.includes(call.request.call)) this.#emit("foreseen", message.result.warnings ?? []);
    call.resolve(message.result);
  }

  /** @param {WebSocket} socket */
  async #drop(socket) {
    socket.onmessage = socket.onclose = null;
    socket.close();
    this.#socket = null;
    this.#setLive(false);
    const lost = new Error("The connection was lost. The server stops what this panel started.");
    for (const call of this.#open.values()) call.reject(lost);
    this.#open.clear();
    // A browser does not say why a socket was refused, so an ordinary request has to find out.
    const response = await this.#fetch("GET", "rig").catch(() => null);
    if (response?.status === 401) this.#emit("locked", this.token !== "");
    else setTimeout(() => this.connect(), RETRY_MS);
  }
}
