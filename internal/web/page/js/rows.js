// The rows of the lists of alerts and of waiting matches.

import { direction, lateMark, severity } from "./badges.js";
import { align, spark } from "./chart.js";
import { el } from "./dom.js";
import { clock, day, fitText, isToday, matchFormat, plural, printable } from "./format.js";
import { bareDate } from "./timeline.js";
import { place } from "./words.js";

/** @import { Alert, Match, Waiting } from "./types.js" */

/**
 * @param {string} time
 * @param {Node | false} [mark]
 * @param {string | false} [bare] a date that stands for the time
 */
function when(time, mark, bare) {
  const date = !bare && !isToday(time) && day(time);
  return el("span", "time", bare || clock(time), (date || mark) && el("small", {}, date, " ", mark));
}

/**
 * @param {Match} match
 * @param {Node} own the cell that differs between the lists
 */
function cells(match, own) {
  const symbol = printable(match.symbol);
  return [
    el("span", "level", severity(match.severity)),
    el("bdi", { class: "symbol", title: symbol }, symbol),
    el("span", { class: "rule", title: match.rule }, direction(match), match.rule),
    el("span", "trace", spark(align(match).prices, 96, 28, match)),
    own,
    el("span", "fit", fitText(match.fit)),
    el("span", "scale", match.scale),
  ];
}

/** @param {Alert} alert */
export function alertRow(alert) {
  const price = alert.trigger_price;
  return el(
    "div",
    { class: `row is-${alert.severity}`, id: `alert-${alert.sequence}` },
    when(alert.time, lateMark(alert), bareDate(alert)),
    ...cells(alert, el("span", "match", alert.kind, " ", el("small", {}, alert.confirms ? "confirms" : place(alert)))),
    el("span", "price", price === undefined ? "–" : matchFormat(alert)(price)),
  );
}

let waitingRows = 0;

/** @param {Waiting} match */
export function waitingRow(match) {
  const [name, spell] = [match.breakout[match.nearest], matchFormat(match)];
  const way = el(
    "span",
    { class: "match way", title: `${match.nearest} ${name}` },
    el(
      "b",
      {},
      `${match.nearest === "above" ? "↑" : "↓"} ${match.distance_pct.toFixed(match.distance_pct < 0.1 ? 3 : 2)}%`,
    ),
    el("small", {}, `${printable(name)} ${spell(match.levels[name])}`),
  );
  return el(
    "div",
    { class: `row is-${match.severity}`, id: `waiting-${++waitingRows}` },
    match.candles_left ? el("span", "time left", plural(match.candles_left, "candle")) : when(match.deadline),
    ...cells(match, way),
    el("span", "price", spell(match.last.price)),
  );
}
