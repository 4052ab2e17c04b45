// Draws candles and their volume, and reads one out.

import { el, svg } from "./dom.js";
import { change } from "./format.js";

/**
 * @import { Frame } from "./plot.js"
 * @import { Step } from "./scene.js"
 */

const compact = new Intl.NumberFormat("en-US", { notation: "compact", maximumSignificantDigits: 3 });

/**
 * A candle that may lack ticks gets no colour of its own, since even the way in
 * which it went is not known.
 * @param {Step} candle
 */
function style({ open = 0, price, partial, forming }) {
  if (partial) return "partial";
  return `${price < open ? "down" : "up"}${forming ? " forming" : ""}`;
}

/**
 * All candles of a style share their paths, so thousands cost no more elements than ten.
 * @param {Step[]} candles
 * @param {Frame} frame
 * @param {number} [marked] the number of the candle whose volume stands out
 */
export function drawCandles(candles, { x, y, bottom, volumeHeight }, marked) {
  const pitch = x(1) - x(0);
  // Whole pixels keep the edges sharp, and an odd width centres the wick.
  const half = Math.max(Math.min(Math.floor(pitch * 0.38 - 0.14), 8), 0);
  const most = Math.max(...candles.map(({ volume = 0 }) => volume));
  /** @type {(candle: Step, top: number, foot: number, inset?: number) => string} */
  const box = ({ at }, top, foot, inset = 0) =>
    `M${Math.floor(x(at)) - half + inset} ${Math.round(top) + inset}h${2 * (half - inset) + 1}` +
    `v${Math.max(Math.round(foot) - Math.round(top), 1) - 2 * inset}h${-2 * (half - inset) - 1}z`;
  /** @param {Step} candle */
  const volumeBar = (candle) =>
    candle.volume ? box(candle, bottom - (candle.volume / most) * volumeHeight, bottom) : "";
  return [...Map.groupBy(candles, style)].map(([name, alike]) => {
    const bodies = alike.map((c) => box(c, y(Math.max(c.open ?? 0, c.price)), y(Math.min(c.open ?? 0, c.price)), 0.5));
    const wicks = alike.map(({ at, high = 0, low = 0 }) => `M${Math.floor(x(at)) + 0.5} ${y(high)}V${y(low)}`);
    const loud = alike.find(({ at }) => at === marked);
    return svg(
      "g",
      `candles ${name}`,
      svg("path", { class: "volume", d: alike.map(volumeBar).join("") }),
      loud && svg("path", { class: "volume marked", d: volumeBar(loud) }),
      svg("path", { class: "wicks", d: wicks.join("") }),
      svg("path", { class: "bodies", d: bodies.join("") }),
    );
  });
}

/**
 * @param {Step} candle
 * @param {Step | undefined} previous
 * @param {(price: number) => string} spell
 */
export function readCandle(candle, previous, spell) {
  const { open = 0, high = 0, low = 0, price, volume, partial, forming } = candle;
  /** @type {(letter: string, title: string, text: string) => Node} */
  const item = (letter, title, text) => el("span", { title }, letter, el("b", {}, text));
  return el(
    "span",
    `ohlc ${style(candle)}`,
    item("O", "Open", spell(open)),
    item("H", "High", spell(high)),
    item("L", "Low", spell(low)),
    item("C", "Close", spell(price)),
    previous && !partial && !previous.partial && item("", "From the close before", change(previous.price, price)),
    Boolean(volume) && item("V", "Volume", compact.format(volume ?? 0)),
    (partial || forming) && el("em", {}, partial ? "read in part" : "not closed"),
  );
}
