// A card for each instrument.

import { byId } from "../dom.js";
import { views } from "../tabs.js";
import { autofocus, focusLock, ioLines, slideLoader, trajectory } from "./accessories.js";
import { Card } from "./card.js";
import { laser, nanoTrak, piezo, quadDetector, strainGauge, tec } from "./photonics.js";

/** @import {Actions} from "../actions.js" */

/** In the order of the cards. @type {[string, string, (card: Card) => void][]} */
const KINDS = [
  ["laser", "Laser", laser],
  ["tec", "Temperature", tec],
  ["quad_detector", "Quad detector", quadDetector],
  ["nanotrak", "NanoTrak", nanoTrak],
  ["piezo", "Piezo", piezo],
  ["strain_gauge", "Strain gauge", strainGauge],
  ["focus_lock", "Focus lock", focusLock],
  ["autofocus", "Autofocus", autofocus],
  ["slide_loader", "Slide loader", slideLoader],
  ["trajectory", "Trajectory", trajectory],
  ["io_lines", "I/O lines", ioLines],
];

/**
 * The tab takes its place at once, and its cards follow when the settings are known.
 * @param {Actions} actions
 */
export async function showInstruments(actions) {
  // Nearly every controller has I/O lines. Those that the rig file does not name are only settings.
  const shown = actions.rig.instruments.filter(
    ({ kind, watched }) => kind !== "io_lines" || watched.length > 0,
  );
  if (shown.length === 0) return;
  views.add("Instruments", byId("instruments"));
  await actions.catalogue.ready;
  for (const [kind, words, fill] of KINDS) {
    for (const info of shown.filter((own) => own.kind === kind)) {
      const card = new Card(actions, info, words);
      fill(card);
      byId("instruments").append(card.element);
    }
  }
}
