// Draws a match on its price path, over time.

import { priceTicks, spread, timeTicks } from "./axes.js";
import { mark, path } from "./chart.js";
import { focus, lineUp, moments } from "./difference.js";
import { svg } from "./dom.js";
import { millis, priceFormat, printable } from "./format.js";

/**
 * @import { Match } from "./types.js"
 * @typedef {{time: number, price: number}} Spot
 *
 * @typedef {object} Scene
 * @property {Match} match
 * @property {number} from
 * @property {number} to
 * @property {Spot[]} path
 * @property {Record<string, number>} slopes of levels, in a second
 * @property {number} [goneBefore]
 * @property {Spot} [last] while the path is live
 *
 * @typedef {{y: number, text: string, style: string}} Tag a price on the axis
 * @typedef {ReturnType<typeof frame>} Frame
 */

const tagHeight = 16;

/** @param {{time: string, price: number}} point */
export const spot = ({ time, price }) => ({ time: millis(time), price });

/** @param {Match} match */
export const trigger = ({ time, trigger_price: price }) => (price === undefined ? undefined : spot({ time, price }));

/**
 * The pattern at the matched points' times and size.
 * @param {Match} match
 * @returns {Spot[]}
 */
function overlay(match) {
  const [{ kind, pattern }, points, at] = [match, match.points.map(spot), focus(match)];
  const prices = points.map((point) => point.price);
  const { asPrice } = moments(pattern, lineUp(prices, kind, at));
  const times = points.map((point) => point.time);
  if (kind === "insertion") times.splice(at, 1);
  if (kind === "deletion") {
    const next = times[at] ?? times[at - 1] + (2 * (times[at - 1] - times[0])) / Math.max(at - 1, 1);
    times.splice(at, 0, (times[at - 1] + next) / 2);
  }
  return pattern.map((value, i) => ({ time: times[i], price: asPrice(value) }));
}

/**
 * Fits the prices in, and those levels that would not flatten them.
 * @param {Scene} scene
 * @param {Spot[]} pattern
 * @param {number} width
 * @param {number} height
 */
function frame({ match, from, to, path }, pattern, width, height) {
  const real = [...match.points, trigger(match) ?? [], path].flat().map((point) => point.price);
  const prices = [...real, ...pattern.map((point) => point.price)];
  const [least, most] = [Math.min(...prices), Math.max(...prices)];
  const reach = most - least || Math.abs(most) / 100 || 1;
  const near = Object.values(match.levels ?? {}).filter((level) => level > least - reach && level < most + reach);
  const [low, high] = [Math.min(least, ...near) - reach * 0.09, Math.max(most, ...near) + reach * 0.09];
  const ticks = priceTicks(low, high, height / 34);
  const spell = priceFormat([...real, ...ticks]);
  const right = width - Math.min(Math.max(spell(low).length, spell(high).length) * 6.6 + 15, width / 3);
  const bottom = height - 22;
  /** @param {number} time */
  const x = (time) => ((time - from) / (to - from)) * right;
  /** @param {number} price */
  const y = (price) => ((high - price) / (high - low)) * bottom;
  /** @param {Spot} point */
  const at = ({ time, price }) => [x(time), y(price)];
  return { width, right, bottom, ticks, spell, x, y, at };
}

/**
 * @param {Scene} scene
 * @param {Frame} frame
 */
function levels({ match, to, slopes }, { right, bottom, spell, x, y }) {
  const [start, known] = [millis(match.points[0].time), millis(match.last?.time ?? match.time)];
  const all = Object.entries(match.levels ?? {}).map(([name, price]) => {
    const slope = Object.hasOwn(slopes, name) ? slopes[name] : 0;
    const [from, end] = [start, to].map((time) => y(price + (slope * (time - known)) / 1000));
    return { name, price, slope, from, end, style: `level ${/stop|target/.exec(name)?.[0] ?? ""}` };
  });
  all.sort((a, b) => a.end - b.end);
  const wanted = all.map(({ end }) => end - 8);
  const rows = spread(wanted, 12, 8, bottom - 8);
  return {
    lines: all.map(({ from, end, style }) => svg("path", { class: style, d: `M${x(start)} ${from}L${right} ${end}` })),
    // A sloping level's price is that at the alert, so it has no place on the axis.
    tags: all.flatMap(({ price, slope, end, style }) =>
      slope || end < 0 || end > bottom ? [] : { y: end, text: spell(price), style },
    ),
    names: all.map(({ name, price, slope, end, style }, i) => {
      const beyond = slope || (end >= 0 && end <= bottom) ? "" : ` ${spell(price)} ${end < 0 ? "↑" : "↓"}`;
      return svg("text", { class: `name ${style}`, x: right - 5, y: rows[i] + 3.5 }, printable(name) + beyond);
    }),
  };
}

/**
 * @param {Tag} tag
 * @param {Frame} frame
 */
