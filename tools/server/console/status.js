// The server's status: asked for here, shown in the page's header, and handed to whoever listens.
import { fetchStatus } from "./api.js";
import { byId } from "./dom.js";
import { brief, counted } from "./format.js";
import { problemView } from "./problem.js";

/** @type {Status | null} */
let latest = null;
/** @type {((status: Status) => void)[]} */
const listeners = [];

export function latestStatus() {
  return latest;
}

/** @param {(status: Status) => void} listener */
export function onStatus(listener) {
  listeners.push(listener);
}

/** @param {Status} status */
function showSummary({ triples, workers, server }) {
  const parts = [`${brief(triples)} ${triples === 1 ? "triple" : "triples"}`, counted(workers, "worker")];
  byId("summary").textContent = (server.read_only ? [...parts, "read-only"] : parts).join(" · ");
  byId("token-field").hidden = !server.needs_token;
  byId("version").textContent = `PHD-Store ${server.version}`;
}

export async function refreshStatus() {
  const banner = byId("connection");
  try {
    latest = await fetchStatus();
    banner.replaceChildren();
  } catch (error) {
    // A screen reader would announce the same alert again each time.
    const view = problemView(error);
    if (view.textContent !== banner.textContent) banner.replaceChildren(view);
    return;
  }
  showSummary(latest);
  for (const listener of listeners) listener(latest);
}
