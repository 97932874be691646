// Requests to the server. Every URL is relative, so that a proxy may put a prefix before it.
import { inputById } from "./dom.js";
import { Problem } from "./problem.js";
import { readRows } from "./rows.js";

const ROW_TYPES = "text/tab-separated-values, application/n-triples;q=0.9, application/json;q=0.1";
const STATUS_TIMEOUT_MS = 20000;

/** @param {Response} response */
async function problemOf(response) {
  // A proxy's own errors are not JSON.
  const { error } = await response.json().catch(() => ({}));
  if (!error || !error.message)
    return new Problem({ message: `the server answered with status ${response.status}` });
  return new Problem(response.status === 401 ? { ...error, hint: "Enter it in the Token field above." } : error);
}

/** @param {string} path @param {RequestInit} init */
async function send(path, init = {}, accept = "application/json") {
  const token = inputById("token").value.trim();
  const headers = { Accept: accept, ...(token && { Authorization: `Bearer ${token}` }) };
  const response = await fetch(path, { ...init, headers }).catch(() => {
    throw new Problem({ message: "the server does not answer", hint: "Check that phd-server is still running." });
  });
  if (!response.ok) throw await problemOf(response);
  return response;
}

/** @param {Record<string, string>} parameters @param {AbortSignal} [signal] @param {string} [accept] */
export function sendSparql(parameters, signal, accept) {
  return send("sparql", { method: "POST", body: new URLSearchParams(parameters), signal }, accept);
}

/**
 * @param {Record<string, string>} parameters
 * @param {AbortSignal} [signal] @param {(rows: number) => void} [onProgress]
 */
export async function fetchRows(parameters, signal, onProgress) {
  return readRows(await sendSparql(parameters, signal, ROW_TYPES), onProgress);
}

/**
 * A query of the console's own: it sees every graph, and does not count towards adapting.
 * @param {string} query @param {AbortSignal} [signal]
 */
export function lookUp(query, signal) {
  return fetchRows({ query, "no-adapt": "true", "union-default-graph": "true", timeout: "10" }, signal);
}

/** @returns {Promise<Status>} */
export async function fetchStatus() {
  const patience = new AbortController();
  const timer = setTimeout(() => patience.abort(), STATUS_TIMEOUT_MS);
  try {
    return await (await send("status", { signal: patience.signal })).json();
  } finally {
    clearTimeout(timer);
  }
}

export async function fetchPredicates() {
  return (await (await send("console/predicates")).text()).split("\n").filter(Boolean);
}

/** The secret by which a query is cancelled, and its figures are asked for. */
export function newQueryId() {
  return Array.from(crypto.getRandomValues(new Uint32Array(4)), (part) => part.toString(16).padStart(8, "0")).join(
    "",
  );
}

/**
 * Null if the server has forgotten them, as a busy one soon does.
 * @param {string} queryId @returns {Promise<Figures | null>}
 */
export async function fetchFigures(queryId) {
  const figures = await send(`queries/${queryId}`).then(
    (response) => response.json(),
    () => ({}),
  );
  return figures.mode ? figures : null;
}

/** @param {string | number} query its secret, or its number in the status */
export async function cancelQuery(query) {
  await send(`queries/${query}`, { method: "DELETE" });
}
