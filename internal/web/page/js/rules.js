// The rules view: each shape, how often it fires, and how the last reload went.

import { call, reason } from "./api.js";
import { glyph, severity, tags } from "./badges.js";
import { bars, spark } from "./chart.js";
import { button, el, empty, facts, find, refill } from "./dom.js";
import { count, duration, moment, plural, printable, rate } from "./format.js";
import { link, noFilters, only, onRoute, view } from "./route.js";
import { onSettings } from "./settings.js";
import { sampleWords, splitSample, treeWords } from "./words.js";

/** @import { Load, Rule, Rules } from "./types.js" */

const [pageSize, refreshEvery] = [100, 10_000];
const search = find("#rule-search", HTMLInputElement);

/** @type {Rules | undefined} */
let known;
/** @type {(() => void)[]} */
const listeners = [];
let problem = "";
let fetching = false;
let fetchedAt = 0;
let shown = pageSize;

/** @param {string} name */
export const ruleNamed = (name) => known?.rules.find((rule) => rule.name === name);

export const ruleNames = () => known?.rules.map((rule) => rule.name) ?? [];

/** @param {() => void} listener called when other rules have come into force */
export const onRules = (listener) => listeners.push(listener);

/** @param {Rule} rule */
export function sketchLink({
  name,
  shape,
  patterns,
  tree,
  sample,
  errors,
  fit,
  symbols,
  where,
  tolerance,
  hours,
  timezone,
}) {
  const drawing = shape ? { shape } : { pattern: patterns[0].join(","), tree };
  return link({
    view: "sketch",
    name,
    ...drawing,
    range: where?.match(/^range_pct >= ([\d.]+)$/)?.[1], // the one condition that the pad has
    ...splitSample(sample),
    errors: errors.join(","),
    fit: fit?.toString(),
    tolerance: tolerance?.toString(),
    hours,
    timezone,
    symbols: symbols.join(","),
  });
}

async function load() {
  if (fetching) return;
  fetching = true;
  try {
    const before = known?.loaded;
    known = /** @type {Rules} */ (await call("rules"));
    [problem, fetchedAt] = ["", Date.now()];
    if (known.loaded !== before) for (const listener of listeners) listener();
  } catch (error) {
    problem = reason(error);
  }
  fetching = false;
  draw();
}

/**
 * Fetches the rules if the status shows a reload, or their rates are in view and old.
 * @param {Load} now
 */
export function keepRulesFresh(now) {
  const changed = now.loaded !== known?.loaded || now.reload?.time !== known.reload?.time;
  const old = now.warming !== known?.warming || now.short !== known.short || Date.now() - fetchedAt > refreshEvery;
  if (changed || (view() === "rules" && old)) load();
}

/**
 * @param {Rule} rule
 * @param {Rules} rules
 */
function activity({ name, alerts_by_minute: counts }, { time, counted_since: since }) {
  if (!since) return el("div", "activity", el("span", "note", "No rate while the alert stream cannot be read."));
  const total = counts.reduce((sum, n) => sum + n, 0);
  const span = Math.max(Date.parse(time) - Date.parse(since), 1000);
  // A few seconds are not scaled up: just after a start they hold the whole backlog.
  const perMinute = total / Math.max(span / 60_000, 1);
  const [figure, unit] = perMinute >= 1 ? [perMinute, "a minute"] : [perMinute * 60, "an hour"];
  return el(
    "div",
    "activity",
    el("p", {}, el("b", {}, rate(figure)), ` ${unit}`),
    bars(counts.length ? counts : Array(60).fill(0), Math.max(60 - Math.ceil(span / 60_000), 0), 180, 26),
    el(
      "a",
      { href: link({ ...noFilters, rule: only(name) }) },
      `${plural(total, "alert")} in the last ${duration(span)}`,
    ),
  );
}

