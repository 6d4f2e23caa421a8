// What the server sends about runs, scans and plans, as far as the panel uses it.

/** @import {Failure, Point} from "../types.js" */

/**
 * @typedef {Record<string, {position: number, unit: string}>} Positions
 * @typedef {Point & {others?: Positions}} Place What the browser keeps. `others` has further axes.
 *
 * @typedef {{id: number, call: string, name: string, client: number, detached: boolean,
 *   status: "running" | "pausing" | "paused" | "succeeded" | "failed", points: number,
 *   done: number, index: number | null, label: string, seconds_left: number, seconds?: number,
 *   error?: Failure | null}} Run A run of a list, or a scan.
 *
 * @typedef {{residuals: number[], outlier: number | null}} FocusReport
 * @typedef {{rows: number, columns: number, pitch: [number, number], rotation: number, outlier: number | null,
 *   taught: {well: string, xy: number, z: number | null}[]}} PlateReport
 * @typedef {{points: Point[], warnings: string[], plate?: PlateReport, focus_map?: FocusReport}} Plan
 *
 * @typedef {number | string | null} Cell
 * @typedef {{name: string, unit: string | null}} Column
 * @typedef {Column & {values: Cell[]}} Dimension
 * @typedef {{id: number, dimensions: Dimension[], columns: Column[], rows: Cell[][]}} Table
 */

export {};
