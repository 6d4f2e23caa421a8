// What the server sends, as far as the panel uses it. `openapi.json` has the whole.

/**
 * @typedef {{min: number | null, max: number | null}} Span
 * @typedef {{name: string, controller: string, unit: string, default_unit: string | null,
 *   resolution: number, tolerance: number, travel: Span, limits: Span, user_offset: number,
 *   jog_speeds: Span | null, along: {axes: Record<string, number>} | null}} AxisInfo
 * @typedef {{name: string, kind: string, controller: string, axis: string | null, prefix: string,
 *   settings: string[], watched: string[]}} InstrumentInfo
 * @typedef {{name: string, summary: string, writable: boolean, unit: string | null,
 *   choices: string[], hazard: string | null}} SettingInfo
 * @typedef {{name: string, spans: Record<string, Span>}} Zone
 * @typedef {{
 *   controllers: {name: string, model: string, address: string}[],
 *   axes: AxisInfo[],
 *   selectors: {name: string, slots: number, labels: string[]}[],
 *   shutters: {name: string, controller: string}[],
 *   instruments: InstrumentInfo[],
 *   retract: {axis: string, safe: Span, before: string[], beyond: number} | null,
 *   zones: Zone[],
 *   positions: Record<string, Record<string, number>>,
 * }} Rig
 *
 * @typedef {{kind: string, message: string, axis?: string | null}} Failure
 * @typedef {{value: unknown, unit?: string | null}} Measurement
 * @typedef {Record<string, Measurement | undefined>} Readings
 * @typedef {{position: number, moving: boolean, homed: boolean | null, trusted: boolean,
 *   cure: string | null, enabled: boolean, low_limit: boolean, high_limit: boolean,
 *   fault: string | null}} Status
 * @typedef {{
 *   axes: Record<string, Reading<Status> & {claimed_by: string | null, speed: number | null}>,
 *   selectors: Record<string, Reading<number>>,
 *   shutters: Record<string, Reading<boolean>>,
 *   instruments: Record<string, Reading<Readings>>,
 *   runs: import("./runs/types.js").Run[],
 *   revision: number,
 * }} State
 * @typedef {{event: "started" | "finished", client: number, call: string, axes: string[],
 *   params: Record<string, any> | null, error: Failure | null}} Activity
 * @typedef {{number: number, age: number, text: string}} Warning
 * @typedef {{time: number, controller: string, direction?: string, text: string, bytes: string,
 *   problem?: string}} WireLine
 *
 * @typedef {{label: string, x: number | null, y: number | null, z: number | null,
 *   channel?: string, parts?: Record<string, string>}} Point
 */

/**
 * @template T
 * @typedef {{value: T | null, stale: boolean, error: Failure | null}} Reading
 */

export {};
