// The drawing surface: a line is drawn across it, and its points then follow the pointer or the arrow keys.

import { fill, svg } from "./dom.js";

/** @typedef {[x: number, height: number]} Spot both from 0 to 100, from the bottom left */

const margin = 22;
/** A press becomes a line once it has moved so many pixels sideways. Until then it moves a point. */
const sideways = 16;
/** The server takes 32 KiB, and evenly can double these. */
const mostSpots = 2000;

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

/**
 * A line's heights at evenly spaced places between its ends.
 * @param {Spot[]} line from left to right
 * @param {number} size
 */
export function heightsOf(line, size) {
  const [left, right] = [line[0][0], line[line.length - 1][0]];
  return Array.from({ length: size }, (_, i) => {
    const x = Math.min(left + ((right - left) * i) / (size - 1), right);
    const next = line.findIndex(([at]) => at >= x);
    const [[x0, y0], [x1, y1]] = [line[Math.max(next - 1, 0)], line[next]];
    return Math.round(x1 > x0 ? y0 + ((y1 - y0) * (x - x0)) / (x1 - x0) : y1);
  });
}

/**
 * A line with about as many spots in each stretch of its width, wherever the hand
 * was slow or quick. It keeps all its own spots, and so its highs and lows.
 * @param {Spot[]} line
 * @returns {Spot[]}
 */
export function evenly(line) {
  const widths = line.slice(1).map(([x], i) => Math.abs(x - line[i][0]));
  const step = widths.reduce((sum, width) => sum + width, 0) / mostSpots || 1;
  const rest = widths.flatMap((width, i) => {
    const [[x0, y0], [x1, y1], n] = [line[i], line[i + 1], Math.max(Math.round(width / step), 1)];
    /** @type {(_: unknown, k: number) => Spot} */
    const spot = (_, k) => [x0 + ((x1 - x0) * (k + 1)) / n, Number((y0 + ((y1 - y0) * (k + 1)) / n).toFixed(1))];
    return Array.from({ length: n }, spot);
  });
  return [line[0], ...rest];
}

export class Pad {
  /** @type {Spot[]} the pattern's points */
  #points = [];
  /** @type {Spot[]} the line being drawn, or the one whose turns the points are */
  #line = [];
  /** @type {{clientX: number, line: Spot[], drawing: boolean} | undefined} the press under way */
  #press;
  /** The point that the pointer or the keyboard moves. */
  #current = 0;
  #host;
  #onMove;

