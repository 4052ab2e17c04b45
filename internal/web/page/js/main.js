// Starts the views and shows the one that the URL names.

import { startAlerts } from "./alerts.js";
import { find } from "./dom.js";
import { link, onRoute, view } from "./route.js";
import { keepRulesFresh, startRules } from "./rules.js";
import { startSketch } from "./sketch.js";
import { startStatus } from "./status.js";

onRoute(() => {
  for (const name of ["alerts", "rules", "sketch"]) {
    find(`#view-${name}`, HTMLElement).hidden = name !== view();
    const tab = find(`nav [data-view=${name}]`, HTMLAnchorElement);
    tab.setAttribute("href", link({ view: name === "alerts" ? "" : name }));
    tab.ariaCurrent = name === view() ? "page" : null;
  }
});
startAlerts();
startRules();
startSketch();
startStatus((status) => keepRulesFresh(status.rules));
