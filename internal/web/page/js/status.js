// The status bar, and the banners that say plainly when something is wrong.

import { call, reason, sleep } from "./api.js";
import { glyph } from "./badges.js";
import { button, el, find, refill } from "./dom.js";
import { clock, count, duration, moment, plural } from "./format.js";
import { link } from "./route.js";

/**
 * @import { Status } from "./types.js"
 * @typedef {{tone: string, state: string, title?: string, text?: string}} Condition
 */

const pollEvery = 2000;

/** @type {Status | undefined} the last that came */
let status;
/** Why the last poll failed; empty if it did not. */
let unreachable = "";
let lostAt = 0;
let feed = { problem: "", paused: false };
/** @type {{title: string, text: string} | undefined} */
let notice;

/** @param {typeof feed} state */
export function reportFeed(state) {
  if (state.problem === feed.problem && state.paused === feed.paused) return;
  feed = state;
  draw();
}

/**
 * Shows a banner until the reader dismisses it.
 * @param {string} title
 * @param {string} text
 */
export function announce(title, text) {
  notice = { title, text };
  draw();
}

/**
 * The gravest thing that is true now.
 * @returns {Condition}
 */
function condition() {
  const resuming = "Reconnecting; alerts raised meanwhile will be filled in.";
  if (unreachable) {
    return { tone: "critical", state: "Disconnected", title: `Connection lost at ${clock(lostAt)}.`, text: resuming };
  }
  if (!status) return { tone: "info", state: "Connecting" };
  const { instance, stream } = status;
  const cut = stream.problem ?? feed.problem;
  if (cut)
    return {
      tone: "critical",
      state: "Disconnected",
      title: "Alerts are not reaching this page.",
      text: sentence(cut),
    };
  if (!instance.ready) {
    return {
      tone: "warning",
      state: "Not ready",
      title: "This instance is not ready.",
      text: sentence(instance.problem ?? ""),
    };
  }
  if (instance.stale) {
    const since = instance.last_tick ? moment(instance.last_tick) : `it started at ${moment(instance.started)}`;
    return {
      tone: "warning",
      state: "Stale",
      title: "The feed is stale.",
      text: `No tick has reached this instance since ${since}.`,
    };
  }
  if (feed.paused) return { tone: "info", state: "Paused" };
  return { tone: "good", state: instance.partitions > 0 ? "Live" : "Live, on standby" };
}

/** @param {string} text */
const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1).replace(/\.?$/, ".");

/**
 * @param {string} tone
 * @param {string} title
 * @param {...import("./dom.js").Child} rest
 */
function banner(tone, title, ...rest) {
  return el("p", `banner ${tone}`, glyph(tone), el("span", {}, el("strong", {}, title), " ", ...rest));
}

/** @param {Status} status */
function differingBanner({ instance: { differing } }) {
  if (!differing) return undefined;
  const { rules, settings, since } = differing;
  const what = [rules.length > 0 && "rules", settings.length > 0 && "feed settings"].filter(Boolean).join(" and ");
  const partitions = plural(new Set([...rules, ...settings]).size, "partition");
  return banner(
    "warning",
    `Other instances have different ${what}.`,
    `Since ${moment(since)}, on ${partitions}. Unless a change is being rolled out, give them all the same.`,
  );
}

/** @param {Status} status */
function warmingBanner({ rules: { warming } }) {
  const which = el("a", { href: link({ view: "rules" }) }, "See which");
  return (
    warming > 0 && banner("info", `Warming up ${plural(warming, "rule")}.`, "Shapes may be missed meanwhile. ", which)
  );
}

function dismiss() {
  notice = undefined;
  draw();
}

function draw() {
  const { tone, state, title, text } = condition();
  const badReload = !unreachable && status?.rules.reload?.error;
  refill(
    find("#banners", HTMLElement),
    title && banner(tone, title, text),
    badReload &&
      banner(
        "warning",
        "The rules did not reload.",
        "The old ones still run. ",
        el("a", { href: link({ view: "rules" }) }, "See why"),
      ),
    ...(status && !unreachable ? [differingBanner(status), warmingBanner(status)] : []),
    notice && banner("info", notice.title, notice.text, " ", button("Dismiss", dismiss, "link")),
  );
  const bar = find("#status", HTMLElement);
  bar.classList.toggle("outdated", unreachable !== "");
  refill(bar, el("strong", { id: "state", class: tone }, glyph(tone), state), ...(status ? figures(status) : []));
  if (status) refill(find("#scope", HTMLElement), `${status.topics.join(", ")} · group ${status.group}`);
  document.title = title ? `${state} · ctwatch` : "ctwatch";
}

/**
 * @param {string} value
 * @param {string} unit
 * @param {string} [style] "minor" is left out on a phone
 */
const figure = (value, unit, style = "") => el("span", style, el("b", {}, value), ` ${unit}`);

/**
 * Ticks and lag are known only for the partitions of the instance that serves
 * the page. Alerts are counted in JetStream, so they are the whole group's.
 * @param {Status} status
 */
function figures({ instance, rules, stream, time, version }) {
  const quiet = instance.last_tick && Date.parse(time) - Date.parse(instance.last_tick);
  const perMinute = stream.alerts_per_minute === undefined ? "–" : count(stream.alerts_per_minute);
  return [
    el(
      "span",
      "group",
      el("span", { class: "label minor", title: instance.host }, "This instance"),
      figure(count(instance.ticks_per_second), "ticks/s"),
      el("span", { title: "Records not yet read" }, "lag ", el("b", {}, count(instance.lag))),
      figure(count(instance.symbols), instance.symbols === 1 ? "symbol" : "symbols", "minor"),
      figure(count(instance.partitions), instance.partitions === 1 ? "partition" : "partitions", "minor"),
      rules.short > 0 && figure(count(rules.short), `${rules.short === 1 ? "rule" : "rules"} short of points`, "minor"),
      instance.rejected > 0 && figure(count(instance.rejected), "rejected", "minor"),
      Number(quiet) >= 5000 && el("span", "minor", "last tick ", el("b", {}, duration(Number(quiet))), " ago"),
    ),
    el("span", "group", el("span", "label minor", "Whole group"), figure(perMinute, "alerts/min")),
    el("span", "version minor", `${plural(rules.count, "rule")} · ctwatch ${version}`),
  ];
}

/** @param {(status: Status) => void} listener */
export async function startStatus(listener) {
  for (draw(); ; await sleep(pollEvery)) {
    try {
      status = /** @type {Status} */ (await call("status", { patience: 6000 }));
      unreachable = "";
      listener(status);
    } catch (error) {
      if (!unreachable) lostAt = Date.now();
      unreachable = reason(error);
    }
    draw();
  }
}
