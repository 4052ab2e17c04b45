// The waiting view: matches that have yet to break out, the nearest first.

import { call, reason, sleep } from "./api.js";
import { detail, openSheet, wide } from "./detail.js";
import { el, empty, fill, find, refill } from "./dom.js";
import { count, plural } from "./format.js";
import { List } from "./list.js";
import { audible, onMutes } from "./mute.js";
import { link, only, onRoute, view } from "./route.js";
import { waitingRow } from "./rows.js";
import { onSettings } from "./settings.js";

/** @import { Waiting, WaitingList } from "./types.js" */

const pollEvery = 2000;

const pane = find("#waiting-pane", HTMLElement);
const corner = el("span", "note");

/** @param {Waiting} match */
const key = ({ rule, symbol, scale, time, source }) =>
  JSON.stringify([rule, symbol, scale, time, source.topic, source.partition]);

const list = new List(find("#waiting-rows", HTMLElement), { row: waitingRow, key, pick });

/** @type {WaitingList | undefined} */
let reply;
let problem = "";
/** @type {Waiting | undefined} */
let chosen;

/**
 * @param {Waiting} match
 * @param {boolean} open rather than only moved to
 */
function pick(match, open) {
  chosen = match;
  if (wide.matches) fill(pane, detail(match, corner));
  else if (open) openSheet(match);
  draw();
}

function draw() {
  const matches = reply?.waiting ?? [];
  list.show(matches, chosen && key(chosen));
  refill(find("#waiting-end", HTMLElement), listEnd());
  if (!chosen) {
    if (wide.matches && matches.length > 0) pick(matches[0], false);
    else refill(pane, empty("", "The chosen match is shown here, with its levels."));
    return;
  }
  const alerts = el("a", { href: link({ symbol: only(chosen.symbol) }) }, "See its alerts");
  refill(corner, ...(matches.map(key).includes(key(chosen)) ? ["Waiting"] : ["It has left the list. ", alerts]));
}

function listEnd() {
  if (problem) return empty("The list cannot be read", problem);
  if (!reply) return empty("Loading…", "");
  const { waiting, total, covered, partitions } = reply;
  const partial =
    covered.length < partitions && `Only ${count(covered.length)} of ${plural(partitions, "partition")} answered.`;
  if (total === 0) {
    const hint = "A match of a rule with a breakout is listed here until the price passes its level.";
    return empty(audible().size ? "No waiting match passes the filters" : "No match is waiting", partial || hint);
  }
  const shown = total > waiting.length ? `The nearest ${count(waiting.length)} of ${count(total)}.` : "";
  return el("p", "end", shown, " ", partial);
}

async function load() {
  if (view() !== "waiting" || document.hidden) return;
  const query = String(audible());
  try {
    const answer = await call(`waiting?${query}`);
    if (query !== String(audible())) return;
    [reply, problem] = [answer, ""];
  } catch (error) {
    [reply, problem] = [undefined, reason(error)];
  }
  draw();
}

function restart() {
  [reply, chosen] = [undefined, undefined];
  draw();
  load();
}

export async function startWaiting() {
  onRoute(restart);
  onMutes(restart);
  onSettings(restart);
  wide.addEventListener("change", restart);
  for (;;) {
    await sleep(pollEvery);
    await load();
  }
}
