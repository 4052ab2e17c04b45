// The alerts view: the live list, pausing, and the alert that is open.

import { reason } from "./api.js";
import { closeSheet, detail, openSheet, wide } from "./detail.js";
import { button, el, empty, fill, find, refill } from "./dom.js";
import { deepest, Feed } from "./feed.js";
import { clearFilters, startFilters, suggest } from "./filters.js";
import { count, plural, printable, zoneName } from "./format.js";
import { List } from "./list.js";
import { audible, onMutes } from "./mute.js";
import { notify } from "./notify.js";
import { filters, go, link, onRoute, params, view } from "./route.js";
import { alertRow } from "./rows.js";
import { onRules, ruleNames } from "./rules.js";
import { onSettings } from "./settings.js";
import { announce, reportFeed } from "./status.js";

/** @import { Alert, Gap } from "./types.js" */

/** Milliseconds between redraws of the list, and of a pane that follows it. */
const [listPace, panePace] = [200, 5000];

const scroller = find("#scroller", HTMLElement);
const rows = find("#rows", HTMLElement);
const pane = find("#pane", HTMLElement);
const held = find("#held", HTMLButtonElement);
const pause = find("#pause", HTMLButtonElement);
const list = new List(rows, { row: alertRow, key: (alert) => alert.sequence, pick });

/** @type {Feed} */
let feed;
/** @type {string | undefined} the filters that the feed was opened with */
let feedFilters;
let paused = false;
let redraw = 0;
/** The sequence of the row that the keyboard is on, or that is open. */
let selected = 0;
/** @type {Alert | undefined} the newest alert, while the pane follows the list */
let followed;
let followedAt = 0;

const opened = () => (view() === "alerts" && Number(params().get("alert"))) || 0;

const byFit = () => params().get("sort") === "fit";

/** @param {number} sequence 0 closes */
function open(sequence) {
  go(link({ alert: sequence ? String(sequence) : "" }), opened() ? "replace" : "push");
}

function connect() {
  feed?.close();
  feedFilters = String(audible());
  feed = new Feed(audible(), { change: () => drawSoon(listPace), alert: notify, gap: onGap });
  scroller.scrollTop = 0;
  followedAt = 0;
}

/** @param {Gap} gap */
function onGap(gap) {
  if (gap.reason === "expired") {
    announce("Alerts were missed.", gap.message);
    return;
  }
  announce("The alert stream was recreated.", "The list has started again with what the new stream holds.");
  connect();
  if (opened()) open(0);
}

/** @param {number} delay */
function drawSoon(delay) {
  redraw ||= setTimeout(draw, delay);
}

function draw() {
  clearTimeout(redraw);
  redraw = 0;
  // Rows do not move under someone who has scrolled down to read.
  if (!paused && scroller.scrollTop === 0) feed.advance();
  reportFeed({ problem: feed.problem, paused });
  if (view() !== "alerts") return;
  list.show(byFit() ? feed.alerts.toSorted((a, b) => (b.fit ?? -2) - (a.fit ?? -2)) : feed.alerts, selected);
  held.hidden = !paused && feed.unseen === 0;
  held.textContent = `${paused ? "Paused · " : "↑ "}${plural(feed.unseen, "new alert")}`;
  refill(find("#feed-end", HTMLElement), listEnd());
  if (!opened()) followLatest();
}

function listEnd() {
  const older = () => button(feed.alerts.length ? "Show older alerts" : "Search further back", () => feed.loadOlder());
  const clear = filters().size > 0 && button("Clear the filters", clearFilters);
  if (feed.alerts.length === 0) {
    if (feed.problem) return empty("No alerts to show", feed.problem, clear);
    if (feed.loading) return empty("Loading alerts…", "");
    if (!feedFilters) return empty("No alerts yet", "One appears here the moment prices trace a rule’s shape.");
    const title = `No ${feed.next === null ? "" : "recent "}alert passes these ${clear ? "filters" : "mutes"}`;
    const hint = "New ones that do will appear here. Names match in full and by case; * stands for anything.";
    return empty(title, hint, el("p", "actions", feed.next !== null && older(), clear));
  }
  if (feed.loading) return el("p", "end", "Loading…");
  if (feed.next === null) return el("p", "end", "The stream holds nothing older.");
  if (feed.alerts.length >= deepest)
    return el("p", "end", `These are the last ${count(feed.alerts.length)}. Filter to look further back.`);
  const sorted = byFit() && `These are the newest ${count(feed.alerts.length)}, by fit. `;
  return el("p", "end", sorted, feed.historyProblem, " ", older());
}

