// Links that run a query again, and save all of its result.
import { sendSparql } from "./api.js";
import { html } from "./dom.js";

const FORMATS = {
  table: [
    ["csv", "CSV", "csv"],
    ["tsv", "TSV", "tsv"],
    ["json", "JSON", "srj"],
    ["xml", "XML", "srx"],
  ],
  boolean: [
    ["json", "JSON", "srj"],
    ["xml", "XML", "srx"],
  ],
  graph: [
    ["ttl", "Turtle", "ttl"],
    ["nt", "N-Triples", "nt"],
    ["rdfxml", "RDF/XML", "rdf"],
  ],
};
const LONGEST_URL = 7000; // proxies often refuse 8 KiB
const BLOB_LIFETIME_MS = 60000;

/** @param {Record<string, string>} parameters @param {string} file */
async function saveThroughMemory(parameters, file) {
  const href = URL.createObjectURL(await (await sendSparql(parameters)).blob());
  html("a", { href, download: file }).click();
  setTimeout(() => URL.revokeObjectURL(href), BLOB_LIFETIME_MS);
}

/**
 * @param {keyof FORMATS} shape
 * @param {Record<string, string>} request @param {(error: unknown) => void} onError
 */
export function downloadLinks(shape, request, onError) {
  return FORMATS[shape].map(([format, name, extension]) => {
    const parameters = { ...request, format },
      file = `result.${extension}`;
    // The browser streams a plain link to the disk, whatever its size.
    const href = `sparql?${new URLSearchParams(parameters)}`;
    const link = html("a", { href, download: file, "aria-label": `Download as ${name}` }, name);
    link.addEventListener("click", (event) => {
      if (href.length <= LONGEST_URL) return;
      event.preventDefault();
      saveThroughMemory(parameters, file).catch(onError);
    });
    return link;
  });
}
