// One alert or waiting match in full: its chart, its figures, and what differed.

import { direction, glyph, lateness, severity, tags } from "./badges.js";
import { align, figure } from "./chart.js";
import { focus } from "./difference.js";
import { button, el, facts, fill, find } from "./dom.js";
import {
  change,
  duration,
  fitText,
  instant,
  matchFormat,
  millis,
  moment,
  plural,
  printable,
  zoneName,
} from "./format.js";
import { muteControls } from "./mute.js";
import { PriceChart } from "./pricechart.js";
import { link, only } from "./route.js";
import { ruleNamed, sketchLink } from "./rules.js";
import { bareDate, candleTime } from "./timeline.js";
import { explain, sampleWords, scaleWords, treeWords } from "./words.js";

/**
 * @import { Alert, Match, Waiting } from "./types.js"
 * @typedef {Match & Partial<Alert> & Partial<Waiting>} Subject
 */

const sheet = find("#sheet", HTMLDialogElement);
const phone = matchMedia("(max-width: 640px)");

/** Whether there is a pane beside the list. */
export const wide = matchMedia("(min-width: 1100px)");

/** @param {Subject} match a preview's belongs to no rule in force */
const inForce = (match) => Boolean(match.sequence || match.deadline);

/** @param {Subject} match */
const ruleOf = (match) => (inForce(match) ? ruleNamed(match.rule) : undefined);

/**
 * @param {Subject} match
 * @param {Node} corner a note or button for the heading
 * @param {boolean} [glance] it is shown unasked, and not for long
 */
export function detail(match, corner, glance = false) {
  const [{ headline, detail: words }, slots, late] = [explain(match), align(match), lateness(match)];
  const [left, right, height] = phone.matches ? [138, 212, 150] : [250, 350, 160];
  const pattern = figure(slots.pattern, match, { width: left, height, label: "The pattern", priced: false });
  const prices = figure(slots.prices, match, { width: right, height, label: `The prices. ${headline}`, priced: true });
  const price = match.trigger_price !== undefined && matchFormat(match)(match.trigger_price);
  return el(
    "article",
    "detail",
    el(
      "header",
      {},
      el("h2", {}, el("bdi", {}, printable(match.symbol))),
      price && el("p", "trigger", el("b", {}, price), " trigger"),
      corner,
    ),
    el(
      "p",
      "byline",
      severity(match.severity),
      el("span", {}, match.rule),
      direction(match, match.deadline ? "waits to break" : "broke"),
      el("time", {}, match.deadline && "matched ", bareDate(match) || `${instant(match.time)} ${zoneName()}`),
    ),
    late && el("p", "late-note", glyph("warning"), el("strong", {}, "Late."), late),
    new PriceChart(match, glance, ruleOf(match)?.timezone).element,
    figures(match),
    el("p", `verdict ${match.kind}`, el("span", "kind", match.kind), el("strong", {}, headline), " ", words),
    inForce(match) && actions(match),
    el(
      "div",
      "figures",
      el("figure", "pattern", el("figcaption", {}, "Pattern"), pattern),
      el("figure", {}, el("figcaption", {}, "Prices, point by point"), prices),
    ),
    table(match),
    origin(match),
  );
}

/**
 * What a decision rests on.
 * @param {Subject} match
 */
function figures(match) {
  const { points, fit, scale, levels = {}, trigger_price: price, breakout = {}, deadline, candles_left: left } = match;
  const [first, last, spell] = [points[0], points[points.length - 1], matchFormat(match)];
  /** @type {(name: string) => [string, Node]} */
  const level = (name) => {
    const way = price !== undefined && el("small", { title: "From the trigger price" }, change(price, levels[name]));
    return [printable(name), el("span", {}, spell(levels[name]), " ", way)];
  };
  /** @param {string} prefix */
  const exits = (prefix) =>
    ["below", "above"].flatMap((side) => (breakout[prefix + side] ? `${side} ${breakout[prefix + side]}` : []));
  return facts([
    ["Fit", fit !== undefined && fitText(fit)],
    ["Scale", scale && scaleWords(scale)],
    ["Took", last.candle ? plural(last.candle, "candle") : duration(Date.parse(last.time) - Date.parse(first.time))],
    ...(deadline ? [] : Object.keys(levels).map(level)),
    ["Alerts", printable(exits("").join(" or "))],
    ["Cancelled", printable(exits("unless_").join(" or "))],
    left ? ["Waits for", `${plural(left, "more candle")}`] : ["Waits until", deadline && moment(deadline)],
  ]);
}

