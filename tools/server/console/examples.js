// Queries made from samples of the store's own data. Each has an answer, and is cheap on a large store.
import { clipped } from "./format.js";
import { declaration, prefixedName } from "./prefixes.js";
import { localName, writeIri } from "./terms.js";

/** @typedef {{title: string, about: string, text: string}} Example */
/** @typedef {(iri: string) => string} Writer */
/** @typedef {(title: string, about: string[], body: (write: Writer) => string) => void} Offer */

const LONGEST_ABOUT = 80,
  MOST_PROPERTIES = 3;

/** @param {Prefixes} prefixes @param {(write: Writer) => string} body */
function withDeclarations(prefixes, body) {
  const used = new Set();
  const text = body((iri) => {
    const short = prefixedName(iri, prefixes);
    if (short) used.add(short.split(":")[0]);
    return short || writeIri(iri);
  });
  const head = [...prefixes].filter(([name]) => used.has(name)).map(([name, iri]) => declaration(name, iri));
  return `${head.join("")}${head.length ? "\n" : ""}${text}`;
}

/** Variables named after IRIs, no two alike. */
function variableNamer() {
  const taken = new Set();
  return (/** @type {string | undefined} */ iri, /** @type {string} */ otherwise) => {
    const word = localName(iri || "").replace(/\W/g, "") || otherwise;
    let name = word[0].toLowerCase() + word.slice(1);
    while (taken.has(name)) name += "2";
    taken.add(name);
    return `?${name}`;
  };
}

/**
 * A star on the sampled subject of which most is known.
 * @param {Vocabulary} known @param {Offer} offer
 */
function offerResource({ samples, classOf }, offer) {
  const predicatesOf = (/** @type {string} */ iri) => [
    ...new Set(samples.filter(({ subject }) => subject === iri).map(({ predicate }) => predicate)),
  ];
  const [richest] = samples
    .filter(({ subject }) => subject)
    .map(({ subject }) => ({ subject, predicates: predicatesOf(subject) }))
    .sort((a, b) => b.predicates.length - a.predicates.length);
  if (!richest) return;
  const type = classOf.get(richest.subject);
  if (type) {
    const variable = variableNamer(),
      subject = variable(type, "thing");
    offer("Members of a class", [type], (write) => {
      const lines = richest.predicates
        .slice(0, MOST_PROPERTIES)
        .map((iri) => ` ;\n    ${write(iri)} ${variable(iri, "value")}`);
      return `SELECT * {\n  ${subject} a ${write(type)}${lines.join("")} .\n}\nLIMIT 1000`;
    });
    offer("Count a class", [type], (write) => `SELECT (COUNT(*) AS ?members) {\n  ?member a ${write(type)} .\n}`);
  }
  offer("Describe a resource", [richest.subject], (write) => `DESCRIBE ${write(richest.subject)}`);
}

/** @param {Vocabulary} known @param {Offer} offer */
function offerJoin({ samples }, offer) {
  for (const first of samples) {
    const second = samples.find(
      ({ subject, predicate, object }) =>
        object && subject && subject === first.object && predicate !== first.predicate,
    );
    if (!second) continue;
    const variable = variableNamer();
    const start = variable("", "subject"),
      middle = variable(first.predicate, "middle"),
      end = variable(second.predicate, "end");
    offer(
      "A join to run again and again",
      [first.predicate, second.predicate],
      (write) =>
        "# Run this a few times, and watch its mode and join bytes.\n" +
        `SELECT * {\n  ${start} ${write(first.predicate)} ${middle} .\n` +
        `  ${middle} ${write(second.predicate)} ${end} .\n}\n` +
        "LIMIT 10000",
    );
    return;
  }
}

/** @param {Vocabulary} known @param {Offer} offer */
function offerRanking({ samples }, offer) {
  const sample = samples.find(({ object }) => object) || samples[0];
  if (!sample) return;
  offer(
    "Most frequent values",
    [sample.predicate],
    (write) =>
      "SELECT ?value (COUNT(*) AS ?uses) {\n" +
      `  { SELECT ?value { ?s ${write(sample.predicate)} ?value } LIMIT 100000 }\n}\n` +
      "GROUP BY ?value\nORDER BY DESC(?uses)\nLIMIT 20",
  );
}

export const FIRST_QUERY = "SELECT * {\n  ?subject ?predicate ?object .\n}\nLIMIT 100";

/** @param {Vocabulary} known @returns {Example[]} */
export function makeExamples(known) {
  if (!known.predicates.length) {
    const text = 'PREFIX ex: <http://example.org/>\n\nINSERT DATA {\n  ex:ada ex:name "Ada" .\n}';
    return [{ title: "Add a triple", about: "The store is empty", text }];
  }
  const examples = [{ title: "Some triples", about: "The first hundred", text: FIRST_QUERY }];
  /** @type {Offer} */
  const offer = (title, about, body) => {
    const names = about.map((iri) => clipped(localName(iri), LONGEST_ABOUT));
    examples.push({ title, about: names.join(" → "), text: withDeclarations(known.prefixes, body) });
  };
  for (const part of [offerResource, offerRanking, offerJoin]) part(known, offer);
  return examples;
}
