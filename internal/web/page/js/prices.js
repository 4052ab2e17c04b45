// A symbol's prices or candles around a match, and on as they come.

import { call } from "./api.js";
import { millis } from "./format.js";
import { timeframe } from "./timeline.js";

/**
 * @import { Match, PriceReply } from "./types.js"
 * @import { Candle } from "./timeline.js"
 * @typedef {{time: number, price: number} & Partial<Candle>} Reading a price, or a candle
 */

/** Bytes of the topic to read for what is new, and for a chart that nobody chose. */
const [newBytes, glanceBytes] = [256 << 10, 4 << 20];

/** The most bytes that the server reads for candles, and the most candles that it adds to a period on each side. */
const [candleBytes, widestMargin] = [64 << 20, 500];

/** A live path is read afresh, and so thinned, when it has grown to this. */
const mostPoints = 6000;

/** @param {number} ms */
const iso = (ms) => new Date(ms).toISOString();

/**
 * @param {PriceReply} reply
 * @returns {Reading[]}
 */
function readings({ points, candles }) {
  const all = candles?.map(({ close, ...rest }) => ({ ...rest, price: close })) ?? points;
  return all.map((reading) => ({ ...reading, time: millis(reading.time) }));
}

/**
 * Adds what new ticks have made to the candles so far. As in the engine, ticks
 * that are too late for the newest candle count for nothing.
 * @param {Candle[]} candles
 * @param {Candle[]} more
 */
function continueCandles(candles, more) {
  const newest = candles.at(-1);
  if (!newest) return more;
  const rest = more.find(({ time }) => time === newest.time);
  const joined = rest && {
    ...rest,
    open: newest.open,
    high: Math.max(newest.high, rest.high),
    low: Math.min(newest.low, rest.low),
    volume: newest.volume + rest.volume,
    partial: newest.partial || rest.partial,
  };
  return [...candles.slice(0, -1), joined ?? newest, ...more.filter(({ time }) => time > newest.time)];
}

export class Prices {
  /** @type {Reading[]} */
  points = [];
  /** @type {Reading | undefined} the latest price seen, within the period or after it */
  last;
  loaded = false;
  complete = true;
  coverage = 1;
  /** @type {number | undefined} */
  goneBefore;
  /** There were more candles than the server sends. */
  cut = false;
  /** The rule that cut these candles is not known, nor so its hours. */
  guessed = false;
  /** The points go on up to the last price. */
  live = false;
  /** @type {number | undefined} the offset after all that was read */
  #next;
  #match;
  #glance;
  /** @type {Record<string, string | number | undefined>} what asks for the match's candles; empty for a line */
  #candles = {};
  /** The time that the match took. */
  span;
  /** What is read first. It may grow, live, up to its limit. */
  period;
  /** On candles, how many are shown before the match and after it. */
  margins;

  /**
   * @param {Match} match
   * @param {number[]} reach what to show before the match and after it, and how far to grow live: in lengths of the match
   * @param {boolean} glance
   */
  constructor(match, [before, after, most], glance) {
    this.#match = match;
    this.#glance = glance;
    const times = [...match.points, match, match.last ?? match].map(({ time }) => millis(time));
    const [start, known, width] = [Math.min(...times), Math.max(...times), match.candle ?? 0];
    this.span = Math.max(known - start, 10);
    // Even a narrow shape needs enough candles around it to be judged.
    this.margins = { before: Math.ceil(1.5 * before * width) + 16, after: Math.ceil(0.5 * after * width) + 8 };
    // A length of candles leaves out their nights, so the server's margins make up the rest.
    const length = match.candle === undefined ? this.span : width * timeframe(match);
    const to = known + (match.candle === undefined ? after : after / 3) * Math.max(length, 1);
    this.period = {
      from: Math.floor(start - before * length),
      to,
      limit: known + (width ? most / 4 : most) * this.span,
    };
    if (match.candle === undefined) return;
    const rule = match.slopes ? undefined : match.rule; // a preview's rule is not the one in force
    this.#candles = { scale: match.scale, rule, start: match.points[0].time };
  }

