// The chart of an alert or a waiting match: its period, its crosshair, and what
// there is to say about its prices.

import { call, reason, sleep } from "./api.js";
import { button, el, fill, refill, svg } from "./dom.js";
import { change, instant, millis, moment, printable } from "./format.js";
import { plot, priceTag, spot, trigger } from "./plot.js";
import { Prices } from "./prices.js";

/**
 * @import { Match } from "./types.js"
 * @import { Frame, Scene, Spot } from "./plot.js"
 */

/** What is shown before the match and after the alert, and how far the path may grow live: in lengths of the match. */
const periods = {
  Shape: [0.4, 0.7, 4],
  Wide: [3, 3, 10],
  "To now": [0.4, Number.POSITIVE_INFINITY, Number.POSITIVE_INFINITY],
};

/** @type {keyof typeof periods} the reader's choice, kept from alert to alert */
let chosen = "Shape";

const keys = [
  ["path", "Price"],
  ["dot", "Matched"],
  ["pattern", "Pattern"],
  ["fired", "Trigger"],
];

export class PriceChart {
  element;
  #svg = svg("svg", { class: "chart plot", role: "img", tabindex: 0 });
  #crosshair = svg("g", "crosshair");
  #readout = el("span", "readout");
  #choices = el("span", "periods");
  #notes = el("p", "note");
  #match;
  #glance;
  /** @type {Record<string, number>} */
  #slopes = {};
  #problem = "";
  /** @type {{prices: Prices, from: number, to: number, span: number}} */
  #shown;
  /** @type {{path: Spot[], frame: Frame} | undefined} */
  #drawn;
  /** @type {Spot | undefined} */
  #pointed;

