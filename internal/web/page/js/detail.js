// One alert in full: the pattern beside the prices, and what differed.

import { severity, tags } from "./badges.js";
import { align, figure } from "./chart.js";
import { button, el, facts, fill, find } from "./dom.js";
import { change, duration, instant, priceFormat, printable, zoneName } from "./format.js";
import { link, only } from "./route.js";
import { ruleNamed, sketchLink } from "./rules.js";
import { explain, sampleWords, treeWords } from "./words.js";

/** @import { Alert } from "./types.js" */

const sheet = find("#sheet", HTMLDialogElement);
const phone = matchMedia("(max-width: 640px)");

/**
 * @param {Alert} alert
 * @param {Node} corner a note or button for the heading
 */
export function detail(alert, corner) {
  const { headline, detail: words } = explain(alert);
  const slots = align(alert);
  const [left, right, height] = phone.matches ? [138, 212, 170] : [204, 292, 196];
  const pattern = figure(slots.pattern, alert, { width: left, height, label: "The pattern", priced: false });
  const prices = figure(slots.prices, alert, { width: right, height, label: `The prices. ${headline}`, priced: true });
  return el(
    "article",
    "detail",
    el("header", {}, el("h2", {}, el("bdi", {}, printable(alert.symbol))), corner),
    el(
      "p",
      "byline",
      severity(alert.severity),
      el("span", {}, alert.rule),
      el("time", {}, `${instant(alert.time)} ${zoneName()}`),
    ),
    el(
      "div",
      "figures",
      el("figure", "pattern", el("figcaption", {}, "Pattern"), pattern),
      el("figure", {}, el("figcaption", {}, "Prices"), prices),
    ),
    el("p", `verdict ${alert.kind}`, el("span", "kind", alert.kind), el("strong", {}, headline), " ", words),
    summary(alert),
    alert.sequence > 0 && actions(alert),
    table(alert),
  );
}

/** @param {Alert} alert */
function summary(alert) {
  const { points, source, sequence } = alert;
  const [first, last] = [points[0], points[points.length - 1]];
  const [moved, spell] = [last.price - first.price, priceFormat(points.map((point) => point.price))];
  // A preview's match has no sequence, and belongs to no rule in force.
  const rule = sequence ? ruleNamed(alert.rule) : undefined;
  return facts([
    ["Change", `${moved > 0 ? "+" : ""}${spell(moved)} (${change(first.price, last.price)})`],
    ["Took", duration(Date.parse(last.time) - Date.parse(first.time))],
    ["Sampling", rule && sampleWords(rule.sample)],
    ["Compares", rule && treeWords[rule.tree]],
    [
      "Source",
      source.topic ? `${source.topic}/${source.partition} @ ${source.offset}` : `${source.file}:${source.line}`,
    ],
    ["Labels", tags(alert.labels)],
    ["Id", sequence > 0 && el("code", { title: alert.id }, alert.id.slice(0, 12))],
    ["Confirms", sequence > 0 && alert.confirms && el("code", { title: alert.confirms }, alert.confirms.slice(0, 12))],
  ]);
}

/** @param {Alert} alert */
function actions(alert) {
  const rule = ruleNamed(alert.rule);
  return el(
    "p",
    "actions",
    el("a", { href: link({ symbol: only(alert.symbol) }) }, "Only this symbol"),
    el("a", { href: link({ rule: only(alert.rule) }) }, "Only this rule"),
    rule && el("a", { href: sketchLink(rule) }, "Open in the sketch pad"),
  );
}

/** @param {Alert} alert */
function table(alert) {
  const { kind, at = 0, points } = alert;
  const spell = priceFormat(points.map((point) => point.price));
  const slots = align(alert);
  const notes = { exact: "", swap: "swapped", mismatch: "does not fit", insertion: "extra", deletion: "missing" };
  const rows = slots.prices.map((price, i) => {
    const differs = kind !== "exact" && (i === at || (kind === "swap" && i === at + 1));
    const point = points[kind === "deletion" && i > at ? i - 1 : i];
    return el(
      "tr",
      differs ? "differs" : "",
      el("td", {}, String(i + 1)),
      el("td", {}, price === null ? "–" : instant(point.time).slice(spansDays(alert) ? 0 : 11)),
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

/** @param {Alert} alert */
function spansDays({ points }) {
  return Date.parse(points[points.length - 1].time) - Date.parse(points[0].time) >= 86_400_000;
}

/**
 * Shows an alert over the page, where there is no pane for it.
 * @param {Alert} alert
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
