// Numbers as colours, on a scale whose lightness rises evenly, so that it survives colour blindness.

const STOPS = [
  [68, 1, 84],
  [62, 74, 137],
  [38, 130, 142],
  [53, 183, 121],
  [160, 218, 57],
  [253, 231, 37],
];

/** @param {number} share From 0 for the least to 1 for the most. */
export function colour(share) {
  const at = Math.min(Math.max(share, 0), 1) * (STOPS.length - 1);
  const [low = [], high = []] = [STOPS[Math.floor(at)], STOPS[Math.ceil(at)]];
  return `rgb(${low.map((own, index) => Math.round(own + ((high[index] ?? 0) - own) * (at % 1)))})`;
}

/**
 * The least and the most of some numbers.
 * @param {number[]} numbers
 * @returns {[number, number]}
 */
export const extremes = (numbers) => [Math.min(...numbers), Math.max(...numbers)];

/** @type {(value: number, range: [number, number]) => number} */
export const shareOf = (value, [least, most]) =>
  most > least ? (value - least) / (most - least) : 0.5;
