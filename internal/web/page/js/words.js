// What differed, in words. Positions count from 0; people count from 1.

import { focus } from "./difference.js";
import { priceFormat } from "./format.js";

/** @import { Match } from "./types.js" */

/**
 * Where the difference is, short enough for a row.
 * @param {Match} match
 */
export function place(match) {
  const [{ kind }, at] = [match, focus(match)];
  if (kind === "exact") return "";
  return kind === "swap" ? `${at + 1}↔${at + 2}` : `at ${at + 1}`;
}

/**
 * @param {Match} match
 * @returns {{headline: string, detail: string}}
 */
export function explain(match) {
  const [{ kind, confirms, pattern, points }, at] = [match, focus(match)];
  const prices = points.map((point) => point.price);
  const spell = priceFormat(prices);
  const [nth, size] = [at + 1, pattern.length];
  switch (kind) {
    case "swap":
      return {
        headline: `Points ${nth} and ${nth + 1} are swapped.`,
        detail:
          `There the pattern ${move(pattern, at, "rises", "falls", "is level")}, but the price ` +
          `${move(prices, at, "rose", "fell", "was level")}, from ${spell(prices[at])} to ${spell(prices[at + 1])}. ` +
          "That one swap is all that separates the two shapes.",
      };
    case "mismatch":
      return {
        headline: `Point ${nth} does not fit.`,
        detail: `Its price is ${spell(prices[at])}. ${rest(at, size - nth)}`,
      };
    case "insertion":
      return {
        headline: `Point ${nth} is extra.`,
        detail: `The pattern has no place for its price, ${spell(prices[at])}. ${rest(at, size - at)}`,
      };
    case "deletion":
      return nth === size
        ? {
            headline: "The pattern’s last point is missing.",
            detail: `The ${at} points so far follow the pattern, so the next one could complete it.`,
          }
        : {
            headline: `The pattern’s point ${nth} is missing.`,
            detail: `The price went straight from ${spell(prices[at - 1])} to ${spell(prices[at])}. ${rest(at, size - nth)}`,
          };
    default:
      return {
        headline: "Nothing differs.",
        detail: `All ${size} points follow the pattern.${confirms ? " This confirms an earlier, inexact alert." : ""}`,
      };
  }
}

/**
 * @param {number[]} values
 * @param {number} at
 * @param {string} up
 * @param {string} down
 * @param {string} level
 */
function move(values, at, up, down, level) {
  if (values[at] === values[at + 1]) return level;
  return values[at] < values[at + 1] ? up : down;
}

/**
 * The two sides of a difference are matched each by itself, not with one another.
 * @param {number} before
 * @param {number} after
 */
function rest(before, after) {
  /** @param {number} n */
  const points = (n) => (n === 1 ? "point" : `${n} points`);
  if (before > 0 && after > 0) {
    return `The ${points(before)} before it and the ${points(after)} after it each follow their part of the pattern.`;
  }
  return `The ${points(before + after)} ${before > 0 ? "before" : "after"} it follow the pattern.`;
}

/** @type {Record<string, string>} */
export const treeWords = { min: "troughs", max: "peaks", both: "troughs and peaks" };

/**
 * Splits a rule's sample field, such as "{bars: 1m}". The amount keeps what
 * follows it, as in "1h, strength: 3".
 * @param {string} sample
 */
export function splitSample(sample) {
  const [, method, amount] = /^\{(\w+): (.*)\}$/.exec(sample) ?? ["", sample, ""];
  return { method, amount };
}

/** @param {string} scale an alert's, such as "0.3%" or "1d/3" */
export const scaleWords = (scale) => scale.replace("/", " candles, strength ");

/** @param {string} sample */
export function sampleWords(sample) {
  const { method, amount: all } = splitSample(sample);
  const [amount, ...options] = all.split(/, (?=\w+:)/);
  /** @type {Record<string, string>} */
  const words = {
    ticks: "every tick",
    changes: "price changes",
    bars: `${amount} bars`,
    candles: `swings on ${amount.replace(/[[\]]/g, "")} candles`,
    volume: `every ${amount} traded`,
    pivots: `pivots of ${amount}`,
  };
  return words[method] ? [words[method], ...options].join(", ").replaceAll(": ", " ") : sample;
}