  /**
   * @param {Match} match
   * @param {boolean} glance nobody chose this chart, so it reads less of the topic
   */
  constructor(match, glance) {
    this.#match = match;
    this.#glance = glance;
    const legend = keys.filter(([style]) => style !== "fired" || trigger(match));
    this.element = el(
      "figure",
      "price-chart",
      el("div", "chart-head", this.#readout, this.#choices),
      this.#svg,
      el("div", "legend", ...legend.map(([style, name]) => el("span", `key ${style}`, name)), this.#notes),
    );
    this.#svg.ariaLabel = `The price of ${printable(match.symbol)} around the match. The arrow keys move a crosshair.`;
    this.#shown = this.#show();
    this.#listen();
    if (!match.levels) return;
    const { kind, at, rule, symbol, pattern, points, levels } = match;
    const body = { kind, at, rule, symbol, pattern, points, levels, time: match.last?.time ?? match.time };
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
      const { path = [], frame } = this.#drawn ?? {};
      const { left, top } = this.#svg.getBoundingClientRect();
      // Height only decides among the points of one column.
      const distances = path.map((point) => {
        const [x, y] = frame?.at(point) ?? [];
        return Math.abs(left + x - event.clientX) + Math.abs(top + y - event.clientY) / 50;
      });
      this.#point(path[distances.indexOf(Math.min(...distances))]);
    };
    this.#svg.addEventListener("pointermove", onPointer);
    this.#svg.addEventListener("pointerdown", onPointer);
    this.#svg.addEventListener("pointerleave", (event) => event.pointerType === "touch" || this.#point());
    this.#svg.addEventListener("blur", () => this.#point());
    this.#svg.addEventListener("keydown", (event) => {
      const [path, step] = [this.#drawn?.path ?? [], { ArrowLeft: -1, ArrowRight: 1 }[event.key]];
      if (!step) return;
      event.preventDefault();
      const known = millis(this.#match.time);
      const from = this.#pointed ? path.indexOf(this.#pointed) : path.findLastIndex(({ time }) => time <= known);
      const to = from + (this.#pointed ? step * Math.ceil(path.length / 200) : 0);
      this.#point(path[Math.min(Math.max(to, 0), path.length - 1)]);
    });
  }

  /** Starts on the chosen period. */
  #show() {
    const match = this.#match;
    const times = [...match.points, match, match.last ?? match].map(({ time }) => millis(time));
    const [start, known] = [Math.min(...times), Math.max(...times)];
    const span = Math.max(known - start, 10);
    const [before, after, most] = periods[chosen];
    const period = { from: Math.floor(start - before * span), to: known + after * span, limit: known + most * span };
    const prices = new Prices(match, period, this.#glance);
    const names = /** @type {(keyof typeof periods)[]} */ (Object.keys(periods));
    fill(this.#choices, ...names.map((name) => this.#choice(name)));
    this.#follow(prices);
    return { prices, span, from: period.from, to: Number.isFinite(period.to) ? period.to : known + 0.2 * span };
  }

  /** @param {keyof typeof periods} name */
  #choice(name) {
    const element = button(name, () => {
      [chosen, this.#glance] = [name, false];
      this.#shown = this.#show();
      [...this.#choices.querySelectorAll("button")].find((choice) => choice.textContent === name)?.focus();
      this.#draw();
    });
    element.ariaPressed = String(name === chosen);
    return element;
  }

  /** @param {Prices} prices */
  async #follow(prices) {
    // The first wait spares the topic while someone runs down the list.
    for (await sleep(60); this.element.isConnected && this.#shown.prices === prices; ) {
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

  /** @returns {Scene} */
  #scene() {
    const [match, { prices, from, to, span }] = [this.#match, this.#shown];
    const { complete, loaded, goneBefore = from, live, last } = prices;
    // The alert's own prices are exact, so they fill in what was not read.
    const own = [...match.points.map(spot), trigger(match) ?? []].flat();
    const missing = own.filter(({ time }) => !loaded || !complete || time < goneBefore);
    const path = [...missing, ...prices.points].sort((a, b) => a.time - b.time);
    const end = Math.max(to, (path.at(-1)?.time ?? from) + (live ? 0.15 * span : 0));
    return { match, from, to: end, path, slopes: this.#slopes, goneBefore, last: live ? last : undefined };
  }

  #draw() {
    const { width, height } = this.#svg.getBoundingClientRect();
    if (!width) return;
    const scene = this.#scene();
    const { nodes, frame } = plot(scene, width, height);
    this.#drawn = { path: scene.path, frame };
    fill(this.#svg, ...nodes, this.#crosshair);
    this.element.ariaBusy = String(!this.#shown.prices.loaded);
    refill(this.#notes, this.#note());
    this.#point(this.#pointed);
  }

  #note() {
    const { loaded, points, complete, coverage, goneBefore } = this.#shown.prices;
    if (this.#problem)
      return `${loaded ? "New prices" : "Only the match is drawn. Prices"} cannot be read: ${this.#problem}`;
    if (!loaded) return "Reading the topic…";
    if (points.length === 0 && (complete || goneBefore))
      return "The topic no longer holds this period. Only the match is drawn.";
    const share = coverage < 0.001 ? "under 0.1%" : `${Number((coverage * 100).toPrecision(2))}%`;
    return [
      goneBefore && `The topic holds nothing before ${moment(goneBefore)}.`,
      !complete && `Sampled${coverage < 0.99 ? ` from ${share} of the period` : ""}: highs and lows may be missing.`,
    ]
      .filter(Boolean)
      .join(" ");
  }

  /** @param {Spot} [point] where the crosshair goes */
  #point(point) {
    this.#pointed = point;
    if (!this.#drawn) return;
    const [{ frame }, { last, live }, fired] = [this.#drawn, this.#shown.prices, trigger(this.#match)];
    const shown = point ?? last;
    refill(
      this.#readout,
      !point && live && el("span", "live", "Live"),
      shown && el("b", {}, frame.spell(shown.price)),
      shown && fired && el("span", { title: "From the trigger price" }, change(fired.price, shown.price)),
      shown && el("time", {}, point ? instant(point.time) : moment(shown.time)),
    );
    fill(this.#crosshair);
    if (!point) return;
    const [x, y] = frame.at(point);
    this.#crosshair.append(
      svg("path", { d: `M${x} 0V${frame.bottom}M0 ${y}H${frame.right}` }),
      svg("circle", { cx: x, cy: y, r: 3 }),
      priceTag({ y, text: frame.spell(point.price), style: "" }, frame),
    );
  }
}
