// What a chart shows, laid out along its axis: time for a line, or the numbers of
// candles. plot.js draws either.

import { timeTicks } from "./axes.js";
import { focus, lineUp, moments, placeOfMissing } from "./difference.js";
import { millis } from "./format.js";
import { candleTicks, numberCandles } from "./timeline.js";

/**
 * @import { Match } from "./types.js"
 * @import { Prices } from "./prices.js"
 * @import { Candle } from "./timeline.js"
 * @typedef {{at: number, price: number}} Spot
 * @typedef {Spot & {time: number} & Partial<Candle> & {forming?: boolean}} Step one of a path: a price, or a candle
 *
 * @typedef {object} Scene
 * @property {Match} match
 * @property {number} from
 * @property {number} to
 * @property {Step[]} path
 * @property {Spot[]} points the match's
 * @property {Spot[]} outline the pattern on a line, or on candles the way from point to point
 * @property {number} known where the match became known, or broke out
 * @property {number} levelsAt where the levels have the prices that the match gives
 * @property {Record<string, number>} slopes of levels, in one step of the axis
 * @property {(room: number) => {at: number, label: string}[]} ticks at most so many labels for the axis
 * @property {Spot} [fired] the trigger
 * @property {Step} [last] while the path is live
 * @property {number} [deadline]
 * @property {number} [goneBefore]
 * @property {boolean} [disagrees] the candles that were read are not those that the match was found in
 *
 * @typedef {object} View what the reader has asked for
 * @property {Prices} prices
 * @property {Record<string, number>} slopes as the server gives them
 * @property {string} [zone] the rule's
 */

/**
 * The pattern at the matched points' places and size.
 * @param {Match} match
 * @param {Spot[]} points
 * @returns {Spot[]}
 */
function overlay(match, points) {
  const [{ kind, pattern }, at] = [match, focus(match)];
  const prices = points.map((point) => point.price);
  const { asPrice } = moments(pattern, lineUp(prices, kind, at));
  const places = points.map((point) => point.at);
  if (kind === "insertion") places.splice(at, 1);
  if (kind === "deletion") places.splice(at, 0, placeOfMissing(places, at));
  return pattern.map((value, i) => ({ at: places[i], price: asPrice(value) }));
}

/**
 * @param {Match} match
 * @param {View} view
 * @returns {Scene}
 */
export function lineScene(match, { prices, slopes }) {
  const { complete, loaded, live, last, period, span } = prices;
  const { from } = period;
  const [goneBefore, known] = [prices.goneBefore ?? from, millis(match.time)];
  /** @param {{time: number, price: number}} point */
  const step = ({ time, price }) => ({ time, at: time, price });
  const points = match.points.map(({ time, price }) => step({ time: millis(time), price }));
  const fired = match.trigger_price === undefined ? undefined : step({ time: known, price: match.trigger_price });
  // The alert's own prices are exact, so they fill in what was not read.
  const missing = [...points, fired ?? []].flat().filter(({ time }) => !loaded || !complete || time < goneBefore);
  const path = [...missing, ...prices.points.map(step)].sort((a, b) => a.time - b.time);
  const levelsAt = millis(match.last?.time ?? match.time);
  const least = Number.isFinite(period.to) ? period.to : levelsAt + 0.2 * span;
  const to = Math.max(least, (path.at(-1)?.time ?? from) + (live ? 0.15 * span : 0));
  return {
    ...{ match, from, to, path, points, known, levelsAt, fired, goneBefore },
    outline: overlay(match, points),
    slopes: Object.fromEntries(Object.entries(slopes).map(([name, slope]) => [name, slope / 1000])),
    ticks: (room) => timeTicks(from, to, room).map(({ time, label }) => ({ at: time, label })),
    last: live && last ? step(last) : undefined,
    deadline: match.deadline ? millis(match.deadline) : undefined,
  };
}

/**
 * @param {Match} match
 * @param {View} view
 * @returns {Scene}
 */
export function candleScene(match, { prices, slopes, zone }) {
  const { complete, loaded, live, goneBefore, margins } = prices;
  const { candle: number = 0, trigger_price: trigger, candles_left: left, deadline } = match;
  const { candles, agrees, numberAt } = numberCandles(match, /** @type {Candle[]} */ (prices.points), complete);
  const points = match.points.map(({ time, price, candle = 0 }) => ({ time: millis(time), at: candle, price }));
  const [oldest, newest] = [candles[0]?.at ?? -margins.before, candles.at(-1)?.at ?? number];
  const from = Math.max(-margins.before, goneBefore ? -margins.before : Math.min(oldest, -3)) - 0.8;
  const waitsUntil = deadline ? (left ? number + left - 1 : numberAt(millis(deadline))) : undefined;
  const shown = live || !Number.isFinite(margins.after) ? newest : Math.min(newest, number + margins.after);
  // The levels need room for their names beyond the newest candle.
  const room = Math.min(Number.isFinite(margins.after) ? margins.after : 0, 0.3 * (number - from));
  const to = Math.max(shown + (live ? 0.06 * (shown - from) : 0), number + room) + 0.8;
  /** @type {Step[]} */
  const path = candles.filter(({ at }) => at > from && at < to);
  const last = live ? path.at(-1) : undefined;
  if (last) last.forming = true;
  const breakout = match.direction && !deadline && path.find(({ at }) => at === number);
  return {
    ...{ match, from, to, path, points, slopes, last },
    outline: match.kind === "deletion" ? overlay(match, points) : [...points, breakout || []].flat(),
    known: deadline ? numberAt(millis(match.time)) : number,
    levelsAt: number,
    ticks: (most) => candleTicks(path.length > 0 ? path : points, (to - from) / most, match, zone),
    // The trigger is the first price after its candle's close.
    fired: trigger === undefined ? undefined : { at: number + 1, price: trigger },
    deadline: waitsUntil && waitsUntil + 0.5,
    goneBefore: goneBefore && (candles.length > 0 ? oldest - 0.5 : to),
    disagrees: loaded && complete && !goneBefore && !prices.cut && candles.length > 0 && !agrees,
  };
}
