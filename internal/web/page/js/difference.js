// Where the eye sees a match's difference. Several positions can explain it, and
// an alert's `at` is merely the lowest. The report's chart.Difference does the same.

/**
 * @import { Kind } from "./types.js"
 * @typedef {{kind: Kind, at?: number, pattern?: number[], points?: {price: number}[]}} Difference
 */

/** @type {WeakMap<Difference, number>} */
const known = new WeakMap();

/**
 * The position, from 0, that leaves the best fit.
 * @param {Difference} match
 */
export function focus(match) {
  const { kind, at = 0, pattern, points } = match;
  if (kind === "exact" || !pattern || !points) return at;
  const prices = points.map((point) => point.price);
  const position = known.get(match) ?? search(pattern, prices, kind, at);
  known.set(match, position);
  return position;
}

/**
 * @param {number[]} pattern
 * @param {number[]} prices
 * @param {Kind} kind
 * @param {number} at
 */
function search(pattern, prices, kind, at) {
  // An alert does not say which trees its rule compared, so keep all that hold.
  const trees = [1, -1].filter((tree) => explains(pattern, prices, kind, at, tree));
  let [best, bestFit] = [at, moments(pattern, lineUp(prices, kind, at)).fit];
  for (let i = at + 1; i < Math.max(pattern.length, prices.length) && trees.length > 0; i++) {
    if (!trees.every((tree) => explains(pattern, prices, kind, i, tree))) break;
    const { fit } = moments(pattern, lineUp(prices, kind, i));
    if (fit > bestFit + 1e-6) [best, bestFit] = [i, fit];
  }
  return best;
}

/**
 * A price for each of the pattern's points, with the difference undone. NaN
 * stands for a point that is missing or does not fit.
 * @param {number[]} prices
 * @param {Kind} kind
 * @param {number} at
 */
export function lineUp(prices, kind, at) {
  const lined = [...prices];
  if (kind === "swap") lined.splice(at, 2, prices[at + 1], prices[at]);
  if (kind === "mismatch") lined[at] = Number.NaN;
  if (kind === "insertion") lined.splice(at, 1);
  if (kind === "deletion") lined.splice(at, 0, Number.NaN);
  return lined;
}

/**
 * Where a deletion's missing point would have been, among the places of the others.
 * @param {number[]} places
 * @param {number} at
 */
export function placeOfMissing(places, at) {
  const next = places[at] ?? places[at - 1] + (2 * (places[at - 1] - places[0])) / Math.max(at - 1, 1);
  return (places[at - 1] + next) / 2;
}

/**
 * Pearson's correlation, and the map that gives the pattern the prices' mean and spread.
 * @param {number[]} pattern
 * @param {number[]} prices lined up
 */
export function moments(pattern, prices) {
  const [xs, ys] = [pattern, prices].map((values) => values.filter((_, i) => !Number.isNaN(prices[i])));
  const [x0, y0] = [xs, ys].map((values) => values.reduce((sum, value) => sum + value, 0) / values.length);
  let [xx, yy, xy] = [0, 0, 0];
  xs.forEach((x, i) => {
    xx += (x - x0) ** 2;
    yy += (ys[i] - y0) ** 2;
    xy += (x - x0) * (ys[i] - y0);
  });
  return {
    fit: xx && yy ? xy / Math.sqrt(xx * yy) : 0,
    /** @param {number} x */
    asPrice: (x) => y0 + (xx ? (x - x0) * Math.sqrt(yy / xx) : 0),
  };
}

/**
 * Whether the points on each side of a position match.
 * @param {number[]} pattern
 * @param {number[]} prices
 * @param {Kind} kind
 * @param {number} at
 * @param {number} tree 1 compares troughs, -1 peaks
 */
function explains(pattern, prices, kind, at, tree) {
  /** @type {(a: number[], b: number[]) => boolean} */
  const same = (a, b) => String(parents(a, tree)) === String(parents(b, tree));
  if (kind === "swap") return at + 1 < prices.length && same(pattern, lineUp(prices, kind, at));
  return (
    same(pattern.slice(0, at), prices.slice(0, at)) &&
    same(pattern.slice(kind === "insertion" ? at : at + 1), prices.slice(kind === "deletion" ? at : at + 1))
  );
}

/**
 * For each value, the nearest before it that is not higher. Equal lists mean equal Cartesian trees.
 * @param {number[]} values
 * @param {number} sign
 */
function parents(values, sign) {
  /** @type {number[]} */
  const found = [];
  values.forEach((value, i) => {
    let parent = i - 1;
    while (parent >= 0 && sign * values[parent] > sign * value) parent = found[parent];
    found.push(parent);
  });
  return found;
}
