// The sketch pad: a drawing or a built-in shape becomes a rule, and is tried on recent ticks.

import { call, reason } from "./api.js";
import { chip, fill, find } from "./dom.js";
import { showMatches, showNoMatches } from "./matches.js";
import { evenly, heightsOf, Pad, resample } from "./pad.js";
import { go, link, onRoute, params, view } from "./route.js";
import { kinds } from "./types.js";
import { splitSample } from "./words.js";

/**
 * @import { Spot } from "./pad.js"
 * @import { Shape } from "./types.js"
 */

/** @type {Record<string, [string, string]>} the label and usual value of each method's amount */
const amounts = {
  candles: ["Candle length, or a list", "1d"],
  bars: ["Bar length", "1m"],
  volume: ["Size traded", "1000"],
  pivots: ["Size of a swing, or a range", "0.1%..10%"],
};
const firstDrawing = "8, 60, 34, 92, 34, 60, 8";
const textFields = [
  "name",
  "shape",
  "pattern",
  "tree",
  "method",
  "amount",
  "rate",
  "fit",
  "tolerance",
  "range",
  "symbols",
  "hours",
  "timezone",
];

const form = find("#sketch", HTMLFormElement);
const yaml = find("#yaml", HTMLElement);
const copy = find("#copy", HTMLButtonElement);
const note = find("#pad-note", HTMLElement);
const pad = new Pad(find("#pad", HTMLElement), adoptDrawing, adoptLine);

/** @type {{shapes: Shape[], on_candles: Shape[]}} the definitions for every other sampling, and those on candles */
let library = { shapes: [], on_candles: [] };
/** The URL that the form last wrote, which it need not read back. */
let written = "";
let settling = 0;
/** The filling of the form from a link, which would cancel a search that began before it. */
let opening = Promise.resolve();
/** Whether a search has given this version's rule, whose fit is then no longer a guess. */
let searched = false;
/** Aborted at each edit, so that no reply describes an earlier sketch. */
let version = new AbortController();

/** @param {string} name */
const field = (name) => /** @type {HTMLInputElement} */ (form.elements.namedItem(name));

const onCandles = () => field("method").value === "candles";

/** The definition that a rule file would choose: a few shapes have only one, on candles. */
const chosenShape = () =>
  [...(onCandles() ? [] : library.shapes), ...library.on_candles].find(({ name }) => name === field("shape").value);

/** @param {string} text */
const items = (text) => text.split(/[\s,[\]]+/).filter(Boolean);

const pattern = () => items(field("pattern").value).map(Number);

const drawable = () => pattern().length >= 2 && pattern().every(Number.isFinite);

const errors = () => new FormData(form).getAll("errors").map(String);

/** @param {string[]} differences */
function allow(differences) {
  for (const box of form.querySelectorAll("input"))
    box.checked = box.name === "errors" && differences.includes(box.value);
}

/** Whether the points are highs and lows by turns. */
const onTurns = () => onCandles() || field("method").value === "pivots";

/** @param {number[]} values */
function adoptDrawing(values) {
  field("shape").value = "";
  field("pattern").value = values.join(", ");
  edited();
}

/**
 * On pivots and candles the server reduces a line to its turning points. Other points are evenly spaced.
 * @param {Spot[]} line
 */
async function adoptLine(line) {
  if (!onTurns()) {
    adoptDrawing(heightsOf(line, Math.max(pattern().length, 2)));
    pad.show(pattern());
    return;
  }
  const signal = nextVersion();
  try {
    const even = evenly(line);
    const reply = await call("sketch", { body: { stroke: even.map(([, height]) => height) }, signal });
    pad.showTurns(even, reply.turns, reply.pattern);
    adoptDrawing(reply.pattern);
  } catch (error) {
    if (signal.aborted) return;
    if (drawable()) pad.show(pattern());
    edited();
    note.textContent = `That line was not taken: ${reason(error)}`;
  }
}

function advice() {
  if (!onTurns()) return "Draw across the pad, drag a point, or use the arrow keys. A line is read at even steps.";
  if (pattern().length < 5) return "So few turns fit almost any prices. Draw five or more, ends included.";
  return "Draw a line, drag a point, or use the arrow keys. Its turns are found at any size and pace; a broad base counts as two.";
}

/** Forgets what was known of the sketch, and returns the signal of the next. */
function nextVersion() {
  version.abort();
  version = new AbortController();
  searched = false;
  clearTimeout(settling);
  copy.disabled = true;
  showNoMatches("Not searched yet", "Find matches runs this rule over the topic’s most recent ticks.");
  return version.signal;
}

/** @param {{yaml: string, fit?: number}} draft */
function showRule(draft) {
  yaml.textContent = draft.yaml;
  yaml.classList.remove("failure");
  copy.disabled = false;
  if (field("rate").value && draft.fit) field("fit").value = String(draft.fit);
}

const takesTolerance = () => onCandles() && chosenShape() !== undefined;

function sketch() {
  if (!chosenShape() && !drawable()) throw new Error("A pattern is two or more numbers, such as 3, 1, 2.");
  const [method, rate, fit] = [field("method").value, field("rate").value, field("fit").value];
  return {
    name: field("name").value.trim(),
    ...(chosenShape() ? { shape: field("shape").value } : { pattern: pattern(), tree: field("tree").value }),
    sample: method in amounts ? `{${method}: ${field("amount").value.trim()}}` : method,
    errors: errors(),
    ...(rate ? { rate } : fit && { fit: Number(fit) }),
    ...(takesTolerance() && field("tolerance").value && { tolerance: Number(field("tolerance").value) }),
    hours: field("hours").value.trim(),
    timezone: field("timezone").value.trim(),
    symbols: field("symbols")
      .value.split(",")
      .map((glob) => glob.trim())
      .filter(Boolean),
    min_range_pct: Number(field("range").value),
  };
}

