// The alert stream. It is read with fetch, because an EventSource can neither
// send the token in a header nor notice a connection that has silently died.

import { Refusal, reason, request, sleep } from "./api.js";

/** @import { Alert, Gap } from "./types.js" */

/** Three of the server's heartbeats. */
const silence = 15_000;

/**
 * Splits a body into events, as ctwatch writes them: one line to a field.
 * @param {Response} reply
 * @param {() => void} onData
 * @returns {AsyncGenerator<Record<string, string>[]>}
 */
async function* events(reply, onData) {
  const reader = reply.body?.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  while (reader) {
    const { value, done } = await reader.read();
    if (done) return;
    onData();
    const blocks = (rest + value).split("\n\n");
    rest = blocks.pop() ?? "";
    yield blocks.map((block) => Object.fromEntries(block.split("\n").map(field)));
  }
}

/** @param {string} line */
function field(line) {
  const colon = line.indexOf(":");
  return [line.slice(0, colon), line.slice(colon + 2)];
}

/**
 * @typedef {object} Listener
 * @property {(alert: Alert) => void} alert
 * @property {(gap: Gap) => void} gap
 * @property {(problem: string) => void} link why the stream is down; empty when it is up
 */

/**
 * Follows the alerts after a place until the signal aborts, and resumes from
 * the last event whenever the connection is lost.
 * @param {URLSearchParams} filters
 * @param {{epoch: string, after: string}} place
 * @param {Listener} listener
 * @param {AbortSignal} signal
 */
export async function follow(filters, place, listener, signal) {
  for (let failures = 0; !signal.aborted; failures++) {
    const dead = new AbortController();
    let watchdog = 0;
    const alive = () => {
      clearTimeout(watchdog);
      watchdog = setTimeout(() => dead.abort(new Error("The server has gone silent.")), silence);
    };
    let problem = "The server closed the connection.";
    try {
      const query = new URLSearchParams([...filters, ...Object.entries(place)]);
      const reply = await request(`alerts/stream?${query}`, { signal: AbortSignal.any([signal, dead.signal]) });
      alive();
      for await (const batch of events(reply, alive)) {
        for (const event of batch) if (!signal.aborted) dispatch(event, place, listener);
        if (signal.aborted) break;
        listener.link("");
        failures = 0;
      }
    } catch (error) {
      problem = reason(error);
    }
    clearTimeout(watchdog);
    dead.abort();
    if (signal.aborted) return;
    listener.link(problem);
    // The jitter keeps a desk's pages from all coming back in the same instant.
    await sleep(Math.min(500 * 2 ** failures, 4000) * (0.75 + Math.random() / 2));
  }
}

/**
 * @param {Record<string, string>} event
 * @param {{epoch: string, after: string}} place
 * @param {Listener} listener
 */
function dispatch({ id, event, data }, place, listener) {
  if (event === "unavailable") throw new Refusal(JSON.parse(data).error);
  place.after = id ?? place.after;
  if (event === "gap") {
    const gap = JSON.parse(data);
    place.epoch = gap.epoch;
    listener.gap(gap);
  } else if (data && !event) {
    listener.alert(Object.assign(JSON.parse(data), { sequence: Number(id) }));
  }
}
