// Small labelled marks. Each has its own outline and word, besides its colour.

import { el, svg } from "./dom.js";
import { duration, moment, printable } from "./format.js";

/** @type {Record<string, string>} */
const outlines = {
  info: "M6 2.5a3.5 3.5 0 1 0 0 7a3.5 3.5 0 1 0 0-7z",
  warning: "M6 1.5L11 10.5H1z",
  critical: "M6 0l6 6l-6 6l-6-6z",
  good: "M6 2a4 4 0 1 0 0 8a4 4 0 1 0 0-8z",
};

/** @param {string} tone a severity, or "good" */
export function glyph(tone) {
  return svg(
    "svg",
    { class: `glyph ${tone}`, viewBox: "0 0 12 12", "aria-hidden": "true" },
    svg("path", { d: outlines[tone] }),
  );
}

/** @param {import("./types.js").Severity} level */
export function severity(level) {
  return el("span", `severity ${level}`, glyph(level), el("span", {}, level));
}

/**
 * The way of a breakout.
 * @param {{direction?: string}} match
 * @param {string} [words] shown beside the arrow
 */
export function direction({ direction: way }, words) {
  if (!way) return false;
  const arrow = el("span", { role: "img", "aria-label": way }, way === "up" ? "▲" : "▼");
  return el("span", { class: `direction ${way}`, title: `Breakout ${way}` }, arrow, words && ` ${words} ${way}`);
}

/** An alert stored so many milliseconds after its tick is marked, as by ctwatch tail. */
const lateAfter = 60_000;

/** @param {{time: string, stored?: string}} alert */
export function lateness({ time, stored = time }) {
  const delay = Date.parse(stored) - Date.parse(time);
  return delay >= lateAfter && `Stored ${duration(delay)} after its tick, at ${moment(stored)}.`;
}

/** @param {{time: string, stored?: string}} alert */
export function lateMark(alert) {
  const title = lateness(alert);
  return title !== false && el("span", { class: "late", title }, "late");
}

/** @param {Record<string, string>} [labels] */
export function tags(labels = {}) {
  const pairs = Object.entries(labels).map(([key, value]) => el("bdi", "tag", printable(`${key}: ${value}`)));
  return pairs.length > 0 && el("span", "tags", ...pairs);
}