/** Shows the fields that apply, and forgets what was known of the sketch before. */
function edited() {
  const [shape, amount] = [chosenShape(), amounts[field("method").value]];
  find("#amount-field", HTMLElement).hidden = !amount;
  find("#amount-label", HTMLElement).textContent = amount?.[0] ?? "";
  find("#tolerance-field", HTMLElement).hidden = !takesTolerance();
  field("tree").disabled = shape !== undefined;
  if (document.activeElement !== field("points")) field("points").value = String(pattern().length);
  find("#points-field", HTMLElement).hidden = onTurns();
  note.textContent = shape?.description ?? advice();
  nextVersion();
  settling = setTimeout(settle, 200);
}

async function settle() {
  if (view() !== "sketch") return;
  const state = Object.fromEntries(textFields.map((name) => [name, field(name).value]));
  if (state.rate) state.fit = ""; // it is chosen anew
  written = link({ view: "sketch", ...state, pattern: items(state.pattern).join(","), errors: errors().join(",") });
  go(written, "replace");
  const { signal } = version;
  try {
    const draft = await call("sketch", { body: sketch(), signal });
    if (!searched) showRule(draft);
    if (draft.warnings) note.textContent = `Note: ${draft.warnings[0]}.`;
  } catch (error) {
    if (signal.aborted) return;
    yaml.textContent = reason(error);
    yaml.classList.add("failure");
  }
}

/** Fills the form in from the chosen shape. Candles that the reader has chosen stay as they are. */
function adoptShape() {
  const shape = chosenShape();
  if (!shape) return;
  const values = {
    name: shape.name,
    pattern: shape.patterns[0].join(", "),
    tree: shape.tree,
    rate: "",
    fit: "",
    ...(!onCandles() && splitSample(shape.sample)),
  };
  allow(shape.errors);
  for (const [name, value] of Object.entries(values)) field(name).value = value;
}

/** @param {Event} event */
function onInput({ target }) {
  const size = Number(field("points").value);
  if (target === field("records")) return;
  if (target === field("shape")) adoptShape();
  if (target === field("method")) field("amount").value = amounts[field("method").value]?.[1] ?? "";
  const redefined = target === field("method") && chosenShape();
  if (redefined) {
    [field("pattern").value, field("tree").value] = [redefined.patterns[0].join(", "), redefined.tree];
    allow(redefined.errors);
  }
  if (target === field("fit")) field("rate").value = "";
  if (target === field("points")) {
    if (!field("points").validity.valid || size < 2 || !drawable()) return;
    field("pattern").value = resample(pattern(), size).join(", ");
  }
  const redrawn = target === field("pattern") || target === field("points");
  if (redrawn) field("shape").value = "";
  if ((redrawn || redefined || target === field("shape")) && drawable()) pad.show(pattern());
  edited();
}

/** @param {SubmitEvent} event */
async function findMatches(event) {
  event.preventDefault();
  await opening;
  const { signal } = version;
  const submit = find("#find", HTMLButtonElement);
  if (submit.ariaDisabled) return;
  submit.ariaDisabled = "true"; // a disabled button would lose the keyboard's focus
  showNoMatches("Searching…", "Reading the topic’s most recent ticks.");
  try {
    const path = `preview?order=best&records=${field("records").value}`;
    const preview = await call(path, { body: sketch(), signal, patience: 30_000 });
    searched = true;
    showRule({ yaml: preview.yaml, fit: preview.choice?.fit });
    showMatches(preview);
    const summary = find("#found", HTMLElement);
    if (summary.getBoundingClientRect().top > innerHeight / 2) summary.parentElement?.scrollIntoView();
  } catch (error) {
    if (!signal.aborted) showNoMatches("The search failed", reason(error));
  }
  submit.ariaDisabled = null;
}

async function copyYAML() {
  try {
    await navigator.clipboard.writeText(yaml.textContent);
    copy.textContent = "Copied";
  } catch {
    // Browsers keep the clipboard from pages on plain HTTP beyond localhost.
    getSelection()?.selectAllChildren(yaml);
    copy.textContent = "Selected: copy it";
  }
  setTimeout(() => fill(copy, "Copy YAML"), 2000);
}

async function fromURL() {
  if (view() !== "sketch" || location.search === written) return;
  if (library.on_candles.length === 0) {
    // Without them one can still draw, and the status bar tells of a lost server.
    const fetched = /** @type {typeof library} */ (await call("shapes").catch(() => library));
    if (library.on_candles.length === 0)
      field("shape").append(...fetched.on_candles.map(({ name }) => new Option(name)));
    library = fetched;
  }
  const query = params();
  if (query.has("shape") || query.has("pattern")) {
    form.reset();
    // What a link leaves out is as in a rule file.
    for (const [name, value] of Object.entries({ method: query.get("method") ?? "changes", tree: "min", rate: "" }))
      field(name).value = value;
    field("shape").value = query.get("shape") ?? "";
    adoptShape();
    for (const name of textFields) field(name).value = query.get(name) ?? field(name).value;
    if (query.has("errors") || !chosenShape()) allow(items(query.get("errors") ?? ""));
  }
  field("pattern").value = drawable() ? pattern().join(", ") : firstDrawing;
  pad.show(pattern());
  edited();
}

export function startSketch() {
  fill(find("#error-chips", HTMLElement), ...kinds.slice(1).map((name) => chip("errors", name, name)));
  allow(["mismatch"]);
  form.addEventListener("input", onInput);
  form.addEventListener("submit", findMatches);
  copy.addEventListener("click", copyYAML);
  onRoute(() => {
    opening = fromURL();
  });
}
