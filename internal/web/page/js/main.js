// Starts the views and shows the one that the URL names.

import { startAlerts } from "./alerts.js";
import { find } from "./dom.js";
import { link, onRoute, view } from "./route.js";
import { keepRulesFresh, startRules } from "./rules.js";
import { startSketch } from "./sketch.js";
import { startStatus } from "./status.js";
import { startWaiting } from "./waiting.js";

onRoute(() => {
  find("#controls", HTMLElement).hidden = view() !== "alerts" && view() !== "waiting";
  find("#list-controls", HTMLElement).hidden = view() !== "alerts";
  for (const name of ["alerts", "waiting", "rules", "sketch"]) {
    find(`#view-${name}`, HTMLElement).hidden = name !== view();
    const tab = find(`nav [data-view=${name}]`, HTMLAnchorElement);
    tab.setAttribute("href", link({ view: name === "alerts" ? "" : name }));
    tab.ariaCurrent = name === view() ? "page" : null;
  }
});
startAlerts();
startWaiting();
startRules();
startSketch();
startStatus((status) => keepRulesFresh(status.rules));
