// Short names for IRIs.
import { localName, writeIri, XSD } from "./terms.js";

const MOST_INVENTED = 100;

/** @type {Prefixes} */
export const USUAL_PREFIXES = new Map([
  ["rdf", "http://www.w3.org/1999/02/22-rdf-syntax-ns#"],
  ["rdfs", "http://www.w3.org/2000/01/rdf-schema#"],
  ["xsd", XSD],
  ["owl", "http://www.w3.org/2002/07/owl#"],
  ["skos", "http://www.w3.org/2004/02/skos/core#"],
  ["prov", "http://www.w3.org/ns/prov#"],
  ["foaf", "http://xmlns.com/foaf/0.1/"],
  ["dc", "http://purl.org/dc/elements/1.1/"],
  ["dcterms", "http://purl.org/dc/terms/"],
  ["schema", "http://schema.org/"],
  ["dbo", "http://dbpedia.org/ontology/"],
  ["wd", "http://www.wikidata.org/entity/"],
  ["wdt", "http://www.wikidata.org/prop/direct/"],
]);

/**
 * Only a name that needs no escape.
 * @param {string} name
 */
function isPlainName(name) {
  return /^\w[\w-]*$/.test(name);
}

/**
 * Null if no prefix fits.
 * @param {string} iri @param {Prefixes} prefixes
 */
export function prefixedName(iri, prefixes) {
  for (const [name, namespace] of prefixes) {
    const rest = iri.startsWith(namespace) ? iri.slice(namespace.length) : "";
    if (isPlainName(rest)) return `${name}:${rest}`;
  }
  return null;
}

/**
 * The last word of the namespace, or its initials if it has hyphens.
 * @param {string} namespace
 */
function inventName(namespace) {
  const words = namespace
    .toLowerCase()
    .replace(/\.[a-z]+(?=[/#]|$)/g, "")
    .match(/[a-z][a-z-]*/g) || ["ns"];
  const parts = words[words.length - 1].split("-").filter(Boolean);
  return (parts.length > 1 ? parts.map((part) => part[0]).join("") : parts[0]).slice(0, 10);
}

/**
 * The usual prefixes, and one for each other namespace of these IRIs.
 * @param {string[]} iris
 */
export function prefixesFor(iris) {
  const prefixes = new Map(USUAL_PREFIXES);
  for (const iri of iris) {
    if (prefixes.size >= USUAL_PREFIXES.size + MOST_INVENTED) break;
    const local = localName(iri),
      namespace = iri.slice(0, -local.length);
    if (!namespace || !isPlainName(local) || prefixedName(iri, prefixes)) continue;
    const stem = inventName(namespace);
    let name = stem;
    for (let n = 2; prefixes.has(name); n++) name = stem + n;
    prefixes.set(name, namespace);
  }
  return prefixes;
}

/**
 * `own` first, then those of `others` whose names it leaves free.
 * @param {Prefixes} own @param {Prefixes} others
 */
export function mergePrefixes(own, others) {
  return new Map([...own, ...[...others].filter(([name]) => !own.has(name))]);
}

/** @param {string} name @param {string} namespace */
export function declaration(name, namespace) {
  return `PREFIX ${name}: ${writeIri(namespace)}\n`;
}
