// The list of alerts. Only the rows in view exist, so its cost depends on the
// window's height and not on the rate or number of alerts.

import { severity } from "./badges.js";
import { align, spark } from "./chart.js";
import { el } from "./dom.js";
import { change, clock, day, isToday, priceFormat, printable } from "./format.js";
import { place } from "./words.js";

/** @import { Alert } from "./types.js" */

const spareRows = 4;

/** @param {Alert} alert */
function row(alert) {
  const prices = alert.points.map((point) => point.price);
  const last = prices[prices.length - 1];
  const symbol = printable(alert.symbol);
  return el(
    "div",
    { class: `row is-${alert.severity}`, role: "option", id: `alert-${alert.sequence}` },
    el("span", "time", clock(alert.time), !isToday(alert.time) && el("small", {}, day(alert.time))),
    el("span", "level", severity(alert.severity)),
    el("bdi", { class: "symbol", title: symbol }, symbol),
    el("span", { class: "rule", title: alert.rule }, alert.rule),
    el("span", "trace", spark(align(alert).prices, 112, 28, alert)),
    el("span", "match", alert.kind, " ", el("small", {}, alert.confirms ? "confirms" : place(alert))),
    el("span", "last", priceFormat(prices)(last)),
    el("span", "change", change(prices[0], last)),
  );
}

export class List {
  /** @type {Alert[]} */
  #alerts = [];
  /** @type {Map<Alert, HTMLElement>} */
  #drawn = new Map();
  #selected = 0;
  #scroller;
  #box;

  /**
   * @param {HTMLElement} scroller
   * @param {HTMLElement} box
   * @param {(alert: Alert) => void} onPick
   */
  constructor(scroller, box, onPick) {
    this.#scroller = scroller;
    this.#box = box;
    scroller.addEventListener("scroll", () => this.#draw(), { passive: true });
    new ResizeObserver(() => this.#draw()).observe(scroller);
    // Live rows move between press and release, so the press decides which is meant.
    /** @type {Alert | undefined} */
    let pressed;
    box.addEventListener("pointerdown", (event) => {
      pressed = this.#alertOf(event.target);
    });
    box.addEventListener("click", (event) => {
      const alert = event.detail > 0 ? pressed : this.#alertOf(event.target); // assistive software has no pointer
      if (alert) onPick(alert);
    });
  }

  /** @param {EventTarget | null} target */
  #alertOf(target) {
    return [...this.#drawn].find(([, element]) => target instanceof Node && element.contains(target))?.[0];
  }

  get #rowHeight() {
    return Number.parseFloat(getComputedStyle(this.#box).getPropertyValue("--row"));
  }

  /**
   * @param {Alert[]} alerts
   * @param {number} selected a sequence, or 0
   */
  show(alerts, selected) {
    this.#alerts = alerts;
    this.#selected = selected;
    this.#draw();
  }

  /** Forgets the rows drawn, after a change in how they are spelled. */
  clear() {
    this.#drawn.clear();
    this.#box.replaceChildren();
  }

  /** @param {number} index */
  reveal(index) {
    const [height, scroller] = [this.#rowHeight, this.#scroller];
    const lowest = (index + 1) * height - scroller.clientHeight;
    scroller.scrollTop = Math.min(Math.max(scroller.scrollTop, lowest), index * height);
  }

  #draw() {
    const height = this.#rowHeight;
    this.#box.style.height = `${this.#alerts.length * height}px`;
    const { scrollTop, clientHeight } = this.#scroller;
    const first = Math.max(Math.floor(scrollTop / height) - spareRows, 0);
    const visible = this.#alerts.slice(first, Math.ceil((scrollTop + clientHeight) / height) + spareRows);
    const drawn = new Map(visible.map((alert) => [alert, this.#drawn.get(alert) ?? row(alert)]));
    for (const [alert, element] of this.#drawn) if (!drawn.has(alert)) element.remove();
    this.#drawn = drawn;
    this.#box.removeAttribute("aria-activedescendant");
    [...drawn].forEach(([alert, element], i) => {
      if (this.#box.children[i] !== element) this.#box.insertBefore(element, this.#box.children[i] ?? null);
      element.style.top = `${(first + i) * height}px`;
      element.ariaPosInSet = String(first + i + 1);
      element.ariaSetSize = String(this.#alerts.length);
      element.ariaSelected = String(alert.sequence === this.#selected);
      if (alert.sequence === this.#selected) this.#box.setAttribute("aria-activedescendant", element.id);
    });
  }
}
