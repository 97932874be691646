// What could follow the word at the cursor.
import { outline } from "./outline.js";
import { declaration, mergePrefixes, prefixedName } from "./prefixes.js";
import { localName, writeIri } from "./terms.js";

/**
 * `declares` is a line that the query needs at its top, or "".
 * @typedef {{text: string, kind: string, declares: string}} Candidate
 */

const MOST_CANDIDATES = 50;

const KEYWORDS =
  `SELECT WHERE PREFIX FILTER OPTIONAL LIMIT DISTINCT ORDER GROUP BY COUNT CONSTRUCT DESCRIBE ASK UNION
  VALUES BIND INSERT DELETE DATA ABS ADD ALL AS ASC AVG BASE BNODE BOUND CEIL CLEAR COALESCE CONCAT CONTAINS COPY CREATE
  DATATYPE DAY DEFAULT DESC DROP ENCODE_FOR_URI EXISTS FLOOR FROM GRAPH GROUP_CONCAT HAVING HOURS IF IN INTO IRI ISBLANK
  ISIRI ISLITERAL ISNUMERIC ISURI LANG LANGMATCHES LCASE LOAD MAX MD5 MIN MINUS MINUTES MONTH MOVE NAMED NOT NOW OFFSET
  RAND REDUCED REGEX REPLACE ROUND SAMETERM SAMPLE SECONDS SEPARATOR SERVICE SHA1 SHA256 SHA384 SHA512 SILENT STR
  STRAFTER STRBEFORE STRDT STRENDS STRLANG STRLEN STRSTARTS STRUUID SUBSTR SUM TIMEZONE TO TZ UCASE UNDEF URI USING UUID
  WITH YEAR`.split(/\s+/);

/**
 * The unfinished word at the end of `before`.
 * @param {string} before
 */
export function wordAtEnd(before) {
  return (before.slice(-500).match(/<[^\s<>]*$|[?$]?[\p{L}\p{N}_:-]*$/u) || [""])[0];
}

/** @param {string} text @param {string} kind @returns {Candidate} */
function plain(text, kind) {
  return { text, kind, declares: "" };
}

/** @param {string} text @param {string} word @param {boolean} wantsClass @param {Vocabulary} known */
function names(text, word, wantsClass, known) {
  const declared = outline(text).prefixes,
    prefixes = mergePrefixes(declared, known.prefixes);
  const needs = (/** @type {string} */ name) =>
    declared.has(name) ? "" : declaration(name, prefixes.get(name) || "");
  const fits = (/** @type {string} */ name) => name.toLowerCase().startsWith(word.toLowerCase());
  const found = [...prefixes.keys()]
    .filter((name) => fits(name) && !wantsClass)
    .map((name) => ({ text: `${name}:`, kind: "prefix", declares: needs(name) }));
  for (const kind of wantsClass ? ["class"] : ["predicate", "class"]) {
    for (const iri of kind === "class" ? known.classes : known.predicates) {
      if (found.length >= MOST_CANDIDATES) break;
      const short = word[0] === "<" ? null : prefixedName(iri, prefixes),
        written = short || writeIri(iri);
      if (fits(written) || fits(localName(iri)))
        found.push({ text: written, kind, declares: short ? needs(short.split(":")[0]) : "" });
    }
  }
  return found;
}

/**
 * @param {string} text the whole request @param {string} before its line, up to the cursor @param {Vocabulary} known
 * @returns {Candidate[]}
 */
export function complete(text, before, known) {
  const word = wordAtEnd(before),
    context = before.slice(0, before.length - word.length);
  if (/^[?$]/.test(word)) {
    return [...new Set(text.match(/[?$][\p{L}\p{N}_]+/gu))]
      .filter((name) => name.startsWith(word) && name !== word)
      .map((name) => plain(name, "variable"));
  }
  if (/\bPREFIX\s+$/i.test(context)) {
    return [...known.prefixes]
      .filter(([name]) => `${name}:`.startsWith(word))
      .map(([name, namespace]) => plain(`${name}: ${writeIri(namespace)}`, "prefix"));
  }
  const wantsClass = /(\sa|\brdf:type)\s+$/.test(context);
  const keywords = KEYWORDS.filter((keyword) => word && !wantsClass && keyword.startsWith(word.toUpperCase()));
  return [...keywords.map((keyword) => plain(keyword, "keyword")), ...names(text, word, wantsClass, known)];
}