/** @param {Rule} rule */
function waiting({ warming, short_symbols: short }) {
  const text = warming
    ? "Warming up: its windows are being filled from the topic, and it may miss shapes until then."
    : short > 0 && `Short of points for ${plural(short, "symbol")} of this instance, and cannot fire for those yet.`;
  return text && el("p", "caution", glyph("info"), text);
}

/**
 * @param {Rule} rule
 * @param {Rules} rules
 */
function entry(rule, rules) {
  const { patterns } = rule;
  const lengths = patterns.map((pattern) => pattern.length);
  const [fewest, most] = [Math.min(...lengths), Math.max(...lengths)];
  const size = `${fewest}${most > fewest ? ` to ${most}` : ""} points${patterns.length > 1 ? `, ${patterns.length} forms` : ""}`;
  return el(
    "li",
    { "data-rule": rule.name },
    el(
      "a",
      { class: "outline", href: sketchLink(rule), "aria-label": `Open ${rule.name} in the sketch pad` },
      spark(patterns[0], 148, 76, undefined, splitSample(rule.sample).method === "candles"),
    ),
    el(
      "div",
      "about",
      el("header", {}, el("h2", {}, rule.name), severity(rule.severity), tags(rule.labels)),
      rule.description && el("p", "note", rule.description),
      rule.selects_none &&
        el("p", "caution", glyph("warning"), "Selects none of the symbols that this instance holds."),
      waiting(rule),
      facts([
        ["Pattern", size],
        ["Sampling", sampleWords(rule.sample)],
        ["Hours", [rule.hours, rule.timezone].filter(Boolean).join(" ")],
        ["Tolerance", rule.tolerance?.toString()],
        ["Compares", treeWords[rule.tree]],
        ["Allows", rule.errors.join(", ") || "no difference"],
        ["Shape", rule.shape !== rule.name && rule.shape],
        ["Breakout", rule.breakout?.replace(/[{}]/g, "").replaceAll(": ", " ").replaceAll("_", " ")],
        ["Symbols", printable(rule.symbols.join(", "))],
        ["Repeats", rule.repeat === "every" && "at every match"],
        ["Cooldown", rule.cooldown],
        ["Where", rule.where && el("code", {}, rule.where)],
      ]),
    ),
    activity(rule, rules),
  );
}

/** @param {Load} load */
function drawReload({ count: n, loaded, reload }) {
  const outcome = reload
    ? `Last reload ${reload.error ? "failed" : "succeeded"} at ${moment(reload.time)}.`
    : "No reload since.";
  refill(
    find("#reload", HTMLElement),
    glyph(reload?.error ? "warning" : "good"),
    `${plural(n, "rule")} in force since ${moment(loaded)}. ${outcome}`,
  );
  refill(find("#reload-error", HTMLElement), reload?.error && el("pre", "code failure", reload.error));
}

function showMore() {
  shown += pageSize;
  draw();
}

function draw() {
  if (view() !== "rules") return;
  const [rules, end] = [known, find("#rules-end", HTMLElement)];
  if (!rules) {
    refill(end, empty(problem ? "The rules cannot be shown" : "Loading rules…", problem));
    return;
  }
  drawReload(rules);
  const wanted = search.value.trim().toLowerCase();
  const found = rules.rules.filter((rule) => rule.name.toLowerCase().includes(wanted));
  const list = find("#rule-list", HTMLElement);
  const focused = [...list.querySelectorAll("a")].findIndex((a) => a.matches(":focus"));
  refill(list, ...found.slice(0, shown).map((rule) => entry(rule, rules)));
  list.querySelectorAll("a")[focused]?.focus({ preventScroll: true });
  refill(
    end,
    found.length === 0 && empty("No rule has that name", "Rules are kept in files; the sketch pad helps to write one."),
    found.length > shown && el("p", "end", `${count(shown)} of ${count(found.length)} `, button("Show more", showMore)),
  );
}

export function startRules() {
  search.addEventListener("input", draw);
  onSettings(draw);
  onRoute(() => {
    draw();
    if (view() === "rules") load();
  });
}