export function priceTag({ y, text, style }, { right, width }) {
  return svg(
    "g",
    `axis-tag ${style}`,
    svg("rect", { x: right + 1, y: y - tagHeight / 2, width: width - right - 3, height: tagHeight, rx: 3 }),
    svg("text", { x: right + 6, y: y + 3.7 }, text),
  );
}

/**
 * @param {Scene} scene
 * @param {Frame} frame
 * @param {Tag[]} tags
 */
function axes({ from, to }, frame, tags) {
  const { right, bottom, ticks, spell, x, y } = frame;
  const wanted = tags.sort((a, b) => a.y - b.y).map((tag) => tag.y);
  const rows = spread(wanted, tagHeight + 1, tagHeight / 2, bottom - tagHeight / 2);
  const times = timeTicks(from, to, right / 68).filter(({ time }) => x(time) > 24 && x(time) < right - 8);
  const grid = [
    ...ticks.map((price) => `M0 ${y(price)}H${right}`),
    ...times.map(({ time }) => `M${x(time)} 0V${bottom}`),
  ];
  return [
    svg("path", { class: "rules", d: grid.join("") }),
    svg("path", { class: "base", d: `M0 ${bottom}H${right}V0` }),
    ...times.map(({ time, label }) => svg("text", { class: "when", x: x(time), y: bottom + 15 }, label)),
    ...ticks
      .filter((price) => [-8, bottom + 7, ...rows].every((row) => Math.abs(row - y(price)) > 13))
      .map((price) => svg("text", { x: right + 6, y: y(price) + 3.5 }, spell(price))),
    ...tags.map((tag, i) => priceTag({ ...tag, y: rows[i] }, frame)),
  ];
}

/**
 * The matched points, with the difference marked and numbered.
 * @param {Match} match
 * @param {Spot[]} pattern
 * @param {Frame} frame
 */
function points(match, pattern, frame) {
  const [{ kind }, at, spots] = [match, focus(match), match.points.map((point) => frame.at(spot(point)))];
  const r = Math.min(Math.max((spots[spots.length - 1][0] - spots[0][0]) / spots.length / 3, 1.4), 3.2);
  const dots = spots.map(([cx, cy]) => svg("circle", { class: "dot", cx, cy, r }));
  if (kind === "exact") return dots;
  const marked = kind === "deletion" ? [frame.at(pattern[at])] : spots.slice(at, at + (kind === "swap" ? 2 : 1));
  const heights = marked.map(([, y]) => y);
  const above = heights[0] < spots.reduce((sum, [, y]) => sum + y, 0) / spots.length;
  const label = {
    class: "name differs",
    x: (marked[0][0] + marked[marked.length - 1][0]) / 2,
    y: above ? Math.min(...heights) - 9 : Math.max(...heights) + 16,
  };
  return [
    ...dots,
    ...marked.map((place) => mark(kind === "deletion" ? "absent" : kind, place, 4.2)),
    svg("text", label, kind === "swap" ? `${at + 1}↔${at + 2}` : String(at + 1)),
  ];
}

/**
 * @param {Scene} scene
 * @param {number} width
 * @param {number} height
 */
export function plot(scene, width, height) {
  const { match, goneBefore, last } = scene;
  const pattern = overlay(match);
  const f = frame(scene, pattern, width, height);
  const { right, bottom, x, y, at, spell } = f;
  const [start, end] = [match.points[0], match.points[match.points.length - 1]].map((point) => x(millis(point.time)));
  const [known, fired, { lines, names, tags }] = [x(millis(match.time)), trigger(match), levels(scene, f)];
  if (fired) tags.push({ y: y(fired.price), text: spell(fired.price), style: "fired" });
  if (last && last.time > (fired?.time ?? 0)) tags.push({ y: y(last.price), text: spell(last.price), style: "latest" });
  const gone = goneBefore === undefined ? 0 : Math.min(x(goneBefore), right);
  const deadline = match.deadline && x(millis(match.deadline));
  const inside = svg(
    "svg",
    { class: "inside", width: right, height: bottom },
    gone > 0 && svg("rect", { class: "gone", width: gone, height: bottom }),
    gone > 70 && svg("text", { x: 8, y: bottom - 8 }, "History gone"),
    svg("rect", { class: "span", x: start, width: Math.max(end - start, 1), height: bottom }),
    ...lines,
    svg("path", { class: "known", d: `M${known} 0V${bottom}` }),
    deadline ? svg("path", { class: "deadline", d: `M${deadline} 0V${bottom}` }) : false,
    deadline ? svg("text", { class: "name level", x: deadline - 4, y: 12 }, "waits until") : false,
    svg("path", { class: "pattern", d: path(pattern.map(at)) }),
    svg("path", { class: "path", d: path(scene.path.map(at)) }),
    ...points(match, pattern, f),
    ...names,
    last && svg("circle", { class: "latest", cx: x(last.time), cy: y(last.price), r: 3 }),
    fired && svg("circle", { class: "fired", cx: known, cy: y(fired.price), r: 4.5 }),
  );
  return { nodes: [...axes(scene, f, tags), inside], frame: f };
}
