// Calls to the server, and the token that it may ask for.

import { find } from "./dom.js";

const storageKey = "ctwatch.token";
const dialog = find("#login", HTMLDialogElement);
const form = find("#login form", HTMLFormElement);

let token = "";
try {
  token = sessionStorage.getItem(storageKey) ?? "";
} catch {} // without storage the page asks again after a reload

/** @type {Promise<void> | undefined} */
let asking;

/** An error reply, as opposed to no reply. */
export class Refusal extends Error {}

/** Opens the dialog once, however many calls were refused. */
function askForToken() {
  asking ??= new Promise((resolve) => {
    find("#login-note", HTMLElement).textContent = token && "That token was refused.";
    dialog.showModal();
    form.onsubmit = (event) => {
      event.preventDefault();
      token = String(new FormData(form).get("token")).trim();
      try {
        sessionStorage.setItem(storageKey, token);
      } catch {}
      form.reset();
      asking = undefined;
      dialog.close();
      resolve();
    };
  });
  return asking;
}

// Nothing works without the token, so Escape does not get past the dialog.
dialog.addEventListener("close", () => asking && dialog.showModal());

/**
 * Fetches a route of the API. The time limit is on the reply's headers, and
 * does not run while the reader looks for the token.
 * @param {string} route
 * @param {{signal?: AbortSignal, body?: unknown, patience?: number}} [options]
 */
export async function request(route, { signal, body, patience = 20_000 } = {}) {
  for (;;) {
    const sent = token;
    const headers = new Headers(sent ? { Authorization: `Bearer ${sent}` } : {});
    if (body) headers.set("Content-Type", "application/json");
    const late = new AbortController();
    const timer = setTimeout(() => late.abort(new Error("The server did not answer in time.")), patience);
    const reply = await fetch(`api/v1/${route}`, {
      method: body ? "POST" : "GET",
      headers,
      body: body ? JSON.stringify(body) : undefined,
      signal: AbortSignal.any(signal ? [signal, late.signal] : [late.signal]),
    }).finally(() => clearTimeout(timer));
    if (reply.ok) return reply;
    if (reply.status !== 401) {
      const problem = await reply.json().catch(() => ({}));
      throw problem.error ? new Refusal(problem.error) : new Error(`The server answered ${reply.status}.`);
    }
    if (sent === token) await askForToken();
  }
}

/**
 * @param {Parameters<typeof request>} args
 * @returns {Promise<any>} the reply's JSON
 */
export async function call(...args) {
  return (await request(...args)).json();
}

/** @param {unknown} error */
export function reason(error) {
  return error instanceof Error && !(error instanceof TypeError) ? error.message : "The server cannot be reached.";
}

/** @param {number} ms */
export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
