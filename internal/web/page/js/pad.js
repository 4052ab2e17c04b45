// The drawing surface: evenly spaced points whose heights follow the pointer or the arrow keys.

import { fill, svg } from "./dom.js";

const margin = 22;

/** @param {number} height */
const clamp = (height) => Math.min(Math.max(height, 0), 100);

/**
 * Stretches or squeezes a drawing to another number of points.
 * @param {number[]} values
 * @param {number} size
 */
export function resample(values, size) {
  return Array.from({ length: size }, (_, i) => {
    const at = (i * (values.length - 1)) / (size - 1);
    const [left, right] = [values[Math.floor(at)], values[Math.ceil(at)]];
    return Number((left + (right - left) * (at % 1)).toFixed(2));
  });
}

export class Pad {
  /** @type {number[]} from 0 at the bottom to 100 at the top */
  #heights = [];
  /** The point that the keyboard moves. */
  #current = 0;
  /** @type {{at: number, height: number} | undefined} where the stroke last was */
  #stroke;
  #host;
  #onDraw;

  /**
   * @param {HTMLElement} host
   * @param {(values: number[]) => void} onDraw
   */
  constructor(host, onDraw) {
    this.#host = host;
    this.#onDraw = onDraw;
    Object.assign(host, { tabIndex: 0, role: "slider", ariaOrientation: "vertical" });
    host.ariaLabel = "Drawing. Left and right choose a point; up and down move it.";
    host.addEventListener("pointerdown", (event) => {
      if (event.button !== 0) return;
      host.setPointerCapture(event.pointerId);
      this.#stroke = undefined;
      this.#paint(event);
    });
    host.addEventListener("pointermove", (event) => host.hasPointerCapture(event.pointerId) && this.#paint(event));
    host.addEventListener("keydown", (event) => this.#press(event));
    new ResizeObserver(() => this.#draw()).observe(host);
  }

  /** @param {number[]} values on any scale */
  show(values) {
    const [low, high] = [Math.min(...values), Math.max(...values)];
    const fits = low >= 0 && high <= 100 && high - low >= 40;
    this.#heights = values.map((v) => (fits ? v : 10 + 80 * (high > low ? (v - low) / (high - low) : 0.5)));
    this.#current = Math.min(this.#current, values.length - 1);
    this.#draw();
  }

  /** @param {PointerEvent} event */
  #paint(event) {
    const box = this.#host.getBoundingClientRect();
    const last = this.#heights.length - 1;
    const at = ((event.clientX - box.left - margin) / (box.width - 2 * margin)) * last;
    const height = clamp(100 - ((event.clientY - box.top - margin) / (box.height - 2 * margin)) * 100);
    const from = this.#stroke;
    // A press grabs the nearest point, which then follows up and down. Once the
    // stroke crosses a column, each point takes the height at which it was crossed.
    if (!from) this.#current = Math.min(Math.max(Math.round(at), 0), last);
    for (let i = 0; from && i <= last; i++) {
      if (at !== from.at && (i - from.at) * (i - at) <= 0) {
        this.#heights[i] = from.height + ((height - from.height) * (i - from.at)) / (at - from.at);
        this.#current = i;
      }
    }
    const nearest = Math.min(Math.max(Math.round(at), 0), last);
    if (!from || nearest !== this.#current || Math.abs(at - nearest) < 0.15) this.#heights[nearest] = height;
    this.#stroke = { at, height };
    this.#changed();
  }

  /** @param {KeyboardEvent} event */
  #press(event) {
    const sideways = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    const upward = { ArrowUp: 2, ArrowDown: -2, PageUp: 10, PageDown: -10 }[event.key];
    if (sideways) {
      this.#current = Math.min(Math.max(this.#current + sideways, 0), this.#heights.length - 1);
      this.#draw();
    } else if (upward) {
      this.#heights[this.#current] = clamp(this.#heights[this.#current] + upward);
      this.#changed();
    } else return;
    event.preventDefault();
  }

  #changed() {
    this.#draw();
    this.#onDraw(this.#heights.map(Math.round));
  }

  #draw() {
    const { clientWidth: width, clientHeight: height } = this.#host;
    if (width === 0 || this.#heights.length < 2) return;
    const step = (width - 2 * margin) / (this.#heights.length - 1);
    const spots = this.#heights.map((h, i) => [margin + i * step, height - margin - (h / 100) * (height - 2 * margin)]);
    const value = Math.round(this.#heights[this.#current]);
    this.#host.ariaValueNow = String(value);
    this.#host.ariaValueText = `Point ${this.#current + 1} of ${spots.length}: ${value}`;
    const columns = step > 6 ? spots.map(([x]) => `M${x} ${margin / 2}V${height - margin / 2}`) : [];
    fill(
      this.#host,
      svg(
        "svg",
        { class: "chart", width, height, "aria-hidden": "true" },
        svg("path", { class: "grid", d: columns.join("") }),
        svg("polyline", { class: "line", points: spots.join(" ") }),
        ...spots.map(([cx, cy], i) =>
          svg("circle", { class: i === this.#current ? "handle current" : "handle", cx, cy, r: Math.min(5, step / 3) }),
        ),
      ),
    );
  }
}
