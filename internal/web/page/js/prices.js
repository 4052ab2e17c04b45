// A symbol's prices over a period, and on as they come.

import { call } from "./api.js";
import { millis } from "./format.js";
import { spot } from "./plot.js";

/**
 * @import { Match, PriceReply } from "./types.js"
 * @import { Spot } from "./plot.js"
 */

/** Bytes of the topic to read for what is new, and for a chart that nobody chose. */
const [newBytes, glanceBytes] = [256 << 10, 4 << 20];

/** A live path is read afresh, and so thinned, when it has grown to this. */
const mostPoints = 6000;

/** @param {number} ms */
const iso = (ms) => new Date(ms).toISOString();

export class Prices {
  /** @type {Spot[]} */
  points = [];
  /** @type {Spot | undefined} the latest price seen, within the period or after it */
  last;
  loaded = false;
  complete = true;
  coverage = 1;
  /** @type {number | undefined} */
  goneBefore;
  /** The points go on up to the last price. */
  live = false;
  /** @type {number | undefined} the offset after all that was read */
  #next;
  #match;
  #period;
  #glance;

  /**
   * @param {Match} match
   * @param {{from: number, to: number, limit: number}} period it may grow, live, up to its limit
   * @param {boolean} glance
   */
  constructor(match, period, glance) {
    this.#match = match;
    this.#period = period;
    this.#glance = glance;
  }

  /**
   * @param {Record<string, string | number | undefined>} more
   * @returns {Promise<PriceReply>}
   */
  #read(more) {
    const { symbol, source } = this.#match;
    const query = { topic: source.topic, partition: source.partition, symbol, from: iso(this.#period.from), ...more };
    const given = Object.entries(query).flatMap(([name, value]) =>
      value === undefined ? [] : [[name, String(value)]],
    );
    return call(`prices?${new URLSearchParams(given)}`);
  }

  /** Reads the period, and from then on what is new. */
  update() {
    if (!this.loaded) return this.#load(this.#period.to);
    return this.points.length < mostPoints ? this.#extend() : this.#load(this.#period.limit);
  }

  /** @param {number} to */
  async #load(to) {
    const reply = await this.#read({
      to: Number.isFinite(to) ? iso(Math.ceil(to)) : undefined,
      offset: this.#match.source.offset,
      max_bytes: this.#glance ? glanceBytes : undefined,
    });
    const { points, complete, coverage, gone_before: gone, next } = reply;
    Object.assign(this, { points: points.map(spot), complete, coverage, loaded: true, live: next !== undefined });
    this.goneBefore = gone ? millis(gone) : undefined;
    this.#next = next ?? this.#next;
    if (this.live) this.last = this.points.at(-1);
  }

  async #extend() {
    const reply = await this.#read({ after: this.#next, max_bytes: newBytes });
    const points = reply.points.map(spot);
    const [{ limit }, first] = [this.#period, this.#next === undefined];
    this.#next = reply.next;
    this.last = points.at(-1) ?? this.last;
    if (!this.live) {
      // The present has passed the period, but may be near enough to reach.
      if (first && this.last && this.last.time <= limit) await this.#load(limit);
      return;
    }
    this.points = [...this.points, ...points.filter(({ time }) => time <= limit)].sort((a, b) => a.time - b.time);
    this.live = points.every(({ time }) => time <= limit);
    this.complete &&= reply.complete;
  }
}
