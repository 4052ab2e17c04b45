// The filter bar, kept in step with the URL.

import { glyph } from "./badges.js";
import { chip, el, fill, find } from "./dom.js";
import { filters, go, link, noFilters, onRoute, params, view } from "./route.js";
import { kinds, severities } from "./types.js";

const form = find("#filters", HTMLFormElement);
const clear = find("#clear", HTMLButtonElement);

/** @param {Record<string, string>} changes */
const apply = (changes) => go(link({ view: view() === "waiting" ? "waiting" : "", ...changes }));

export const clearFilters = () => apply(noFilters);

function toURL() {
  if (!form.reportValidity()) return;
  const [data, names] = [new FormData(form), [...Object.keys(noFilters), "sort"]];
  apply(Object.fromEntries(names.map((name) => [name, data.getAll(name).join(",").trim()])));
}

function fromURL() {
  const query = filters();
  for (const input of form.querySelectorAll("input")) {
    const value = query.getAll(input.name).join(",");
    if (input.type === "checkbox") input.checked = value.split(",").includes(input.value);
    else if (input.value.trim() !== value) input.value = value;
  }
  find("#filters [name=sort]", HTMLSelectElement).value = params().get("sort") === "fit" ? "fit" : "";
  clear.hidden = query.size === 0;
}

/**
 * @param {"symbol" | "rule"} name
 * @param {() => string[]} names what to offer when its box gets the focus
 */
export function suggest(name, names) {
  find(`#filters [name=${name}]`, HTMLElement).addEventListener("focus", () => {
    const options = [...new Set(names())].sort().slice(0, 1000);
    fill(find(`#${name}-names`, HTMLElement), ...options.map((value) => el("option", { value })));
  });
}

export function startFilters() {
  fill(find("#severity-chips", HTMLElement), ...severities.map((name) => chip("severity", name, glyph(name), name)));
  fill(find("#kind-chips", HTMLElement), ...kinds.map((name) => chip("kind", name, name)));
  let typing = 0;
  form.addEventListener("input", (event) => {
    clearTimeout(typing);
    if (event.target instanceof Element && event.target.matches("[type=checkbox], select")) toURL();
    else typing = setTimeout(toURL, 400);
  });
  form.addEventListener("submit", (event) => event.preventDefault());
  clear.addEventListener("click", clearFilters);
  onRoute(fromURL);
}
