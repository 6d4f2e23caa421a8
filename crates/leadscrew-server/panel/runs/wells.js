// The names of wells, and selections of them as a plan writes them: `A1:B6, D3`.

/** @typedef {[number, number]} Well A row and a column, from 0. */

/** The rows and columns of each plate that a plan knows. @type {Record<string, Well>} */
export const FORMATS = {
  6: [2, 3],
  12: [3, 4],
  24: [4, 6],
  48: [6, 8],
  96: [8, 12],
  384: [16, 24],
  1536: [32, 48],
};

/** @param {number} row */
export const rowName = (row) => (row < 26 ? "" : "A") + String.fromCharCode(65 + (row % 26));

/** @param {Well} well */
export const wellName = ([row, column]) => `${rowName(row)}${column + 1}`;

/**
 * @param {string} name
 * @param {Well} size
 * @returns {Well | undefined}
 */
export function wellNamed(name, [rows, columns]) {
  const [, letters, number] =
    name
      .trim()
      .toUpperCase()
      .match(/^([A-Z]+)(\d+)$/) ?? [];
  const row = Array.from({ length: rows }, (_, row) => rowName(row)).indexOf(letters ?? "");
  const column = Number(number) - 1;
  return row >= 0 && column >= 0 && column < columns ? [row, column] : undefined;
}

/**
 * The names of the wells in the rectangle between two corners.
 * @param {Well} a
 * @param {Well} b
 */
export function block(a, b) {
  const names = [];
  for (let row = Math.min(a[0], b[0]); row <= Math.max(a[0], b[0]); row++)
    for (let column = Math.min(a[1], b[1]); column <= Math.max(a[1], b[1]); column++)
      names.push(wellName([row, column]));
  return names;
}

/**
 * The wells of a selection, as far as it can be read. The server says what is wrong with the rest.
 * @param {string} text
 * @param {Well} size
 */
export function readSelection(text, size) {
  const names = text.split(",").flatMap((part) => {
    const [first = "", last = first] = part.split(":");
    const [a, b] = [wellNamed(first, size), wellNamed(last, size)];
    return a && b ? block(a, b) : [];
  });
  return new Set(names);
}

/**
 * Covers the wells with blocks, each as wide as it can be and then as tall.
 * @param {Set<string>} wells
 * @param {Well} size
 */
export function writeSelection(wells, [rows, columns]) {
  const left = new Set(wells);
  const blocks = [];
  for (let row = 0; row < rows; row++) {
    for (let column = 0; column < columns; column++) {
      const first = wellName([row, column]);
      if (!left.has(first)) continue;
      let [bottom, right] = [row, column];
      while (left.has(wellName([row, right + 1]))) right++;
      while (block([bottom + 1, column], [bottom + 1, right]).every((name) => left.has(name)))
        bottom++;
      for (const name of block([row, column], [bottom, right])) left.delete(name);
      const last = wellName([bottom, right]);
      blocks.push(first === last ? first : `${first}:${last}`);
    }
  }
  return blocks.join(", ");
}
