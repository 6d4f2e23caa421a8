// Puts the panel together, once the server has said what the rig is.

import { axisRow } from "./drive/axes.js";
import { byId, inputById, memory, setText } from "./dom.js";
import { Drive } from "./drive/drive.js";
import { attempt, clearError } from "./errors.js";
import { bindKeys } from "./drive/keys.js";
import { Link } from "./link.js";
import { List } from "./list.js";
import { watchAndLog } from "./log.js";
import { StageMap } from "./map/map.js";
import { pointLayer } from "./map/points.js";
import { showMarks } from "./marks.js";
import { showParts } from "./parts.js";
import { withdrawQuestion } from "./question.js";
import { tasks } from "./tabs.js";
import { coordinateAxes } from "./units.js";

/** @import {Rig} from "./types.js" */

const link = new Link();
/** @type {Drive[]} */
let drives = [];

/** @param {Rig} rig */
function build(rig) {
  const controllers = rig.controllers.map(({ model, address }) =>
    address.startsWith("sim:") ? `${model} (simulated)` : model,
  );
  byId("controllers").textContent = controllers.join("  ·  ");
  drives = rig.axes.map((axis) => new Drive(link, axis));
  byId("axes").append(...drives.map(axisRow));
  byId("axes-card").hidden = drives.length === 0;
  const coordinates = coordinateAxes(rig);
  bindKeys(
    coordinates.some(Boolean)
      ? coordinates.map((axis) => drives.find((drive) => drive.axis === axis))
      : drives,
  );

  const [x, y] = coordinates;
  const map = x && y && new StageMap(link, rig, [x, y]);
  const [showList, showMarked] = [pointLayer(map, "list"), pointLayer(map, "marks")];
  const list = new List(link, rig, showList);
  if (coordinates.some(Boolean)) tasks.add("List", byId("list-card"));
  showMarks(link, rig, {
    show: showMarked,
    use: (marks) => list.load("Marks", marks),
  });
  showParts(link, rig);
  document.querySelector("main")?.removeAttribute("hidden");
}

function awaitRig() {
  let isBuilt = false;
  link.on("hello", (rig) => {
    if (!isBuilt) build(rig);
    isBuilt = true;
  });
}

function bindStop() {
  const stop = () => {
    for (const drive of drives) drive.halt();
    withdrawQuestion();
    attempt(() => link.stop());
  };
  // Stop acts on the press, since a finger that slides off would never make a click.
  let pressed = false;
  byId("stop").addEventListener("pointerdown", () => {
    pressed = true;
    stop();
  });
  byId("stop").addEventListener("click", ({ detail }) => {
    if (!pressed || detail === 0) stop();
    pressed = false;
  });
  addEventListener("keydown", (event) => event.key === "Escape" && !event.repeat && stop(), {
    capture: true,
  });
  // Steps that wait their turn must not outlive another client's stop.
  link.on("activity", ({ event, call, client }) => {
    if (event === "started" && call === "stop" && client !== link.client)
      drives.forEach((drive) => drive.halt());
  });
}

function showConnection() {
  let heard = new Date();
  /** @param {boolean} live */
  const show = (live) => {
    withdrawQuestion();
    document.body.classList.toggle("offline", !live);
    for (const fieldset of document.querySelectorAll("fieldset.live"))
      fieldset.toggleAttribute("disabled", !live);
    setText(byId("link"), live ? "Live" : "Offline");
    byId("lost").hidden = live;
    byId("lost").textContent =
      `Connection lost. These numbers are from ${heard.toLocaleTimeString("en-GB")}, and the rig may have moved since. Trying again…`;
  };
  link.on("state", () => link.live && (heard = new Date()));
  link.on("live", show);
}

/** The token lives as long as the tab. A link may carry it after `#token=`, which is never sent. */
function logIn() {
  link.token =
    new URLSearchParams(location.hash.slice(1)).get("token") ??
    sessionStorage.getItem("token") ??
    "";
  history.replaceState(null, "", location.pathname);
  link.on("hello", () => {
    byId("login").hidden = true;
    if (link.token) sessionStorage.setItem("token", link.token);
  });
  link.on("locked", (tried) => {
    byId("login-words").textContent = tried
      ? "That token is wrong."
      : "This server needs its token.";
    byId("login").hidden = false;
    setText(byId("link"), "Locked");
    inputById("token").select();
  });
  byId("login").addEventListener("submit", (event) => {
    event.preventDefault();
    link.token = inputById("token").value.trim();
    link.connect();
  });
  link.connect();
}

function bindTheme() {
  const system = matchMedia("(prefers-color-scheme: dark)");
  let chosen = memory.get("theme");
  const isDark = () => (chosen ? chosen === "dark" : system.matches);
  const apply = () => {
    document.documentElement.style.colorScheme = isDark() ? "dark" : "light";
    setText(byId("theme"), isDark() ? "Light" : "Dark");
  };
  apply();
  system.addEventListener("change", apply);
  byId("theme").addEventListener("click", () => {
    chosen = isDark() ? "light" : "dark";
    memory.set("theme", chosen);
    apply();
  });
}

bindTheme();
bindStop();
byId("dismiss").addEventListener("click", clearError);
awaitRig();
watchAndLog(link);
showConnection();
logIn();