/** @param {Subject} match */
function origin(match) {
  const { points, source, sequence, id = "", confirms, deadline } = match;
  const rule = ruleOf(match);
  const place = source.topic ? `${source.topic}/${source.partition}` : `${source.file}:${source.line}`;
  return facts([
    ["First to last point", change(points[0].price, points[points.length - 1].price)],
    ["Sampling", rule && sampleWords(rule.sample)],
    ["Compares", rule && treeWords[rule.tree]],
    ["Source", source.topic && !deadline ? `${place} @ ${source.offset}` : place],
    ["Labels", tags(match.labels)],
    ["Id", Boolean(sequence) && el("code", { title: id }, id.slice(0, 12))],
    ["Confirms", Boolean(sequence) && confirms && el("code", { title: confirms }, confirms.slice(0, 12))],
  ]);
}

/** @param {Subject} match */
function actions(match) {
  const [rule, view] = [ruleNamed(match.rule), match.deadline && "waiting"];
  const links = el(
    "p",
    "actions",
    el("a", { href: link({ view, symbol: only(match.symbol) }) }, "Only this symbol"),
    el("a", { href: link({ view, rule: only(match.rule) }) }, "Only this rule"),
    rule && el("a", { href: sketchLink(rule) }, "Open in the sketch pad"),
  );
  return el("div", "doings", muteControls(match), links);
}

/** @param {Subject} alert */
function table(alert) {
  const [{ kind, points }, at, spell] = [alert, focus(alert), matchFormat(alert)];
  const slots = align(alert);
  const notes = { exact: "", swap: "swapped", mismatch: "does not fit", insertion: "extra", deletion: "missing" };
  /** @param {string} time */
  const when = (time) =>
    alert.candle === undefined
      ? instant(time).slice(spansDays(alert) ? 0 : 11)
      : candleTime(alert, millis(time), ruleOf(alert)?.timezone);
  const rows = slots.prices.map((price, i) => {
    const differs = kind !== "exact" && (i === at || (kind === "swap" && i === at + 1));
    const point = points[kind === "deletion" && i > at ? i - 1 : i];
    return el(
      "tr",
      differs ? "differs" : "",
      el("td", {}, String(i + 1)),
      el("td", {}, price === null ? "–" : when(point.time)),
      el("td", "number", price === null ? "–" : spell(price)),
      el("td", "number", String(slots.pattern[i] ?? "–")),
      el("td", {}, differs && notes[kind]),
    );
  });
  const heads = ["#", "Time", "Price", "Pattern", "Difference"].map((name, i) =>
    el("th", { scope: "col", class: i === 2 || i === 3 ? "number" : "" }, name),
  );
  return el("table", "points", el("thead", {}, el("tr", {}, ...heads)), el("tbody", {}, ...rows));
}

/** @param {Subject} alert */
function spansDays({ points }) {
  return Date.parse(points[points.length - 1].time) - Date.parse(points[0].time) >= 86_400_000;
}

/**
 * Shows an alert over the page, where there is no pane for it.
 * @param {Subject} alert
 * @param {() => void} [onClose]
 */
export function openSheet(alert, onClose) {
  fill(
    sheet,
    detail(
      alert,
      button("Close", () => sheet.close()),
    ),
  );
  sheet.onclose = onClose ?? null;
  if (!sheet.open) sheet.showModal();
  sheet.scrollTop = 0;
}

export function closeSheet() {
  sheet.onclose = null;
  sheet.close();
}
