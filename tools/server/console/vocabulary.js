// What the store's data is about. Every query here is bounded, so that it costs the same on a store of any size.
import { fetchPredicates, lookUp } from "./api.js";
import { prefixesFor, USUAL_PREFIXES } from "./prefixes.js";
import { parseRow } from "./rows.js";
import { canBeNamed, RDF_TYPE, writeIri } from "./terms.js";

const SAMPLED_PREDICATES = 40,
  SAMPLES_EACH = 8,
  SCANNED_TYPES = 200000,
  MOST_CLASSES = 2000;

/** @type {Vocabulary} */
const known = { predicates: [], classes: [], prefixes: USUAL_PREFIXES, samples: [], classOf: new Map() };

/** What has been learnt so far. */
export function vocabulary() {
  return known;
}

/**
 * Each cell is an IRI that a query can name, or else "".
 * @param {string} query
 */
async function selectIris(query) {
  const rows = await lookUp(query);
  return rows.lines.map((line) =>
    parseRow(rows, line).map((term) => (term && term.kind === "iri" && canBeNamed(term.text) ? term.text : "")),
  );
}

/** @param {string[]} predicates */
async function sampleTriples(predicates) {
  const stride = Math.ceil(predicates.length / SAMPLED_PREDICATES);
  const parts = predicates
    .filter((iri, i) => i % stride === 0 && iri !== RDF_TYPE)
    .map(writeIri)
    .map((iri) => `{ SELECT ?s (${iri} AS ?p) ?o { ?s ${iri} ?o } LIMIT ${SAMPLES_EACH} }`);
  const rows = parts.length ? await selectIris(`SELECT ?s ?p ?o { ${parts.join(" UNION ")} }`) : [];
  return rows.map(([subject, predicate, object]) => ({ subject, predicate, object }));
}

/** @param {Vocabulary["samples"]} samples */
async function findClasses(samples) {
  const resources = [...new Set(samples.flatMap(({ subject, object }) => [subject, object]))].filter(Boolean);
  const [typed, scanned] = await Promise.all([
    selectIris(`SELECT ?s ?c { VALUES ?s { ${resources.map(writeIri).join(" ")} } ?s a ?c } LIMIT ${MOST_CLASSES}`),
    selectIris(`SELECT DISTINCT ?c { { SELECT ?c { ?s a ?c } LIMIT ${SCANNED_TYPES} } } LIMIT ${MOST_CLASSES}`),
  ]);
  return {
    classOf: new Map(typed.map(([resource, type]) => [resource, type])),
    classes: [...new Set([...typed.map((row) => row[1]), ...scanned.flat()])].filter(Boolean).sort(),
  };
}

/** The predicates are kept even if sampling fails. */
export async function learnVocabulary() {
  const predicates = (await fetchPredicates()).filter(canBeNamed).sort();
  Object.assign(known, { predicates, prefixes: prefixesFor(predicates) });
  const samples = await sampleTriples(predicates);
  const { classes, classOf } = await findClasses(samples);
  Object.assign(known, { samples, classes, classOf, prefixes: prefixesFor([...predicates, ...classes]) });
}
