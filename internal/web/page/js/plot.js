// Draws a scene: a match on its line of prices, or on its candles.

import { priceTicks, spread } from "./axes.js";
import { drawCandles } from "./candles.js";
import { mark, path } from "./chart.js";
import { focus } from "./difference.js";
import { svg } from "./dom.js";
import { priceFormat, printable } from "./format.js";

/**
 * @import { Scene, Spot } from "./scene.js"
 * @typedef {{y: number, text: string, style: string}} Tag a price on the axis
 * @typedef {ReturnType<typeof frame>} Frame
 */

const tagHeight = 16;

/** @param {Scene} scene */
const onCandles = ({ match }) => match.candle !== undefined;

/**
 * Fits the prices in, and those levels that would not flatten them.
 * @param {Scene} scene
 * @param {number} width
 * @param {number} height
 */
function frame({ match, from, to, path, points, outline, fired }, width, height) {
  const real = [
    ...[...points, fired ?? []].flat().map((point) => point.price),
    ...path.flatMap(({ price, high = price, low = price }) => [price, high, low]),
  ];
  const prices = [...real, ...outline.map((point) => point.price)];
  const [least, most] = [Math.min(...prices), Math.max(...prices)];
  const reach = most - least || Math.abs(most) / 100 || 1;
  const near = Object.values(match.levels ?? {}).filter((level) => level > least - reach && level < most + reach);
  const [low, high] = [Math.min(least, ...near) - reach * 0.09, Math.max(most, ...near) + reach * 0.09];
  const bottom = height - 22;
  const volumeHeight = path.some(({ volume }) => volume) ? Math.round(bottom * 0.16) : 0;
  const floor = bottom - volumeHeight;
  const ticks = priceTicks(low, high, floor / 32);
  const spell = priceFormat([...real, ...ticks]);
  const right = width - Math.min(Math.max(spell(low).length, spell(high).length) * 6.6 + 15, width / 3);
  /** @param {number} at */
  const x = (at) => ((at - from) / (to - from)) * right;
  /** @param {number} price */
  const y = (price) => ((high - price) / (high - low)) * floor;
  /** @param {Spot} point */
  const place = ({ at, price }) => [x(at), y(price)];
  return { width, right, bottom, volumeHeight, ticks, spell, x, y, place };
}

/**
 * On a line, every level runs from the first point to the edge. Candles are drawn
 * as a chartist would: a sloping line ends soon after the breakout, or at the apex
 * of a triangle, and a stop or a target stays from then on where the alert put it.
 * @param {Scene} scene
 * @param {Frame} frame
 */
