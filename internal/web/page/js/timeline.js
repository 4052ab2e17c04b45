// Where a match on candles lies along its chart. That axis counts candles, as the
// engine does, so nights and weekends leave no gap. The first point is candle 0.

import { monthName, timeStep } from "./axes.js";
import { clock, day, instant, millis, zoneShift } from "./format.js";

/**
 * @import { Match } from "./types.js"
 * @typedef {{time: number, open: number, high: number, low: number, price: number, volume: number, partial?: boolean}} Candle
 *   price is its close
 * @typedef {{time: number, at: number}} Place a time, and the number of its candle
 */

const aDay = 86_400_000;

/** @type {Record<string, number>} */
const units = { w: 7 * aDay, d: aDay, h: 3_600_000, m: 60_000, s: 1000, ms: 1, us: 1e-3, µs: 1e-3, ns: 1e-6 };

/**
 * The length of a match's candles in milliseconds, from its scale, such as 1h30m/3.
 * @param {Match} match
 */
export function timeframe({ scale = "" }) {
  const parts = [...scale.matchAll(/([\d.]+)([a-zµ]+)/g)];
  return parts.reduce((sum, [, count, unit]) => sum + Number(count) * (units[unit] ?? 0), 0) || aDay;
}

/** @param {Match} match its candles are whole days, which have a date but no time */
const isDaily = (match) => match.candle !== undefined && timeframe(match) >= aDay;

/**
 * The date of a match that was found in rows which have dates and no times. Those
 * are read as midnight UTC, which is the evening before on an American clock.
 * @param {Match} match
 */
export const bareDate = (match) => isDaily(match) && millis(match.time) % aDay === 0 && match.time.slice(0, 10);

/**
 * Gives each candle its number. The match's points have theirs already. Between
 * two of them the candles are counted off if all are there, and otherwise placed
 * by their times, so that the shape and its lines keep their true proportions.
 * @param {Match} match
 * @param {Candle[]} candles
 * @param {boolean} complete no candle is missing for want of reading
 */
export function numberCandles(match, candles, complete) {
  const length = timeframe(match);
  const points = match.points.map(({ time, price, candle = 0 }) => ({ time: millis(time), price, at: candle }));
  const [first, last] = [points[0], points[points.length - 1]];
  const pace = Math.max((last.time - first.time) / (last.at || 1), length);
  const placed = candles.map((candle) => ({ ...candle, at: Number.NaN }));
  // Candles that were cut without the rule's zone can begin an hour off.
  const indexOf = (/** @type {Place} */ { time }) => placed.findIndex((c) => Math.abs(c.time - time) < length / 2);
  let agrees = true;
  points.forEach((point, i) => {
    const [own, next] = [placed[indexOf(point)], points[i + 1]];
    if (own) own.at = point.at;
    agrees &&= own !== undefined && (own.high === point.price || own.low === point.price);
    if (!next) return;
    const between = placed.filter(({ time }) => time >= point.time + length / 2 && time <= next.time - length / 2);
    const all = between.length === next.at - point.at - 1;
    agrees &&= all;
    between.forEach((candle, k) => {
      candle.at =
        point.at + (all ? k + 1 : ((candle.time - point.time) / (next.time - point.time)) * (next.at - point.at));
    });
  });
  const before = placed.filter(({ time }) => time <= first.time - length / 2);
  before.forEach((candle, k) => {
    candle.at = complete ? k - before.length : (candle.time - first.time) / pace;
  });
  const counted = complete && indexOf(last) >= 0;
  placed
    .filter(({ time }) => time >= last.time + length / 2)
    .forEach((candle, k) => {
      candle.at = last.at + (counted ? k + 1 : (candle.time - last.time) / pace);
    });
  /** @param {number} time the number of the candle in which it falls, by the nearest that is known */
  const numberAt = (time) => {
    const known = [...points, ...placed].filter((place) => place.time <= time).sort((a, b) => b.time - a.time)[0];
    return known ? known.at + Math.floor((time - known.time) / pace) : (time - first.time) / pace;
  };
  return { candles: placed.filter(({ at }) => !Number.isNaN(at)), agrees, numberAt };
}

/** @type {Map<string, Intl.DateTimeFormat>} by zone; making one is slow */
const dateFormats = new Map();

/**
 * The date of a daily candle. It goes by its rule's zone and not the reader's,
 * in which Monday's candle could begin on Sunday.
 * @param {number} time
 * @param {string} [zone]
 * @returns {string}
 */
function candleDate(time, zone = "UTC") {
  try {
    const format = dateFormats.get(zone) ?? new Intl.DateTimeFormat("sv-SE", { timeZone: zone, dateStyle: "short" });
    dateFormats.set(zone, format);
    return format.format(time); // Swedish dates are those of ISO 8601
  } catch {
    return candleDate(time); // a zone that this browser does not know
  }
}

/**
 * When one of a match's candles began, as finely as their length calls for.
 * @param {Match} match
 * @param {number} time
 * @param {string} [zone] its rule's
 */
export function candleTime(match, time, zone) {
  if (isDaily(match)) return candleDate(time, zone);
  const length = timeframe(match);
  return instant(time).slice(0, length % 1000 ? 23 : length % 60_000 ? 19 : 16);
}

/**
 * Labels the candles with which a round stretch of time begins.
 * @param {Place[]} places ascending
 * @param {number} apart the candles that two labels need between them
 * @param {Match} match
 * @param {string} [zone]
 */
export function candleTicks(places, apart, match, zone) {
  const [daily, length] = [isDaily(match), timeframe(match)];
  const pace =
    places.length > 1
      ? (places[places.length - 1].time - places[0].time) / (places[places.length - 1].at - places[0].at)
      : length;
  // Within a session time runs by the timeframe. Longer stretches have nights in them.
  const step = timeStep(apart * (apart * length < aDay / 4 ? length : pace));
  const months = step ? 0 : ([1, 2, 3, 6].find((n) => n * 31 * aDay >= apart * pace) ?? 12);
  const stretches = places.map(({ time, at }) => {
    const date = daily ? candleDate(time, zone) : day(time);
    const [year, month, dayOfMonth] = date.split("-").map(Number);
    const wall = daily ? Date.parse(date) : time - zoneShift(time);
    // Weeks begin on Monday, four days after the epoch.
    const stretch = step
      ? Math.floor((wall - (step >= 7 * aDay ? 4 * aDay : 0)) / step)
      : Math.floor((year * 12 + month - 1) / months);
    return { time, at, date, year, month, dayOfMonth, stretch };
  });
  /** @type {{at: number, label: string, major: boolean}[]} */
  const ticks = [];
  stretches.forEach(({ time, at, date, year, month, dayOfMonth, stretch }, i) => {
    const previous = stretches[i - 1];
    if (!previous || stretch === previous.stretch) return;
    const major = step ? date !== previous.date : year !== previous.year;
    let label = major ? String(year) : monthName(month);
    if (step) label = major ? `${monthName(month)} ${dayOfMonth}` : clock(time).slice(0, step < 60_000 ? 8 : 5);
    const crowds = ticks.length > 0 && at - ticks[ticks.length - 1].at < 0.7 * apart;
    if (crowds && major && !ticks[ticks.length - 1].major) ticks.pop();
    else if (crowds) return;
    ticks.push({ at, label, major });
  });
  return ticks;
}
