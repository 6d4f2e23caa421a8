// Readings as pictures: the last minute of one, and a spot in a square.

import { html, setText, svg } from "../dom.js";
import { measured } from "../units.js";

/** @import {Readings} from "../types.js" */
/** @import {Card} from "./card.js" */

const SPAN_MS = 60_000;
/** The curve fills the width from this age on. */
const FIRST_SPAN_MS = 5000;
const SAMPLE_MS = 250;
/** Samples that are further apart are not joined. */
const GAP_MS = 2000;

/**
 * @param {Card} card
 * @param {string[]} names The first of these that can be read is drawn.
 * @param {{least: number, goal?: string[], inText?: typeof measured}} options `least` is the
 *   smallest range shown, so that noise looks like noise. `goal` is drawn as a dashed line.
 */
export function trend(card, names, { least, goal = [], inText = measured }) {
  const [curve, level] = [svg("path", { class: "curve" }), svg("path", { class: "goal" })];
  const [top, bottom, length] = [html("span"), html("span"), html("span")];
  const rules = svg("path", { class: "rules", d: "M0 0H100M0 50H100M0 100H100" });
  const box = { viewBox: "0 0 100 100", preserveAspectRatio: "none", "aria-hidden": "true" };
  /** @type {{at: number, value: number}[]} */
  let samples = [];
  /** @type {string | null | undefined} */
  let unit;
  let drawn = -Infinity;
  card.follow((_, isFresh) => {
    const [now, reading, wanted] = [performance.now(), card.first(names), card.first(goal)?.value];
    if (now - drawn < SAMPLE_MS || !reading) return;
    drawn = now;
    samples = samples.filter(({ at }) => now - at < SPAN_MS && reading.unit === unit);
    unit = reading.unit;
    if (isFresh) samples.push({ at: now, value: Number(reading.value) });

    const values = [...samples.map(({ value }) => value), Number(wanted ?? reading.value)];
    const [min, max] = [Math.min(...values), Math.max(...values)];
    const pitch = 10 ** Math.floor(Math.log10(Math.max(max - min, least, Math.abs(max) / 1e3)));
    const low = Math.floor(min / pitch + 1e-6) * pitch;
    const high = (Math.floor(max / pitch + 0.1) + 1) * pitch;
    /** @param {number} value */
    const height = (value) => ((100 * (high - value)) / (high - low)).toFixed(1);
    const span = Math.max(now - (samples[0]?.at ?? now), FIRST_SPAN_MS);
    const steps = samples.map(({ at, value }, index) => {
      const isJoined = at - (samples[index - 1]?.at ?? -Infinity) < GAP_MS;
      const across = (100 - (100 * (now - at)) / span).toFixed(2);
      return `${isJoined ? "L" : "M"}${across} ${height(value)}`;
    });
    setText(length, `last ${Math.round(span / 1000)} s`);
    curve.setAttribute("d", steps.join(""));
    level.setAttribute("d", wanted === undefined ? "" : `M0 ${height(Number(wanted))}H100`);
    setText(top, inText({ value: high, unit }));
    setText(bottom, inText({ value: low, unit }));
  });
  return html("div", { class: "trend" }, svg("svg", box, rules, level, curve), top, bottom, length);
}

/**
 * @param {Card} card
 * @param {(readings: Readings) => [number, number]} place From -1 to 1, with y upwards.
 */
export function target(card, place) {
  const spot = svg("circle", { class: "spot", r: 0.09, visibility: "hidden" });
  card.follow((readings) => {
    const [x = NaN, y = NaN] = place(readings).map((at) => Math.min(Math.max(at, -1), 1));
    spot.setAttribute("visibility", isNaN(x + y) ? "hidden" : "visible");
    if (!isNaN(x + y)) spot.setAttribute("transform", `translate(${x} ${-y})`);
  });
  const picture = svg(
    "svg",
    { viewBox: "-1 -1 2 2", "aria-hidden": "true" },
    svg("path", { class: "rules", d: "M-1 0H1M0-1V1" }),
    svg("circle", { class: "rules", r: 0.5 }),
    spot,
  );
  return html("div", { class: "target" }, picture);
}

/**
 * @param {number[][]} intensity By y and then x, from 0 to 255.
 */
export function field(intensity) {
  const canvas = html("canvas", { width: intensity[0]?.length ?? 1, height: intensity.length });
  const picture = new ImageData(canvas.width, canvas.height);
  const brightest = Math.max(...intensity.flat(), 1);
  for (const [index, value] of intensity.toReversed().flat().entries())
    picture.data.set([240, 150, 30, (255 * value) / brightest], 4 * index);
  canvas.getContext("2d")?.putImageData(picture, 0, 0);
  return canvas;
}
