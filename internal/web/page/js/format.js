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

/** @param {number} n a rate, which keeps a decimal while it is small, and more where it would read as zero */
export function rate(n) {
  if (n === 0 || n >= 9.95) return count(n);
  return n < 0.1 ? n.toPrecision(1) : n.toFixed(1);
}

/**
 * Returns a formatter that gives all these prices the same number of decimals:
 * the fewest that lose nothing, or where that would show the noise of averages
 * and floating point, enough for a 10,000th of their range.
 * @param {number[]} prices
 * @returns {(price: number) => string}
 */
export function priceFormat(prices) {
  let decimals = 0;
  for (const price of prices) {
    /** @param {number} short some feeds pass 252.785 through a float32, and send 252.785003662109 */
    const keeps = (short) => [short, Math.fround(short)].some((x) => Math.abs(x - price) <= Math.abs(price) * 1e-10);
    while (decimals < 12 && !keeps(Number(price.toFixed(decimals)))) decimals++;
  }
  const enough = Math.max(Math.ceil(4 - Math.log10(Math.max(...prices) - Math.min(...prices))), 0);
  if (decimals > enough + 2) decimals = enough;
  fixed[decimals] ??= new Intl.NumberFormat("en-US", {
    minimumFractionDigits: decimals,
    maximumFractionDigits: decimals,
  });
  const format = fixed[decimals];
  return (price) => format.format(price).replace("-", "−");
}

/**
 * The formatter for a match's own prices, to which its levels are rounded.
 * @param {import("./types.js").Match} match
 */
export function matchFormat({ points, trigger_price: trigger, last }) {
  return priceFormat([...points.map((point) => point.price), trigger ?? last?.price ?? points[0].price]);
}

/** @param {number} [fit] rounded down, so that 1.000 is a perfect one */
export function fitText(fit) {
  return fit === undefined ? "–" : (Math.floor(fit * 1000 + 1e-6) / 1000).toFixed(3).replace("-", "−");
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

/** @param {string} time in RFC 3339, whose digits below a millisecond Date drops */
export const millis = (time) => Date.parse(time) + Number(`0.${/\.\d{3}(\d+)/.exec(time)?.[1] ?? 0}`);

/** @param {string | number} time when the chosen zone is so many milliseconds behind UTC */
export const zoneShift = (time) => (setting("zone") === "utc" ? 0 : new Date(time).getTimezoneOffset() * 60_000);

/**
 * The time in the chosen zone, laid out as ISO 8601.
 * @param {string | number} time
 */
function wall(time) {
  return new Date(new Date(time).getTime() - zoneShift(time)).toISOString();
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
