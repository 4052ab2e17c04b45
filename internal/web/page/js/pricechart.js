// The chart of an alert or a waiting match: its period, its crosshair, and what
// there is to say about its prices.

import { call, reason, sleep } from "./api.js";
import { readCandle } from "./candles.js";
import { button, el, fill, refill, svg } from "./dom.js";
import { change, instant, moment, printable } from "./format.js";
import { plot, priceTag } from "./plot.js";
import { Prices } from "./prices.js";
import { candleScene, lineScene } from "./scene.js";
import { candleTime } from "./timeline.js";

/**
 * @import { Match } from "./types.js"
 * @import { Frame } from "./plot.js"
 * @import { Scene, Step } from "./scene.js"
 */

/** What is shown before the match and after the alert, and how far the path may grow live: in lengths of the match. */
const periods = {
  Shape: [0.4, 0.7, 4],
  Wide: [3, 3, 10],
  "To now": [0.4, Number.POSITIVE_INFINITY, Number.POSITIVE_INFINITY],
};

/** @type {keyof typeof periods} the reader's choice, kept from alert to alert */
let chosen = "Shape";

/**
 * The styles and names of the legend.
 * @param {Match} match
 */
function keys({ candle, direction, trigger_price: trigger }) {
  const fired = trigger !== undefined;
  const names =
    candle === undefined
      ? { path: "Price", dot: "Matched", pattern: "Pattern" }
      : { dot: "Swings", breakout: fired && (direction ? "Breakout" : "Known") };
  return Object.entries({ ...names, fired: fired && "Trigger" });
}

export class PriceChart {
  element;
  #svg = svg("svg", { class: "chart plot", role: "img", tabindex: 0 });
  #crosshair = svg("g", "crosshair");
  #readout = el("span", "readout");
  #candle = el("p", "candle-line");
  #choices = el("span", "periods");
  #notes = el("p", "note");
  #match;
  #glance;
  #zone;
  /** @type {Record<string, number>} */
  #slopes;
  #problem = "";
  /** @type {Prices} */
  #prices;
  /** @type {{scene: Scene, frame: Frame} | undefined} */
  #drawn;
  /** @type {Step | undefined} */
  #pointed;

