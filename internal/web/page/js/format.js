// Numbers, times and names as the page spells them.

import { setting } from "./settings.js";

const whole = new Intl.NumberFormat("en-US", { maximumFractionDigits: 0 });

/** @type {Intl.NumberFormat[]} by number of decimals; making one is slow */
const fixed = [];

/** @param {number} n */
export const count = (n) => whole.format(n);

/**
 * @param {number} n
 * @param {string} noun
 * @param {string} [nouns]
 */
export const plural = (n, noun, nouns = `${noun}s`) => `${count(n)} ${n === 1 ? noun : nouns}`;

/** @param {number} n a rate, which keeps a decimal while it is small */
export const rate = (n) => (n > 0 && n < 9.95 ? n.toFixed(1) : count(n));

/**
 * Returns a formatter that gives all these prices the same number of decimals:
 * the fewest that lose nothing but the noise of floating point.
 * @param {number[]} prices
 * @returns {(price: number) => string}
 */
export function priceFormat(prices) {
  let decimals = 0;
  for (const price of prices) {
    while (decimals < 12 && Math.abs(Number(price.toFixed(decimals)) - price) > Math.abs(price) * 1e-10) decimals++;
  }
  fixed[decimals] ??= new Intl.NumberFormat("en-US", {
    minimumFractionDigits: decimals,
    maximumFractionDigits: decimals,
  });
  const format = fixed[decimals];
  return (price) => format.format(price).replace("-", "−");
}

/**
 * A move as a share of where it began. Prices can be zero or negative.
 * @param {number} from
 * @param {number} to
 */
export function change(from, to) {
  if (from === 0) return "–";
  const percent = ((to - from) / Math.abs(from)) * 100;
  return `${percent < 0 ? "−" : percent > 0 ? "+" : ""}${Math.abs(percent).toFixed(2)}%`;
}

/**
 * The time in the chosen zone, laid out as ISO 8601.
 * @param {string | number} time
 */
function wall(time) {
  const date = new Date(time);
  const shift = setting("zone") === "utc" ? 0 : date.getTimezoneOffset() * 60_000;
  return new Date(date.getTime() - shift).toISOString();
}

/** @param {string | number} time */
export const clock = (time) => wall(time).slice(11, 19);

/** @param {string | number} time */
export const day = (time) => wall(time).slice(0, 10);

/** @param {string | number} time */
export const instant = (time) => wall(time).slice(0, 23).replace("T", " ");

/** @param {string | number} time */
export const isToday = (time) => day(time) === day(Date.now());

/** @param {string | number} time the clock, with the date unless it is today's */
export const moment = (time) => (isToday(time) ? clock(time) : `${day(time)} ${clock(time)}`);

export function zoneName() {
  if (setting("zone") === "utc") return "UTC";
  const parts = new Intl.DateTimeFormat("en-US", { timeZoneName: "short" }).formatToParts();
  return parts.find((part) => part.type === "timeZoneName")?.value ?? "local";
}

/** @param {number} ms */
export function duration(ms) {
  const seconds = Math.max(ms, 0) / 1000;
  if (seconds < 1) return `${Math.round(seconds * 1000)} ms`;
  if (seconds < 120) return `${seconds < 10 ? Number(seconds.toFixed(1)) : Math.round(seconds)} s`;
  if (seconds < 7200) return `${Math.round(seconds / 60)} min`;
  if (seconds < 172_800) return `${Number((seconds / 3600).toFixed(1))} h`;
  return `${count(seconds / 86_400)} days`;
}

/**
 * Spells out control characters and direction overrides, with which one symbol
 * could pass for another.
 * @param {string} text
 */
export function printable(text) {
  return text.replace(/[\p{Cc}\p{Cf}]/gu, (c) => `\\u${(c.codePointAt(0) ?? 0).toString(16).padStart(4, "0")}`);
}
