// Symbols and rules that this browser does not want to hear of for a while.

import { button, el, fill, find } from "./dom.js";
import { moment, printable } from "./format.js";
import { filters, only } from "./route.js";
import { onSettings } from "./settings.js";

/** @typedef {{field: "symbol" | "rule", name: string, until: number}} Mute */

const storageKey = "ctwatch.mutes.1";
/** Mutes go to the server as filters, which take 200 values. */
const mostMutes = 100;
const lengths = { "15 minutes": 15, "1 hour": 60, "4 hours": 240, "1 day": 1440, "1 week": 10_080 };

const bar = find("#mutes", HTMLElement);

/** @type {Mute[]} */
let mutes = [];
/** @type {(() => void)[]} */
const listeners = [];

/** @param {() => void} listener */
export const onMutes = (listener) => listeners.push(listener);

/** The URL's filters, less what is muted. */
export function audible() {
  const query = filters();
  for (const { field, name } of mutes) query.append(field, `!${only(name)}`);
  return query;
}

/** @param {Mute[]} all */
function adopt(all) {
  mutes = all.filter(({ until }) => until > Date.now());
  draw();
  for (const listener of listeners) listener();
}

/** @param {Mute[]} all */
function save(all) {
  adopt(all);
  try {
    localStorage.setItem(storageKey, JSON.stringify(mutes));
  } catch {} // they then last as long as the page
}

function recall() {
  try {
    /** @type {Mute[]} */
    const saved = JSON.parse(localStorage.getItem(storageKey) ?? "[]");
    adopt(saved.filter(({ field, name }) => ["symbol", "rule"].includes(field) && typeof name === "string"));
  } catch {}
}

/** @param {Omit<Mute, "until">} mute */
const without = ({ field, name }) => mutes.filter((other) => other.field !== field || other.name !== name);

function draw() {
  bar.hidden = mutes.length === 0;
  const items = mutes.map((mute) => {
    const lift = button("×", () => save(without(mute)), "quiet");
    lift.ariaLabel = `Unmute ${printable(mute.name)}`;
    return el("span", "mute", el("bdi", {}, printable(mute.name)), `until ${moment(mute.until).slice(0, -3)}`, lift);
  });
  fill(bar, "Muted", ...items);
}

/** @param {{symbol: string, rule: string}} match */
export function muteControls(match) {
  const options = Object.entries(lengths).map(([label, value]) => el("option", { value }, label));
  const length = el("select", { "aria-label": "How long to mute" }, ...options);
  length.value = "60";
  const buttons = /** @type {const} */ (["symbol", "rule"]).map((field) =>
    button(`Mute ${field}`, () => {
      const mute = { field, name: match[field], until: Date.now() + Number(length.value) * 60_000 };
      save([...without(mute), mute].slice(-mostMutes));
    }),
  );
  return el("p", "muting", ...buttons, "for", length);
}

recall();
onSettings(draw);
addEventListener("storage", (event) => event.key === storageKey && recall());
// A timer set for the end would run late by as long as the computer has slept.
setInterval(() => mutes.some(({ until }) => until <= Date.now()) && adopt(mutes), 1000);
