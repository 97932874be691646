// RDF terms, from the server's text and into a query's.

export const RDF_TYPE = "http://www.w3.org/1999/02/22-rdf-syntax-ns#type";
export const XSD = "http://www.w3.org/2001/XMLSchema#";

/** @type {Record<string, string>} */
const ESCAPED = { t: "\t", b: "\b", n: "\n", r: "\r", f: "\f" };

/** @param {string} text */
function unescaped(text) {
  return text.replace(/\\(u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8}|.)/g, (_, code) =>
    code.length > 1 ? String.fromCodePoint(parseInt(code.slice(1), 16)) : ESCAPED[code] || code,
  );
}

/**
 * The words of a line of triples; a literal is one word.
 * @param {string} line @returns {string[]}
 */
export function splitTerms(line) {
  return line.match(/"[^"\\]*(?:\\.[^"\\]*)*"[^ \n]*|[^ \n]+/g) || [];
}

/**
 * TSV writes numbers and booleans as Turtle does.
 * @param {string} word
 */
function bareDatatype(word) {
  if (word === "true" || word === "false") return "boolean";
  if (/e/i.test(word)) return "double";
  return word.includes(".") ? "decimal" : "integer";
}

/** @param {string} word @returns {Term} */
export function parseTerm(word) {
  if (word === "a") return { kind: "iri", text: RDF_TYPE };
  if (word[0] === "<") return { kind: "iri", text: unescaped(word.slice(1, -1)) };
  if (word[0] === "_") return { kind: "blank", text: word };
  if (word[0] === "?") return { kind: "variable", text: word };
  if (word[0] !== '"') return { kind: "literal", text: word, datatype: XSD + bareDatatype(word) };
  const end = word.lastIndexOf('"');
  const text = unescaped(word.slice(1, end)),
    suffix = word.slice(end + 1);
  if (suffix[0] === "@") return { kind: "literal", text, language: suffix.slice(1) };
  return suffix ? { kind: "literal", text, datatype: unescaped(suffix.slice(3, -1)) } : { kind: "literal", text };
}

/**
 * Safe inside an IRI or a string: nothing in it can end either early.
 * @param {string} text
 */
function escaped(text) {
  const escape = (/** @type {string} */ character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return text.replace(/[^!-\uffff]|[<>"{}|^`\\]/g, escape);
}

/** @param {string} iri */
export function writeIri(iri) {
  return `<${escaped(iri)}>`;
}

/**
 * A load takes IRIs with spaces and the like, which SPARQL cannot name.
 * @param {string} iri
 */
export function canBeNamed(iri) {
  return escaped(iri) === iri;
}

/**
 * The triples that have the IRI in place of the variable.
 * @param {string} pattern @param {string} variable @param {string} iri
 */
export function patternWith(pattern, variable, iri) {
  if (canBeNamed(iri)) return pattern.replace(variable, () => writeIri(iri));
  return `${pattern} FILTER(isIRI(${variable}) && STR(${variable}) = "${escaped(iri)}")`;
}

/** @param {string} iri */
export function isWebIri(iri) {
  return /^https?:\/\//i.test(iri);
}

/**
 * What follows the last "#", "/" or ":", or else the whole.
 * @param {string} iri
 */
export function localName(iri) {
  return iri.slice(Math.max(iri.lastIndexOf("#"), iri.lastIndexOf("/"), iri.lastIndexOf(":")) + 1) || iri;
}