function followLatest() {
  const latest = feed.alerts[0];
  if (!wide.matches || (latest === followed && followedAt > 0)) return;
  const wait = followed && latest ? followedAt + panePace - Date.now() : 0;
  if (followedAt > 0 && (wait > 0 || pane.matches(":hover, :has(:focus-visible, select:focus)"))) {
    drawSoon(listPace);
    return;
  }
  [followed, followedAt] = [latest, Date.now()];
  const blank = empty("", "The latest alert is shown here, on the path of its prices.");
  fill(pane, latest ? detail(latest, el("span", "note", "Latest alert"), true) : blank);
}

async function showOpened() {
  const [sequence, id, address] = [opened(), view() === "alerts" && params().get("id"), location.search];
  if (wide.matches || !sequence) closeSheet();
  followedAt = 0;
  if (!sequence && !id) return;
  try {
    const alert = await feed.find(sequence, id || undefined);
    if (location.search !== address) return;
    if (alert.sequence !== sequence) go(link({ alert: String(alert.sequence), id: alert.id }), "replace");
    else if (wide.matches)
      fill(
        pane,
        detail(
          alert,
          button("Follow the latest", () => open(0)),
        ),
      );
    else openSheet(alert, () => open(0));
  } catch (error) {
    if (location.search !== address) return;
    announce(`Alert ${sequence || printable(id || "")} cannot be shown.`, reason(error));
    open(0);
  }
}

/** @param {boolean} on */
function setPaused(on) {
  paused = on;
  pause.textContent = on ? "Resume" : "Pause";
  pause.classList.toggle("primary", on);
  if (!on) scroller.scrollTop = 0;
  draw();
}

/**
 * @param {Alert} alert
 * @param {boolean} entered
 */
function pick({ sequence }, entered) {
  selected = sequence;
  if (wide.matches || entered) open(sequence);
  else draw();
}

/** @param {KeyboardEvent} event */
function onPageKey(event) {
  const busy =
    event.target instanceof Element && event.target.closest("[type=search], [type=number], select, dialog, [popover]");
  if (busy || view() !== "alerts" || event.ctrlKey || event.metaKey || event.altKey) return;
  if (event.key.toLowerCase() === "p") setPaused(!paused);
  else if (event.key === "Escape" && opened()) open(0);
  else if (event.key === "/") find("#filters [name=symbol]", HTMLElement).focus();
  else if (event.key === "ArrowDown" && event.target === document.body) {
    rows.focus();
    list.onKey(event);
  } else return;
  event.preventDefault();
}

function refresh() {
  find("#time-head", HTMLElement).textContent = `Time, ${zoneName()}`;
  if (String(audible()) !== feedFilters) connect();
  selected = opened();
  showOpened();
  draw();
}

export function startAlerts() {
  startFilters();
  suggest("symbol", () => feed.alerts.map((alert) => alert.symbol));
  suggest("rule", ruleNames);
  pause.addEventListener("click", () => setPaused(!paused));
  held.addEventListener("click", () => setPaused(false));
  document.addEventListener("keydown", onPageKey);
  scroller.addEventListener("scroll", () => {
    if (scroller.scrollTop === 0) drawSoon(0);
    // Older alerts would land anywhere in a list that is sorted by fit.
    else if (!byFit() && scroller.scrollTop + 2 * scroller.clientHeight > scroller.scrollHeight && !feed.historyProblem)
      feed.loadOlder();
  });
  // A page kept for the Back button would hold on to one of the browser's six connections.
  addEventListener("pagehide", () => feed.close());
  addEventListener("pageshow", (event) => event.persisted && connect());
  wide.addEventListener("change", refresh);
  onSettings(() => {
    list.clear();
    refresh();
  });
  onMutes(refresh);
  onRules(() => view() === "alerts" && refresh());
  onRoute(refresh);
}
