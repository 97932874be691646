// One resource, with the triples that leave it and reach it.
import { lookUp } from "./api.js";
import { byId, emptyState, html } from "./dom.js";
import { count } from "./format.js";
import { problemView } from "./problem.js";
import { pagedTable } from "./table.js";
import { isWebIri, localName, patternWith } from "./terms.js";
import { vocabulary } from "./vocabulary.js";

const MOST_TRIPLES = 1000;

let stopper = new AbortController();

/** @param {string} side @param {string} query @param {AbortSignal} signal */
async function sideView(side, query, signal) {
  const rows = await lookUp(`${query} LIMIT ${MOST_TRIPLES + 1}`, signal);
  if (!rows.lines.length) return [emptyState(`No ${side} triples`)];
  const hasMore = rows.lines.splice(MOST_TRIPLES).length > 0 || rows.isCut;
  rows.lines.sort();
  const table = pagedTable(rows, vocabulary().prefixes, `Rows of ${side} triples`);
  return hasMore
    ? [
        html("p", { class: "notice" }, `These are ${count(rows.lines.length)} of them; a query finds the rest.`),
        table,
      ]
    : [table];
}

/** @param {string} side @param {string} query */
async function showSide(side, query) {
  const { signal } = stopper;
  byId(side).replaceChildren(emptyState("Loading…"));
  const content = await sideView(side, query, signal).catch((error) => [problemView(error)]);
  if (!signal.aborted) byId(side).replaceChildren(...content);
}

/** @param {string} iri */
export function showBrowseView(iri) {
  stopper.abort();
  stopper = new AbortController();
  const title = html("h2", { tabindex: -1 }, localName(iri));
  const address = isWebIri(iri)
    ? html("a", { href: iri, target: "_blank", rel: "noopener noreferrer", title: "Open it on the web" }, iri)
    : iri;
  byId("resource").replaceChildren(
    html("a", { href: "#query" }, "← Back to the query"),
    title,
    html("code", {}, address),
  );
  title.focus();
  showSide("outgoing", `SELECT ?predicate ?object { ${patternWith("?it ?predicate ?object", "?it", iri)} }`);
  showSide("incoming", `SELECT ?subject ?predicate { ${patternWith("?subject ?predicate ?it", "?it", iri)} }`);
}