  /**
   * @param {Record<string, string | number | undefined>} more
   * @returns {Promise<PriceReply>}
   */
  #read(more) {
    const { symbol, source } = this.#match;
    const query = { topic: source.topic, partition: source.partition, symbol, from: iso(this.period.from) };
    const given = Object.entries({ ...query, ...this.#candles, ...more }).flatMap(([name, value]) =>
      value === undefined ? [] : [[name, String(value)]],
    );
    return call(`prices?${new URLSearchParams(given)}`);
  }

  /** Reads the period, and from then on what is new. */
  update() {
    if (!this.loaded) return this.#load(this.period.to);
    return this.points.length < mostPoints ? this.#extend() : this.#load(this.period.limit);
  }

  /** @param {number} to */
  async #load(to) {
    const { before, after } = this.margins;
    const reply = await this.#read({
      to: Number.isFinite(to) ? iso(Math.ceil(to)) : undefined,
      offset: this.#match.source.offset,
      max_bytes: this.#glance ? glanceBytes : undefined,
      ...(this.#candles.scale && {
        lead: Math.min(Math.ceil(0.8 * before), widestMargin),
        trail: Number.isFinite(to) ? Math.min(after, widestMargin) : 0,
      }),
    });
    const { complete, coverage, cut = false, guessed = false, gone_before: gone, next } = reply;
    Object.assign(this, { points: readings(reply), complete, coverage, cut, guessed });
    Object.assign(this, { loaded: true, live: next !== undefined });
    this.goneBefore = gone ? millis(gone) : undefined;
    this.#next = next ?? this.#next;
    if (this.live) this.last = this.points.at(-1);
    // Whole candles are worth a longer read even at a glance, if one could give them.
    if (this.#glance && reply.candles && reply.short && coverage > glanceBytes / candleBytes) {
      this.#glance = false;
      await this.#load(to);
    }
  }

  async #extend() {
    const [{ limit }, first] = [this.period, this.#next === undefined];
    const onCandles = this.live && this.#candles.scale; // which are spoilt by any tick that is left out
    const reply = await this.#read({ after: this.#next, max_bytes: onCandles ? glanceBytes : newBytes });
    const points = readings(reply);
    this.#next = reply.next;
    if (!this.live) {
      this.last = points.at(-1) ?? this.last;
      // The present has passed the period, but may be near enough to reach.
      if (first && !this.cut && this.last && this.last.time <= limit) await this.#load(limit);
      return;
    }
    const open = this.points.at(-1);
    const all = reply.candles
      ? continueCandles(/** @type {Candle[]} */ (this.points), /** @type {Candle[]} */ (points))
      : [...this.points, ...points].sort((a, b) => a.time - b.time);
    if (reply.candles && !reply.complete && this.points.length > 0) all[this.points.length - 1].partial = true;
    this.last = all.at(-1) ?? this.last;
    // A night may pass the limit at one step, so candles go on through their margin at least.
    const margin = reply.candles ? all.findLastIndex(({ time }) => time <= this.period.to) + this.margins.after : -1;
    this.points = all.filter(({ time }, i) => time <= limit || i <= margin);
    this.live = this.points.length === all.length && reply.next !== undefined;
    this.complete &&= reply.complete;
    if (reply.candles && open && this.last && this.last.time > open.time)
      await this.#settle(open.time, all[all.length - 2].time);
  }

  /**
   * Reads candles that have just closed once more, in one piece. Whether a tick
   * counts, as an odd lot or a jump, can depend on those of the reading before.
   * @param {number} from
   * @param {number} to
   */
  async #settle(from, to) {
    const reply = await this.#read({ from: iso(from), to: iso(to), offset: this.#next, max_bytes: glanceBytes });
    const whole = readings(reply).filter(({ partial }) => !partial);
    this.points = this.points.map((candle) => whole.find(({ time }) => time === candle.time) ?? candle);
  }
}
