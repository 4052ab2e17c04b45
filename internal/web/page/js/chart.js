// Line charts of prices and patterns. A pattern's points are evenly spaced, as
// the matcher sees them, while a match's thumbnail keeps its proportions in time.

import { focus, placeOfMissing } from "./difference.js";
import { svg } from "./dom.js";
import { millis, priceFormat } from "./format.js";

/**
 * @import { Difference } from "./difference.js"
 * @import { Kind, Match } from "./types.js"
 * @typedef {{left: number, top: number, right: number, bottom: number}} Box
 * @typedef {(number | null)[]} Slots null is a point that only the other side has
 */

/** @type {Difference} */
const none = { kind: "exact" };

/**
 * Lines an alert's pattern and prices up, slot for slot.
 * @param {Match} match
 * @returns {{pattern: Slots, prices: Slots}}
 */
export function align(match) {
  const [{ kind, pattern, points }, at] = [match, focus(match)];
  /** @type {{pattern: Slots, prices: Slots}} */
  const slots = { pattern: [...pattern], prices: points.map((point) => point.price) };
  if (kind === "insertion") slots.pattern.splice(at, 0, null);
  if (kind === "deletion") slots.prices.splice(at, 0, null);
  return slots;
}

/**
 * How far along a match each of its slots lies, from 0 to 1: by candles, or else by time.
 * @param {Match} match
 * @returns {number[] | undefined} nothing if its times do not rise
 */
function shares(match) {
  const places = match.points.map(({ time, candle }) => candle ?? millis(time));
  if (match.kind === "deletion") places.splice(focus(match), 0, placeOfMissing(places, focus(match)));
  const length = places[places.length - 1] - places[0];
  if (length > 0 && places.every((place, i) => i === 0 || place >= places[i - 1]))
    return places.map((place) => (place - places[0]) / length);
}

/**
 * @param {Slots} slots
 * @param {Box} box
 * @param {number[]} [along] see shares
 */
function scale(slots, box, along) {
  const values = slots.filter((value) => value !== null);
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const step = (box.right - box.left) / (slots.length - 1);
  /** @param {number} value */
  const y = (value) => box.bottom - (high > low ? (value - low) / (high - low) : 0.5) * (box.bottom - box.top);
  /** @param {number} i an absent point lies between its neighbours */
  const height = (i) => slots[i] ?? ((slots[i - 1] ?? 0) + (slots[i + 1] ?? slots[i - 1] ?? 0)) / 2;
  /** @param {number} i */
  const x = (i) => box.left + (along ? along[i] * (box.right - box.left) : i * step);
  return { values, low, high, step, y, spots: slots.map((_, i) => [x(i), y(height(i))]) };
}

/** @param {number[][]} spots */
export const path = (spots) => spots.map(([x, y], i) => `${i ? "L" : "M"}${x.toFixed(1)} ${y.toFixed(1)}`).join("");

/**
 * Each kind has its own mark, so that none is told by colour alone.
 * @param {Kind | "absent"} kind
 * @param {number[]} spot
 * @param {number} r
 */
export function mark(kind, [x, y], r) {
  if (kind === "mismatch") {
    const d = r * 1.3;
    return svg("path", { class: "mark", d: `M${x} ${y - d}l${d} ${d}l${-d} ${d}l${-d} ${-d}z` });
  }
  if (kind === "insertion") return svg("rect", { class: "mark", x: x - r, y: y - r, width: 2 * r, height: 2 * r });
  return svg("circle", { class: kind === "absent" ? "mark absent" : "mark", cx: x, cy: y, r });
}

/**
 * The line with its difference, over a band from top to bottom.
 * @param {Slots} slots
 * @param {Difference} difference
 * @param {ReturnType<typeof scale>} layout
 * @param {{top: number, bottom: number, radius: number, dots: boolean}} style
 */
function trace(slots, difference, { spots, step }, { top, bottom, radius, dots }) {
  const [{ kind }, at] = [difference, focus(difference)];
  const plain = dots ? spots.map(([cx, cy]) => svg("circle", { class: "dot", cx, cy, r: radius * 0.55 })) : [];
  if (kind === "exact" || at >= spots.length) return [svg("path", { class: "line", d: path(spots) }), ...plain];
  const marked = spots.slice(at, kind === "swap" ? at + 2 : at + 1);
  const margin = Math.min(Math.max(step / 2, radius + 1), radius * 2.4);
  const [from, to] = kind === "swap" ? [at, at + 1] : [Math.max(at - 1, 0), at + 1];
  const absent = slots[at] === null;
  return [
    svg("rect", {
      class: "band",
      x: marked[0][0] - margin,
      y: top,
      width: marked[marked.length - 1][0] - marked[0][0] + 2 * margin,
      height: bottom - top,
      rx: 3,
    }),
    svg("path", { class: "line", d: path(spots.slice(0, from + 1)) + path(spots.slice(to)) }),
    svg("path", { class: absent ? "line differs absent" : "line differs", d: path(spots.slice(from, to + 1)) }),
    ...plain,
    ...marked.map((spot) => mark(absent ? "absent" : kind, spot, radius)),
  ];
}