function levels(scene, { right, bottom, spell, x, y }) {
  const { match, to, slopes, points, levelsAt, deadline } = scene;
  /** @param {string} name */
  const slopeOf = (name) => (Object.hasOwn(slopes, name) ? slopes[name] : 0);
  const { upper, lower } = match.levels ?? {};
  const apex = levelsAt + (upper - lower) / (slopeOf("lower") - slopeOf("upper"));
  const linesEnd = Math.min(deadline ?? levelsAt + Math.max(levelsAt / 8, 2), apex > levelsAt ? apex : to, to);
  const given = Object.entries(match.levels ?? {}).map(([name, price]) => {
    const role = /stop|target/.exec(name)?.[0] ?? "";
    const fixed = onCandles(scene) && role && !deadline;
    const slope = fixed ? 0 : slopeOf(name);
    const [start, end] = [fixed ? levelsAt - 0.5 : points[0].at, onCandles(scene) && slope ? linesEnd : to];
    const [startY, endY] = [start, end].map((at) => y(price + slope * (at - levelsAt)));
    return { name, price, slope, role, start, end, startY, endY, style: `level ${role}` };
  });
  // A shape between two lines repeats the one that was broken as its level.
  const all = given.filter(
    ({ name, price, slope }) =>
      name !== "level" || slope || !given.some((l) => l.name !== name && !l.role && l.price === price),
  );
  all.sort((a, b) => a.endY - b.endY);
  const atEdge = all.filter(({ end }) => end === to);
  const wanted = atEdge.map(({ endY }) => endY - 8);
  const rows = spread(wanted, 12, 8, bottom - 8);
  const middle = points.reduce((sum, { price }) => sum + y(price), 0) / points.length;
  return {
    lines: all.map((l) => svg("path", { class: l.style, d: `M${x(l.start)} ${l.startY}L${x(l.end)} ${l.endY}` })),
    // A sloping level's price is that at the alert, so it has no place on the axis.
    tags: all.flatMap(({ price, slope, endY, style }) =>
      slope || endY < 0 || endY > bottom ? [] : { y: endY, text: spell(price), style },
    ),
    names: all.map((level) => {
      const { name, price, slope, start, end, startY, endY, style } = level;
      if (end !== to) {
        // Beside the middle of its line, on the side away from the shape.
        const height = (startY + endY) / 2;
        const clearance = 6 + Math.min(Math.abs((endY - startY) / (x(end) - x(start))) * 3 * name.length, 20);
        const at = { x: x((start + end) / 2), y: height + (height < middle ? -clearance : clearance + 7) };
        return svg("text", { class: `name ${style} along`, ...at }, printable(name));
      }
      const beyond = slope || (endY >= 0 && endY <= bottom) ? "" : ` ${spell(price)} ${endY < 0 ? "↑" : "↓"}`;
      const at = { x: right - 5, y: rows[atEdge.indexOf(level)] + 3.5 };
      return svg("text", { class: `name ${style}`, ...at }, printable(name) + beyond);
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
function axes(scene, frame, tags) {
  const { right, bottom, ticks, spell, x, y } = frame;
  const wanted = tags.sort((a, b) => a.y - b.y).map((tag) => tag.y);
  const rows = spread(wanted, tagHeight + 1, tagHeight / 2, bottom - tagHeight / 2);
  const times = scene.ticks(right / 68).filter(({ at }) => x(at) > 24 && x(at) < right - 8);
  const grid = [...ticks.map((price) => `M0 ${y(price)}H${right}`), ...times.map(({ at }) => `M${x(at)} 0V${bottom}`)];
  return [
    svg("path", { class: "rules", d: grid.join("") }),
    svg("path", { class: "base", d: `M0 ${bottom}H${right}V0` }),
    ...times.map(({ at, label }) => svg("text", { class: "when", x: x(at), y: bottom + 15 }, label)),
    ...ticks
      .filter((price) => [-8, bottom + 7, ...rows].every((row) => Math.abs(row - y(price)) > 13))
      .map((price) => svg("text", { x: right + 6, y: y(price) + 3.5 }, spell(price))),
    ...tags.map((tag, i) => priceTag({ ...tag, y: rows[i] }, frame)),
  ];
}

/**
 * The matched points, with the difference marked and numbered.
 * @param {Scene} scene
 * @param {Frame} frame
 */
function dots({ match, points, outline }, frame) {
  const [{ kind }, at, spots] = [match, focus(match), points.map(frame.place)];
  const r = Math.min(Math.max((spots[spots.length - 1][0] - spots[0][0]) / spots.length / 3, 1.4), 3.2);
  const plain = spots.map(([cx, cy]) => svg("circle", { class: "dot", cx, cy, r }));
  if (kind === "exact") return plain;
  const marked = kind === "deletion" ? [frame.place(outline[at])] : spots.slice(at, at + (kind === "swap" ? 2 : 1));
  const heights = marked.map(([, y]) => y);
  const above = heights[0] < spots.reduce((sum, [, y]) => sum + y, 0) / spots.length;
  const label = {
    class: "name differs",
    x: (marked[0][0] + marked[marked.length - 1][0]) / 2,
    y: above ? Math.min(...heights) - 9 : Math.max(...heights) + 16,
  };
  return [
    ...plain,
    ...marked.map((place) => mark(kind === "deletion" ? "absent" : kind, place, 4.2)),
    svg("text", label, kind === "swap" ? `${at + 1}↔${at + 2}` : String(at + 1)),
  ];
}

/**
 * The candle whose close raised the alert, and an arrow the way in which it broke out.
 * @param {Scene} scene
 * @param {Frame} frame
 */
function breakout({ match, known, path }, { x, y, bottom }) {
  const pitch = Math.max(x(1) - x(0), 3);
  const column = svg("rect", { class: "breakout", x: x(known) - pitch / 2, width: pitch, height: bottom });
  const { high, low } = path.find(({ at }) => at === known) ?? {};
  if (!match.direction || high === undefined || low === undefined) return [column];
  const [tip, back] = match.direction === "up" ? [y(low) + 6, 8] : [y(high) - 6, -8];
  return [
    column,
    svg("path", { class: `arrow ${match.direction}`, d: `M${Math.floor(x(known)) + 0.5} ${tip}l5 ${back}h-10z` }),
  ];
}

/**
 * @param {Scene} scene
 * @param {number} width
 * @param {number} height
 */
export function plot(scene, width, height) {
  const { points, goneBefore, last, fired } = scene;
  const f = frame(scene, width, height);
  const { right, bottom, x, y, place, spell } = f;
  const [start, end] = [points[0], points[points.length - 1]].map((point) => x(point.at));
  const [candles, { lines, names, tags }] = [onCandles(scene), levels(scene, f)];
  if (fired) tags.push({ y: y(fired.price), text: spell(fired.price), style: "fired" });
  if (last && last.at > (fired?.at ?? scene.from))
    tags.push({ y: y(last.price), text: spell(last.price), style: "latest" });
  const gone = goneBefore === undefined ? 0 : Math.min(x(goneBefore), right);
  const deadline = scene.deadline && x(scene.deadline);
  const inside = svg(
    "svg",
    { class: `inside ${candles ? "on-candles" : ""}`, width: right, height: bottom },
    gone > 0 && svg("rect", { class: "gone", width: gone, height: bottom }),
    gone > 70 && svg("text", { x: 8, y: bottom - 8 }, "History gone"),
    svg("rect", { class: "span", x: start, width: Math.max(end - start, 1), height: bottom }),
    ...(candles && fired ? breakout(scene, f) : [svg("path", { class: "known", d: `M${x(scene.known)} 0V${bottom}` })]),
    ...lines,
    deadline ? svg("path", { class: "deadline", d: `M${deadline} 0V${bottom}` }) : false,
    deadline ? svg("text", { class: "name level", x: deadline - 4, y: 12 }, "waits until") : false,
    svg("path", { class: "pattern", d: path(scene.outline.map(place)) }),
    ...(candles
      ? drawCandles(scene.path, f, fired && scene.known)
      : [svg("path", { class: "path", d: path(scene.path.map(place)) })]),
    ...dots(scene, f),
    ...names,
    last && !candles && svg("circle", { class: "latest", cx: x(last.at), cy: y(last.price), r: 3 }),
    fired && svg("circle", { class: "fired", cx: x(fired.at), cy: y(fired.price), r: candles ? 3.5 : 4.5 }),
  );
  return { nodes: [...axes(scene, f, tags), inside], frame: f };
}