  /**
   * @param {Match} match
   * @param {boolean} glance nobody chose this chart, so it reads less of the topic
   * @param {string} [zone] its rule's, in which daily candles have their dates
   */
  constructor(match, glance, zone) {
    this.#match = match;
    this.#glance = glance;
    this.#zone = zone;
    this.#slopes = match.slopes ?? {};
    const legend = keys(match).map(([style, name]) => name && el("span", `key ${style}`, name));
    this.element = el(
      "figure",
      `price-chart ${match.candle === undefined ? "" : "of-candles"}`,
      el("div", "chart-head", this.#readout, this.#choices),
      match.candle !== undefined && this.#candle,
      this.#svg,
      el("div", "legend", ...legend, this.#notes),
    );
    this.#svg.ariaLabel = `The price of ${printable(match.symbol)} around the match. The arrow keys move a crosshair.`;
    this.#prices = this.#show();
    this.#listen();
    if (!match.levels || match.slopes) return;
    const { kind, at, rule, symbol, pattern, points, candle, levels } = match;
    const body = { kind, at, rule, symbol, pattern, points, candle, levels, time: match.last?.time ?? match.time };
    call("slopes", { body }).then(
      ({ slopes }) => {
        this.#slopes = slopes;
        this.#draw();
      },
      () => {}, // the levels stay flat, and the prices report the outage
    );
  }

  #listen() {
    new ResizeObserver(() => this.#draw()).observe(this.element);
    /** @param {PointerEvent} event */
    const onPointer = (event) => {
      const [path, frame] = [this.#drawn?.scene.path ?? [], this.#drawn?.frame];
      const { left, top } = this.#svg.getBoundingClientRect();
      // Height only decides among the points of one column.
      const distances = path.map((point) => {
        const [x, y] = frame?.place(point) ?? [];
        return Math.abs(left + x - event.clientX) + Math.abs(top + y - event.clientY) / 50;
      });
      this.#point(path[distances.indexOf(Math.min(...distances))]);
    };
    this.#svg.addEventListener("pointermove", onPointer);
    this.#svg.addEventListener("pointerdown", onPointer);
    this.#svg.addEventListener("pointerleave", (event) => event.pointerType === "touch" || this.#point());
    this.#svg.addEventListener("blur", () => this.#point());
    this.#svg.addEventListener("keydown", (event) => {
      const [path, step] = [this.#drawn?.scene.path ?? [], { ArrowLeft: -1, ArrowRight: 1 }[event.key]];
      if (!step) return;
      event.preventDefault();
      const [known, stride] = [this.#drawn?.scene.known ?? 0, this.#match.candle ? 1 : Math.ceil(path.length / 200)];
      const from = this.#pointed ? path.indexOf(this.#pointed) : path.findLastIndex(({ at }) => at <= known);
      const to = from + (this.#pointed ? step * stride : 0);
      this.#point(path[Math.min(Math.max(to, 0), path.length - 1)]);
    });
  }

  /** Starts on the chosen period. */
  #show() {
    const prices = new Prices(this.#match, periods[chosen], this.#glance);
    const names = /** @type {(keyof typeof periods)[]} */ (Object.keys(periods));
    fill(this.#choices, ...names.map((name) => this.#choice(name)));
    this.#follow(prices);
    return prices;
  }

  /** @param {keyof typeof periods} name */
  #choice(name) {
    const element = button(name, () => {
      [chosen, this.#glance] = [name, false];
      this.#prices = this.#show();
      [...this.#choices.querySelectorAll("button")].find((choice) => choice.textContent === name)?.focus();
      this.#draw();
    });
    element.ariaPressed = String(name === chosen);
    return element;
  }

  /** @param {Prices} prices */
  async #follow(prices) {
    // The first wait spares the topic while someone runs down the list.
    for (await sleep(60); this.element.isConnected && this.#prices === prices; ) {
      const first = !prices.loaded;
      try {
        if (!document.hidden && this.element.checkVisibility()) await prices.update();
        this.#problem = "";
      } catch (error) {
        this.#problem = reason(error);
      }
      this.#draw();
      await sleep(this.#problem ? 3000 : prices.live || !prices.loaded ? 1000 : first ? 0 : 5000);
    }
  }

  #draw() {
    const { width, height } = this.#svg.getBoundingClientRect();
    if (!width) return;
    const lay = this.#match.candle === undefined ? lineScene : candleScene;
    const scene = lay(this.#match, { prices: this.#prices, slopes: this.#slopes, zone: this.#zone });
    const { nodes, frame } = plot(scene, width, height);
    this.#drawn = { scene, frame };
    fill(this.#svg, ...nodes, this.#crosshair);
    this.element.ariaBusy = String(!this.#prices.loaded);
    refill(this.#notes, this.#note(scene));
    // The steps of a path are made anew at each drawing.
    const { time, price, open } = this.#pointed ?? {};
    this.#point(scene.path.find((step) => step.time === time && (open !== undefined || step.price === price)));
  }

  /** @param {Scene} scene */
  #note({ match, path, disagrees }) {
    const { loaded, points, complete, coverage, goneBefore, cut, guessed } = this.#prices;
    if (this.#problem)
      return `${loaded ? "New prices" : "Only the match is drawn. Prices"} cannot be read: ${this.#problem}`;
    if (!loaded) return "Reading the topic…";
    if (points.length === 0 && (complete || goneBefore))
      return "The topic no longer holds this period. Only the match is drawn.";
    const share = coverage < 0.001 ? "under 0.1%" : `${Number((coverage * 100).toPrecision(2))}%`;
    const lost = match.candle === undefined ? "highs and lows may be missing" : "candles may be missing";
    return [
      goneBefore && `The topic holds nothing before ${moment(goneBefore)}.`,
      !complete && `Sampled${coverage < 0.99 ? ` from ${share} of the period` : ""}: ${lost}.`,
      path.some(({ partial }) => partial) && "Grey candles were read only in part.",
      cut && "There are too many candles to draw them all.",
      guessed && !match.slopes && "The rule has changed or gone, so its hours and sloping lines are not known.",
      disagrees && "These candles differ from those that the match was found in.",
    ]
      .filter(Boolean)
      .join(" ");
  }

  /** @param {Step} [point] where the crosshair goes */
  #point(point) {
    this.#pointed = point;
    if (!this.#drawn) return;
    const [{ frame, scene }, { last, live }, match] = [this.#drawn, this.#prices, this.#match];
    const [{ fired, path, known }, shown] = [scene, point ?? last];
    /** @param {number} time */
    const when = (time) => {
      if (match.candle !== undefined) return candleTime(match, time, this.#zone);
      return point ? instant(time) : moment(time);
    };
    refill(
      this.#readout,
      !point && shown && (live ? el("span", "live", "Live") : match.candle !== undefined && "Latest"),
      shown && el("b", {}, frame.spell(shown.price)),
      shown && fired && el("span", { title: "From the trigger price" }, change(fired.price, shown.price)),
      shown && el("time", {}, when(shown.time)),
    );
    const candle = point ?? scene.last ?? path.find(({ at }) => at === known);
    refill(
      this.#candle,
      candle?.open !== undefined && readCandle(candle, path[path.indexOf(candle) - 1], frame.spell),
      candle && !point && !scene.last && el("time", {}, when(candle.time)),
    );
    fill(this.#crosshair);
    if (!point) return;
    const [x, y] = frame.place(point);
    this.#crosshair.append(
      svg("path", { d: `M${x} 0V${frame.bottom}M0 ${y}H${frame.right}` }),
      svg("circle", { cx: x, cy: y, r: 3 }),
      priceTag({ y, text: frame.spell(point.price), style: "" }, frame),
    );
  }
}
