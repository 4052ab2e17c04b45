// What a preview found.

import { direction, glyph } from "./badges.js";
import { align, spark } from "./chart.js";
import { openSheet } from "./detail.js";
import { el, empty, fill, find } from "./dom.js";
import { change, count, duration, moment, plural, printable, rate } from "./format.js";
import { bareDate } from "./timeline.js";
import { kinds } from "./types.js";
import { place } from "./words.js";

/** @import { Alert, Preview } from "./types.js" */

const box = find("#matches", HTMLElement);
const luck = find("#chance", HTMLElement);
const summary = find("#found", HTMLElement);

/**
 * @param {string} title
 * @param {string} text
 */
export function showNoMatches(title, text) {
  fill(summary);
  fill(luck);
  fill(box, empty(title, text));
}

/** @param {Alert} alert */
function card(alert) {
  const [first, last] = [alert.points[0], alert.points[alert.points.length - 1]];
  const took = Date.parse(last.time) - Date.parse(first.time);
  const line = (/** @type {string[]} */ ...parts) =>
    el("span", "card-line note", ...parts.map((p) => el("span", {}, p)));
  const element = el(
    "button",
    { type: "button", class: "card" },
    el(
      "span",
      "card-line",
      el("span", {}, direction(alert), " ", el("bdi", "symbol", printable(alert.symbol))),
      el("b", {}, `fit ${alert.fit?.toFixed(3)}`),
    ),
    spark(align(alert).prices, 168, 64, alert),
    line(
      alert.scale ? `scale ${alert.scale}` : change(first.price, last.price),
      last.candle ? plural(last.candle, "candle") : duration(took),
    ),
    line(`${alert.kind} ${place(alert)}`, bareDate(alert) || moment(alert.time)),
  );
  element.addEventListener("click", () => openSheet(alert));
  return element;
}

/** @param {NonNullable<Preview["choice"]>} choice */
function choiceWords({ fit, rate, by_walk: byWalk, miss }) {
  const how = byWalk
    ? `These ticks are too few to measure that rate on, so a random walk chose the fit of ${fit}. `
    : `A fit of ${fit} gives about ${rate} for one symbol here. `;
  const misses = {
    rarer: "A lower fit would not look like the drawing; fewer turns would find more. ",
    commoner: "No fit makes it as rare as was asked; add turns, or take larger swings. ",
  };
  return how + (miss ? misses[miss] : "");
}

/** @param {Preview} preview */
export function showMatches(preview) {
  const { alerts, matches, by_kind: byKind, ticks, points, symbols, from, to, complete, chance, choice } = preview;
  if (!from || !to) {
    showNoMatches(
      "No ticks to search",
      complete ? "The topic’s recent records hold none." : "None was read in the time allowed.",
    );
    return;
  }
  const split = kinds.filter((kind) => byKind[kind]).map((kind) => `${count(byKind[kind] ?? 0)} ${kind}`);
  fill(
    summary,
    el("b", {}, plural(matches, "match", "matches")),
    split.length > 1 && ` (${split.join(", ")})`,
    ` in ${plural(ticks, "tick")} of ${plural(symbols, "symbol")}, ${moment(from)} to ${moment(to)}.`,
    !complete && " The search met one of its limits, and left some ticks out.",
    matches > alerts.length && ` The best ${count(alerts.length)} are shown.`,
  );
  if (chance && points > 0) {
    // The walk is of a limited length, so no match in it does not make the rate zero.
    const walk = chance.per_1000_points > 0 ? rate(chance.per_1000_points) : "too rare to measure";
    const rates = `${rate((1000 * matches) / points)} per 1,000 points here; ${walk} on a random walk.`;
    fill(
      luck,
      chance.floods && glyph("warning"),
      choice && choiceWords(choice),
      rates,
      chance.floods && " By chance alone this rule would flood: add points, a fit or a least range.",
    );
  }
  const advice = `The chosen symbols gave ${plural(points, "point")}. Try fewer points or a lower fit, allow a difference, or look further back.`;
  const cards = alerts.map((alert, i) => card({ ...alert, slopes: preview.slopes?.[i] ?? {} }));
  fill(box, ...(matches ? cards : [empty("Prices did not trace this shape", advice)]));
}
