// What the server sends, as far as the panel uses it. `openapi.json` has the whole.

/**
 * @typedef {{min: number | null, max: number | null}} Span
 * @typedef {{name: string, controller: string, unit: string, default_unit: string | null,
 *   resolution: number, tolerance: number, travel: Span, limits: Span, user_offset: number,
 *   along: {axes: Record<string, number>} | null}} AxisInfo
 * @typedef {{name: string, spans: Record<string, Span>}} Zone
 * @typedef {{
 *   controllers: {name: string, model: string, address: string}[],
 *   axes: AxisInfo[],
 *   selectors: {name: string, slots: number, labels: string[]}[],
 *   shutters: {name: string}[],
 *   zones: Zone[],
 *   positions: Record<string, Record<string, number>>,
 * }} Rig
 *
 * @typedef {{kind: string, message: string}} Failure
 * @typedef {{position: number, moving: boolean, homed: boolean | null, trusted: boolean,
 *   cure: string | null, enabled: boolean, low_limit: boolean, high_limit: boolean,
 *   fault: string | null}} Status
 * @typedef {{client: number, points: number, done: number, index: number | null, label: string,
 *   seconds_left: number}} Run
 * @typedef {{
 *   axes: Record<string, Reading<Status> & {claimed_by: string | null, speed: number | null}>,
 *   selectors: Record<string, Reading<number>>,
 *   shutters: Record<string, Reading<boolean>>,
 *   runs: Run[],
 *   revision: number,
 * }} State
 * @typedef {{event: "started" | "finished", client: number, call: string, axes: string[],
 *   params: object | null, error: Failure | null}} Activity
 * @typedef {{time: number, controller: string, direction?: string, text: string, bytes: string,
 *   problem?: string}} WireLine
 *
 * @typedef {{label: string, x: number | null, y: number | null, z: number | null}} Point
 */

/**
 * @template T
 * @typedef {{value: T | null, stale: boolean, error: Failure | null}} Reading
 */

export {};
