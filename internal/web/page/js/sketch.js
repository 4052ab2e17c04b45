// The sketch pad: a drawing or a built-in shape becomes a rule, and is tried on recent ticks.

import { call, reason } from "./api.js";
import { chip, fill, find } from "./dom.js";
import { showMatches, showNoMatches } from "./matches.js";
import { Pad, resample } from "./pad.js";
import { go, link, onRoute, params, view } from "./route.js";
import { kinds } from "./types.js";
import { splitSample } from "./words.js";

/** @import { Shape } from "./types.js" */

/** @type {Record<string, [string, string]>} the label and usual value of each method's amount */
const amounts = {
  bars: ["Bar length", "1m"],
  volume: ["Size traded", "1000"],
  pivots: ["Way back, as 0.5% or 2.5", "0.5%"],
};
const firstDrawing = "88, 66, 47, 28, 10, 22, 41, 60, 80";
const textFields = ["name", "shape", "pattern", "tree", "method", "amount", "range", "symbols"];

const form = find("#sketch", HTMLFormElement);
const yaml = find("#yaml", HTMLElement);
const copy = find("#copy", HTMLButtonElement);
const pad = new Pad(find("#pad", HTMLElement), (values) => {
  field("shape").value = "";
  field("pattern").value = values.join(", ");
  edited();
});

/** @type {Shape[]} */
let shapes = [];
/** The URL that the form last wrote, which it need not read back. */
let written = "";
let settling = 0;
/** Aborted at each edit, so that no reply describes an earlier sketch. */
let version = new AbortController();

/** @param {string} name */
const field = (name) => /** @type {HTMLInputElement} */ (form.elements.namedItem(name));

const chosenShape = () => shapes.find((shape) => shape.name === field("shape").value);

/** @param {string} text */
const items = (text) => text.split(/[\s,[\]]+/).filter(Boolean);

const pattern = () => items(field("pattern").value).map(Number);

const drawable = () => pattern().length >= 2 && pattern().every(Number.isFinite);

const errors = () => new FormData(form).getAll("errors").map(String);

function sketch() {
  if (!chosenShape() && !drawable()) throw new Error("A pattern is two or more numbers, such as 3, 1, 2.");
  const method = field("method").value;
  return {
    name: field("name").value.trim(),
    ...(chosenShape() ? { shape: field("shape").value } : { pattern: pattern(), tree: field("tree").value }),
    sample: method in amounts ? `{${method}: ${field("amount").value.trim()}}` : method,
    errors: errors(),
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
  field("tree").disabled = shape !== undefined;
  if (document.activeElement !== field("points")) field("points").value = String(pattern().length);
  find("#pad-note", HTMLElement).textContent =
    shape?.description ?? "Draw across the pad, or use the arrow keys. Only the order of the heights counts.";
  version.abort();
  version = new AbortController();
  copy.disabled = true;
  showNoMatches("Not searched yet", "Find matches runs this rule over the topic’s most recent ticks.");
  clearTimeout(settling);
  settling = setTimeout(settle, 200);
}

async function settle() {
  if (view() !== "sketch") return;
  const state = Object.fromEntries(textFields.map((name) => [name, field(name).value]));
  written = link({ view: "sketch", ...state, pattern: items(state.pattern).join(","), errors: errors().join(",") });
  go(written, "replace");
  const { signal } = version;
  try {
    yaml.textContent = (await call("sketch", { body: sketch(), signal })).yaml;
    yaml.classList.remove("failure");
    copy.disabled = false;
  } catch (error) {
    if (signal.aborted) return;
    yaml.textContent = reason(error);
    yaml.classList.add("failure");
  }
}

function adoptShape() {
  const shape = chosenShape();
  if (!shape) return;
  const values = {
    name: shape.name,
    pattern: shape.patterns[0].join(", "),
    tree: shape.tree,
    ...splitSample(shape.sample),
  };
  for (const [name, value] of Object.entries(values)) field(name).value = value;
}

/** @param {Event} event */
function onInput({ target }) {
  const size = Number(field("points").value);
  if (target === field("records")) return;
  if (target === field("shape")) adoptShape();
  if (target === field("method")) field("amount").value = amounts[field("method").value]?.[1] ?? "";
  if (target === field("points")) {
    if (!field("points").validity.valid || size < 2 || !drawable()) return;
    field("pattern").value = resample(pattern(), size).join(", ");
  }
  const redrawn = target === field("pattern") || target === field("points");
  if (redrawn) field("shape").value = "";
  if ((redrawn || target === field("shape")) && drawable()) pad.show(pattern());
  edited();
}

/** @param {SubmitEvent} event */
async function findMatches(event) {
  event.preventDefault();
  const { signal } = version;
  const submit = find("#find", HTMLButtonElement);
  if (submit.ariaDisabled) return;
  submit.ariaDisabled = "true"; // a disabled button would lose the keyboard's focus
  showNoMatches("Searching…", "Reading the topic’s most recent ticks.");
  try {
    showMatches(await call(`preview?records=${field("records").value}`, { body: sketch(), signal, patience: 30_000 }));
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
  if (shapes.length === 0) {
    // Without them one can still draw, and the status bar tells of a lost server.
    const fetched = (await call("shapes").catch(() => ({ shapes: [] }))).shapes;
    if (shapes.length === 0) field("shape").append(...fetched.map((/** @type {Shape} */ s) => new Option(s.name)));
    shapes = fetched;
  }
  const query = params();
  if (query.has("shape") || query.has("pattern")) {
    form.reset();
    field("shape").value = query.get("shape") ?? "";
    adoptShape();
    for (const name of textFields) field(name).value = query.get(name) ?? field(name).value;
    const allowed = items(query.get("errors") ?? "");
    for (const box of form.querySelectorAll("input"))
      box.checked = box.name === "errors" && allowed.includes(box.value);
  }
  field("pattern").value = drawable() ? pattern().join(", ") : firstDrawing;
  pad.show(pattern());
  edited();
}

export function startSketch() {
  fill(find("#error-chips", HTMLElement), ...kinds.slice(1).map((name) => chip("errors", name, name)));
  form.addEventListener("input", onInput);
  form.addEventListener("submit", findMatches);
  copy.addEventListener("click", copyYAML);
  onRoute(fromURL);
}
