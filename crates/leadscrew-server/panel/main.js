// Puts the panel together, once the server has said what the rig is.

import { Actions } from "./actions.js";
import { remedies } from "./advice.js";
import { byId, ignoreSecondClicks, inputById, memory, onPress, setText } from "./dom.js";
import { axisRow } from "./drive/axes.js";
import { Drive } from "./drive/drive.js";
import { bindGamepad } from "./drive/gamepad.js";
import { bindKeys } from "./drive/keys.js";
import { Pad } from "./drive/pad.js";
import { attempt, clearError, setAdviser } from "./errors.js";
import { showInstruments } from "./instruments/instruments.js";
import { Lights } from "./lights.js";
import { Link } from "./link.js";
import { watchAndLog } from "./log.js";
import { StageMap } from "./map/map.js";
import { showParts } from "./parts.js";
import { withdrawQuestion } from "./question.js";
import { showRuns } from "./runs/runs.js";
import { SettingsView } from "./settings/settings.js";
import { coordinateAxes } from "./units.js";

/** @import {Rig} from "./types.js" */

const link = new Link();
const lights = new Lights(link);

/** @param {Rig} rig */
function models({ controllers }) {
  const real = controllers.filter(({ address }) => !address.startsWith("sim:"));
  const names = controllers.map((own) =>
    real.length === 0 || real.includes(own) ? own.model : `${own.model} (simulated)`,
  );
  return `${real.length === 0 ? "Simulated:  " : ""}${names.join("  ·  ")}`;
}

/** @param {Actions} actions */
function showDrives(actions) {
  const { rig } = actions;
  const drives = rig.axes.map((axis) => new Drive(link, axis));
  byId("axes").append(...drives.map((drive) => axisRow(actions, drive)));
  byId("axes-card").hidden = drives.length === 0;
  const [x, y, z] = coordinateAxes(rig).map((axis) => drives.find((drive) => drive.axis === axis));
  bindKeys((x ?? y ?? z) ? [x, y, z] : drives);
  if (x?.canJog && y?.canJog) bindGamepad(new Pad(link, rig, [x, y], z));
}

/** @param {Rig} rig */
function build(rig) {
  byId("controllers").textContent = byId("controllers").title = models(rig);
  const actions = new Actions(link, rig);
  setAdviser((complaint) => remedies(actions, complaint));
  showDrives(actions);

  const [x, y] = coordinateAxes(rig);
  const map = x && y && new StageMap(link, rig, [x, y]);
  showInstruments(actions);
  showRuns(actions, map);
  showParts(link, rig);
  actions.catalogue.ready.then(() => new SettingsView(actions));
  // Until the first state has come, its controls could send nothing.
  link.on("live", () => document.querySelector("main")?.removeAttribute("hidden"));
}

function awaitRig() {
  let isBuilt = false;
  link.on("hello", (rig) => {
    if (!isBuilt) build(rig);
    isBuilt = true;
  });
}

function bindStop() {
  const stop = () => attempt(() => link.stop().finally(() => lights.reportStop()));
  onPress(byId("stop"), stop);
  addEventListener("keydown", (event) => event.key === "Escape" && !event.repeat && stop(), {
    capture: true,
  });
  link.on("halt", withdrawQuestion);
  link.on("dark", withdrawQuestion);
  link.on("renumbered", withdrawQuestion);
}

function showConnection() {
  let heard = new Date();
  /** @param {boolean} live */
  const show = (live) => {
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
    byId("theme").title = isDark() ? "Light theme" : "Dark theme";
  };
  apply();
  system.addEventListener("change", apply);
  byId("theme").addEventListener("click", () => {
    chosen = isDark() ? "light" : "dark";
    memory.set("theme", chosen);
    apply();
  });
}

ignoreSecondClicks();
bindTheme();
bindStop();
byId("dismiss").addEventListener("click", clearError);
awaitRig();
watchAndLog(link, () => lights.leftOn);
showConnection();
logIn();
