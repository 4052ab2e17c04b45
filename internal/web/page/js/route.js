// The URL is the page's state: the view, the filters, the open alert, the sketch.

const filterNames = ["symbol", "rule", "severity", "kind", "min_fit"];

/** @type {(() => void)[]} */
const listeners = [];

export const params = () => new URLSearchParams(location.search);

export function view() {
  const name = params().get("view");
  return name === "waiting" || name === "rules" || name === "sketch" ? name : "alerts";
}

/** The filters, which the URL names as the API does. */
export function filters() {
  return new URLSearchParams([...params()].filter(([name, value]) => value && filterNames.includes(name)));
}

/**
 * A link that keeps the filters and the order, and drops the rest.
 * @param {Record<string, string | undefined>} changes an empty value removes its name
 */
export function link(changes) {
  const query = filters();
  for (const [name, value] of Object.entries({ sort: params().get("sort"), ...changes })) {
    if (value) query.set(name, value);
    else query.delete(name);
  }
  return `?${query}`.replaceAll("%2C", ",");
}

/**
 * A name as a filter. A comma would split it and a leading ! negate it; * stands in for both.
 * @param {string} name
 */
export const only = (name) => name.replace(/^!|,/g, "*");

export const noFilters = Object.fromEntries(filterNames.map((name) => [name, ""]));

/**
 * @param {string} href
 * @param {"push" | "replace"} [how]
 */
export function go(href, how = "push") {
  const url = href === "?" ? location.pathname : href;
  if (href !== (location.search || "?")) history[`${how}State`](null, "", url);
  for (const listener of listeners) listener();
}

/** @param {() => void} listener called now and after each change */
export function onRoute(listener) {
  listeners.push(listener);
  addEventListener("popstate", listener);
  listener();
}

document.addEventListener("click", (event) => {
  const href = event.target instanceof Element ? event.target.closest("a")?.getAttribute("href") : null;
  if (!href?.startsWith("?") || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  go(href);
});
