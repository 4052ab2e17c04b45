// Desktop notifications, for the alerts that pass the filters.

import { lateness } from "./badges.js";
import { find } from "./dom.js";
import { matchFormat, plural, printable } from "./format.js";
import { go, link } from "./route.js";
import { onSettings, setting } from "./settings.js";
import { severities } from "./types.js";
import { explain } from "./words.js";

/** @import { Alert } from "./types.js" */

/** A flood gives one notification in this many milliseconds. */
const spacing = 5000;

const select = find("#settings [name=notify]", HTMLSelectElement);
const supported = "Notification" in window && isSecureContext;

/** @type {Alert | undefined} the gravest alert not yet told, and of those the newest */
let untold;
let others = 0;
let resting = false;

/** @param {string} level */
const rank = (level) => severities.indexOf(/** @type {Alert["severity"]} */ (level));

/** @param {Alert} alert */
export function notify(alert) {
  const least = rank(select.value);
  if (least < 0 || rank(alert.severity) < least || !supported || Notification.permission !== "granted") return;
  if (untold) others++;
  if (!untold || rank(alert.severity) >= rank(untold.severity)) untold = alert;
  if (!resting) tell();
}

function tell() {
  const alert = untold;
  resting = alert !== undefined;
  if (!alert) return;
  const price = alert.trigger_price === undefined ? "" : ` at ${matchFormat(alert)(alert.trigger_price)}`;
  const more = others > 0 && `And ${plural(others, "more alert")}.`;
  const way = alert.direction ? `, broke ${alert.direction}` : "";
  const body = [`${alert.severity}${way}${price}.`, lateness(alert), explain(alert).headline, more]
    .filter(Boolean)
    .join(" ");
  [untold, others] = [undefined, 0];
  setTimeout(tell, spacing);
  try {
    // With the id as its tag, several open tabs show one notification.
    new Notification(`${printable(alert.symbol)} · ${alert.rule}`, { body, tag: alert.id }).onclick = () => {
      focus();
      go(link({ alert: String(alert.sequence) }));
    };
  } catch {
    explainState("This browser shows no notifications from a page."); // as on most phones
  }
}

/** @param {string} problem */
function explainState(problem) {
  find("#notify-note", HTMLElement).textContent =
    problem || "For alerts that pass the filters, while this page is open.";
}

function checkPermission() {
  select.disabled = !supported;
  if (!supported) explainState("Browsers allow notifications only over HTTPS or on localhost.");
  else if (setting("notify") === "off" || Notification.permission === "granted") explainState("");
  else explainState("The browser has not allowed notifications from this site.");
}

onSettings(async () => {
  if (supported && setting("notify") !== "off") await Notification.requestPermission();
  checkPermission();
});
checkPermission();
