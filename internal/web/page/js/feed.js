// The alerts that pass the filters: a page of history, then the stream from
// exactly where that page ends. Memory is bounded whatever the rate.

import { call, reason, sleep } from "./api.js";
import { follow } from "./stream.js";

/** @import { Alert, Gap, History } from "./types.js" */

/** How many alerts are kept as new ones come, and when paging back. */
const kept = 1000;
export const deepest = 5000;
/** How many pages of history, of 10,000 alerts each, are searched for an id. */
const searched = 10;

export class Feed {
  /** @type {Alert[]} newest first, with none left out between the ends */
  alerts = [];
  /** @type {Alert[]} oldest first: those that have come but are not shown yet */
  #waiting = [];
  /** How many have come but are not shown, those no longer kept included. */
  unseen = 0;
  /** @type {number | null} the sequence below which older alerts may lie */
  next = null;
  loading = true;
  /** Why the stream is down; empty when it is up. */
  problem = "";
  /** Why the last page of history did not come. */
  historyProblem = "";
  #epoch = "";
  #filters;
  #stop = new AbortController();
  #listener;

  /**
   * @param {URLSearchParams} filters
   * @param {{change: () => void, alert: (alert: Alert) => void, gap: (gap: Gap) => void}} listener
   */
  constructor(filters, listener) {
    this.#filters = filters;
    this.#listener = listener;
    this.#run();
  }

  close() {
    this.#stop.abort();
  }

  /**
   * @param {Record<string, string>} more
   * @returns {Promise<History>}
   */
  #page(more) {
    const query = new URLSearchParams([...this.#filters, ...Object.entries(more)]);
    return call(`alerts?${query}`, { signal: this.#stop.signal });
  }

  /** @param {string} problem */
  #link(problem) {
    if (problem === this.problem) return;
    this.problem = problem;
    this.#listener.change();
  }

  async #run() {
    const { signal } = this.#stop;
    while (!signal.aborted) {
      try {
        const { alerts, next, epoch, last } = await this.#page({});
        Object.assign(this, { alerts, next, loading: false, problem: "" });
        this.#epoch = epoch;
        this.#listener.change();
        const listener = { alert: this.#add.bind(this), gap: this.#listener.gap, link: this.#link.bind(this) };
        await follow(this.#filters, { epoch, after: String(last) }, listener, signal);
      } catch (error) {
        if (!signal.aborted) this.#link(reason(error));
        await sleep(1500);
      }
    }
  }

  /** @param {Alert} alert */
  #add(alert) {
    this.unseen++;
    if (this.#waiting.push(alert) >= 2 * kept) this.#waiting.splice(0, kept);
    this.#listener.alert(alert);
    this.#listener.change();
  }

  /** Moves the alerts that have come to the top of the list. */
  advance() {
    if (this.unseen === 0) return;
    // If some were dropped there are at least `kept` waiting, and the old ones go too.
    const all = this.#waiting.reverse().concat(this.alerts);
    this.alerts = all.slice(0, kept);
    if (all.length > kept || this.unseen > this.#waiting.length) this.next = this.alerts[kept - 1].sequence;
    this.#waiting = [];
    this.unseen = 0;
  }

  /**
   * Finds an alert, whatever the filters. The id decides, since a recreated
   * stream gives its sequences out again.
   * @param {number} sequence 0 if unknown
   * @param {string} [id]
   * @returns {Promise<Alert>}
   */
  async find(sequence, id) {
    /** @param {Alert} alert */
    const wanted = (alert) => (id ? alert.id === id.toLowerCase() : alert.sequence === sequence);
    let found = this.alerts.find(wanted);
    if (sequence) found ??= (await call(`alerts?limit=1&before=${sequence + 1}`)).alerts.find(wanted);
    for (let n = 0, before = Number.MAX_SAFE_INTEGER; !found && id && before; n++) {
      if (n === searched) throw new Error("It is not among the newest 100,000.");
      const page = await call(`alerts?${new URLSearchParams({ id, limit: "1", before: String(before) })}`);
      [found, before] = [page.alerts[0], page.next];
    }
    if (!found) throw new Error("The stream no longer holds it.");
    return found;
  }

  async loadOlder() {
    const before = this.next;
    if (before === null || this.loading || this.alerts.length >= deepest) return;
    this.loading = true;
    this.historyProblem = "";
    this.#listener.change();
    try {
      const page = await this.#page({ before: String(before), epoch: this.#epoch });
      // If the list has moved on meanwhile, the page no longer joins it.
      if (this.next === before) Object.assign(this, { alerts: this.alerts.concat(page.alerts), next: page.next });
    } catch (error) {
      this.historyProblem = reason(error);
    }
    this.loading = false;
    this.#listener.change();
  }
}
