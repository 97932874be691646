// A term in a table.
import { button, html } from "./dom.js";
import { clipped } from "./format.js";
import { prefixedName } from "./prefixes.js";
import { isWebIri, localName, XSD } from "./terms.js";

const LONGEST_SHOWN = 500;
export const BROWSE_HASH = "#browse/";

/** @param {string} iri @param {Prefixes} prefixes */
function iriLabel(iri, prefixes) {
  const short = prefixedName(iri, prefixes),
    name = localName(iri),
    namespace = iri.slice(0, -name.length);
  if (short || iri.length > LONGEST_SHOWN || !/\/\/.+[/#]/.test(namespace))
    return [clipped(short || iri, LONGEST_SHOWN)];
  return [html("span", { class: "namespace" }, namespace), name];
}

/** @param {string} iri @param {Prefixes} prefixes */
function iriView(iri, prefixes) {
  const label = iriLabel(iri, prefixes);
  const hash = BROWSE_HASH + encodeURIComponent(iri);
  return isWebIri(iri)
    ? html("a", { class: "iri", href: hash, title: iri }, ...label)
    : button({ class: "iri link", title: iri }, () => void (location.hash = hash), ...label);
}

/** @param {string} text */
function textView(text) {
  const view = html("span", { class: "literal", dir: "auto" }, clipped(text, LONGEST_SHOWN));
  if (text.length > LONGEST_SHOWN)
    view.append(button({ class: "link" }, () => view.replaceChildren(text), "Show all"));
  return view;
}

/** @param {Term} term @param {Prefixes} prefixes @returns {HTMLElement[]} */
export function termView({ kind, text, language, datatype }, prefixes) {
  if (kind === "iri") return [iriView(text, prefixes)];
  if (kind !== "literal") return [html("span", { class: "blank" }, text)];
  if (datatype === `${XSD}integer`) return [html("span", { class: "number", title: "xsd:integer" }, text)];
  const note = language ? `@${language}` : datatype && (prefixedName(datatype, prefixes) || datatype);
  return note ? [textView(text), html("span", { class: "note" }, note)] : [textView(text)];
}