/**
 * A small chart without axes. It is decoration for a screen reader, since the
 * text beside it says the same.
 * @param {Slots} slots
 * @param {number} width
 * @param {number} height
 * @param {Match} [match] whose prices they are
 * @param {boolean} [swings] they are swings on candles
 */
export function spark(slots, width, height, match, swings = match?.candle !== undefined) {
  const large = height > 40;
  const pad = large ? 8 : 4;
  // Swings begin and end at a turn, so the three of a double top would look like a
  // V. Faint strokes show the side from which prices came, and to which they went.
  const stroke = swings ? width / 8 : 0;
  const box = { left: pad + 3 + stroke, top: pad, right: width - pad - 3 - stroke, bottom: height - pad };
  const layout = scale(slots, box, match && shares(match));
  const style = { top: 0, bottom: height, radius: large ? 3.4 : 2.5, dots: large && layout.step > 6 };
  /** @type {(end: number[], next: number[], way: number) => string} */
  const beyond = ([x, y], [, nextY], way) =>
    path([
      [x, y],
      [x + way * stroke, nextY],
    ]);
  const { spots } = layout;
  const ends = beyond(spots[0], spots[1], -1) + beyond(spots[spots.length - 1], spots[spots.length - 2], 1);
  return svg(
    "svg",
    { class: "chart", viewBox: `0 0 ${width} ${height}`, width, height, "aria-hidden": "true" },
    stroke > 0 && svg("path", { class: "ends", d: ends }),
    ...trace(slots, match ?? none, layout, style),
  );
}

/**
 * A chart with numbered points and, for prices, a scale.
 * @param {Slots} slots
 * @param {Difference} difference
 * @param {{width: number, height: number, label: string, priced: boolean}} options
 */
export function figure(slots, difference, { width, height, label, priced }) {
  const values = slots.filter((value) => value !== null);
  const spell = priceFormat(values);
  const levels = priced ? [...new Set([Math.min(...values), Math.max(...values)])] : [];
  const gutter = Math.max(0, ...levels.map((level) => spell(level).length * 6.2 + 8));
  const box = { left: 14, top: 16, right: width - 14 - Math.min(gutter, width / 2), bottom: height - 34 };
  const layout = scale(slots, box);
  return svg(
    "svg",
    { class: "chart", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label },
    ...levels.flatMap((level) => [
      svg("path", { class: "grid", d: `M6 ${layout.y(level)}H${box.right + 10}` }),
      svg("text", { x: width - 6, y: layout.y(level) + 3.5, "text-anchor": "end" }, spell(level)),
    ]),
    ...trace(slots, difference, layout, { top: 5, bottom: height - 5, radius: 4.2, dots: layout.step > 6 }),
    ...numbers(slots, difference, layout, height - 11),
  );
}

/**
 * Numbers the first point, the last, and those that differ; all, if there is room.
 * @param {Slots} slots
 * @param {Difference} difference
 * @param {ReturnType<typeof scale>} layout
 * @param {number} y
 */
function numbers(slots, difference, { spots, step }, y) {
  const [{ kind }, at] = [difference, focus(difference)];
  const absent = slots.indexOf(null);
  const marked = kind === "exact" ? [] : kind === "swap" && step >= 12 ? [at, at + 1] : [at];
  return spots.flatMap(([x], i) => {
    const clear = marked.every((j) => Math.abs(j - i) * step > 20);
    const shown = marked.includes(i) || step >= 15 || (clear && (i === 0 || i === spots.length - 1));
    if (!shown || i === absent) return [];
    const number = absent >= 0 && i > absent ? i : i + 1;
    return svg("text", { class: marked.includes(i) ? "differs" : "", x, y, "text-anchor": "middle" }, String(number));
  });
}

/**
 * Counts as bars. Those before `known` were not counted, and get no baseline.
 * @param {number[]} counts
 * @param {number} known
 * @param {number} width
 * @param {number} height
 */
export function bars(counts, known, width, height) {
  const [step, most] = [width / counts.length, Math.max(1, ...counts)];
  const columns = counts.map((n, i) =>
    n ? `M${(i + 0.5) * step} ${height - 1}v${-Math.max(2, (n / most) * (height - 2))}` : "",
  );
  return svg(
    "svg",
    { class: "chart", viewBox: `0 0 ${width} ${height}`, width, height, "aria-hidden": "true" },
    svg("path", { class: "grid", d: `M0 ${height - 0.5}H${known * step}` }),
    svg("path", { class: "base", d: `M${known * step} ${height - 0.5}H${width}` }),
    svg("path", { class: "bars", d: columns.join(""), "stroke-width": step - 1 }),
  );
}
