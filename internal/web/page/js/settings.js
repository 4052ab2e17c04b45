// The reader's own preferences, kept in this browser.

import { find } from "./dom.js";

const storageKey = "ctwatch.settings.1";
const form = find("#settings", HTMLFormElement);

/** @param {"theme" | "zone" | "notify"} name */
export function setting(name) {
  return /** @type {HTMLSelectElement} */ (form.elements.namedItem(name)).value;
}

/** @param {() => void} listener */
export function onSettings(listener) {
  form.addEventListener("change", listener);
}

/** Browsers may refuse storage; the page then forgets, and works all the same. */
function remember() {
  try {
    localStorage.setItem(storageKey, JSON.stringify(Object.fromEntries(new FormData(form))));
  } catch {}
}

function recall() {
  try {
    const saved = JSON.parse(localStorage.getItem(storageKey) ?? "{}");
    for (const select of form.querySelectorAll("select")) {
      select.value = saved[select.name];
      select.selectedIndex = Math.max(select.selectedIndex, 0);
    }
  } catch {}
}

function applyTheme() {
  document.documentElement.dataset.theme = setting("theme");
}

recall();
applyTheme();
onSettings(remember);
onSettings(applyTheme);