  /**
   * @param {HTMLElement} host
   * @param {(heights: number[]) => void} onMove called when a point has moved
   * @param {(line: Spot[]) => void} onLine called with a finished line, from left to right
   */
  constructor(host, onMove, onLine) {
    this.#host = host;
    this.#onMove = onMove;
    Object.assign(host, { tabIndex: 0, role: "slider", ariaOrientation: "vertical" });
    host.ariaLabel = "Drawing. Left and right choose a point; up and down move it.";
    host.addEventListener("pointerdown", (event) => {
      if (event.button !== 0 || this.#press) return;
      host.setPointerCapture(event.pointerId);
      const [x] = this.#spot(event);
      const distances = this.#points.map(([at]) => Math.abs(at - x));
      this.#current = Math.max(distances.indexOf(Math.min(...distances)), 0);
      this.#press = { clientX: event.clientX, line: [], drawing: distances.length === 0 };
      this.#follow(event);
    });
    host.addEventListener("pointermove", (event) => this.#follow(event));
    host.addEventListener("lostpointercapture", () => {
      const press = this.#press;
      this.#press = undefined;
      if (!press) return;
      if (!press.drawing) return this.#moved();
      const { line } = press;
      if (line[0][0] > line[line.length - 1][0]) line.reverse();
      this.#line = line.filter((_, i) => i % Math.ceil(line.length / mostSpots) === 0);
      onLine(this.#line);
    });
    host.addEventListener("keydown", (event) => this.#type(event));
    new ResizeObserver(() => this.#draw()).observe(host);
  }

  /** @param {number[]} values on any scale */
  show(values) {
    const [low, high] = [Math.min(...values), Math.max(...values)];
    const fits = low >= 0 && high <= 100 && high - low >= 40;
    const height = (/** @type {number} */ v) => (fits ? v : 10 + 80 * (high > low ? (v - low) / (high - low) : 0.5));
    this.#line = [];
    this.#place(values.map((v, i) => [(100 * i) / (values.length - 1), height(v)]));
  }

  /**
   * @param {Spot[]} line which stays in view behind its turns
   * @param {number[]} turns places in it
   * @param {number[]} pattern their heights, from 0 to 100
   */
  showTurns(line, turns, pattern) {
    const heights = line.slice(turns[0], turns[turns.length - 1] + 1).map(([, height]) => height);
    const [low, high] = [Math.min(...heights), Math.max(...heights)];
    this.#place(turns.map((at, i) => [line[at][0], low + (pattern[i] / 100) * (high - low)]));
  }

  /** @param {Spot[]} points */
  #place(points) {
    this.#points = points;
    this.#current = Math.min(this.#current, points.length - 1);
    this.#draw();
  }

  /**
   * @param {PointerEvent} event
   * @returns {Spot}
   */
  #spot({ clientX, clientY }) {
    const box = this.#host.getBoundingClientRect();
    const x = (100 * (clientX - box.left - margin)) / (box.width - 2 * margin);
    const y = (100 * (clientY - box.top - margin)) / (box.height - 2 * margin);
    return [Math.min(Math.max(x, -4), 104), Number(clamp(100 - y).toFixed(1))];
  }

  /** @param {PointerEvent} event */
  #follow(event) {
    const press = this.#press;
    if (!press) return;
    // A quick hand turns between two frames.
    const events = event.getCoalescedEvents?.() ?? [];
    press.line.push(...(events.length > 0 ? events : [event]).map((e) => this.#spot(e)));
    press.drawing ||= Math.abs(event.clientX - press.clientX) > sideways;
    if (press.drawing) [this.#line, this.#points] = [press.line, []];
    else this.#points[this.#current][1] = this.#spot(event)[1];
    this.#draw();
  }

  /** @param {KeyboardEvent} event */
  #type(event) {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    const upward = { ArrowUp: 2, ArrowDown: -2, PageUp: 10, PageDown: -10 }[event.key];
    const point = this.#points[this.#current];
    if (step && point) {
      this.#current = Math.min(Math.max(this.#current + step, 0), this.#points.length - 1);
    } else if (upward && point) {
      point[1] = clamp(point[1] + upward);
      this.#moved();
    } else return;
    this.#draw();
    event.preventDefault();
  }

  #moved() {
    this.#onMove(this.#points.map(([, height]) => Math.round(height)));
  }

  #draw() {
    const { clientWidth: width, clientHeight: height } = this.#host;
    if (width === 0) return;
    /** @param {Spot} spot */
    const pixels = ([x, y]) => [
      margin + (x / 100) * (width - 2 * margin),
      height - margin - (y / 100) * (height - 2 * margin),
    ];
    const spots = this.#points.map(pixels);
    if (spots.length > 0) {
      const value = Math.round(this.#points[this.#current][1]);
      this.#host.ariaValueNow = String(value);
      this.#host.ariaValueText = `Point ${this.#current + 1} of ${spots.length}: ${value}`;
    }
    const r = Math.min(5, width / spots.length / 3);
    fill(
      this.#host,
      svg(
        "svg",
        { class: "chart", width, height, "aria-hidden": "true" },
        svg("polyline", { class: "stroke", points: this.#line.map(pixels).join(" ") }),
        spots.length > 0 && svg("polyline", { class: "line", points: spots.join(" ") }),
        ...spots.map(([cx, cy], i) =>
          svg("circle", { class: i === this.#current ? "handle current" : "handle", cx, cy, r }),
        ),
      ),
    );
  }
}
