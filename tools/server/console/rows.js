// Reading a result in TSV or N-Triples as it streams in, up to a bound.
import { Problem } from "./problem.js";
import { parseTerm, splitTerms } from "./terms.js";

const MOST_ROWS = 100000;
const MOST_BYTES = 64 * 1024 * 1024;

/** @param {ReadableStreamDefaultReader<Uint8Array>} reader */
function readChunk(reader) {
  return reader.read().catch(() => {
    throw new Problem({
      message: "the result broke off before its end",
      hint: "The query ran out of time or memory, or was cancelled, or the connection was lost.",
    });
  });
}

/** @param {Response} response @param {(rows: number) => void} [onProgress] @returns {Promise<Rows>} */
export async function readRows(response, onProgress) {
  const isGraph = (response.headers.get("Content-Type") || "").includes("n-triples");
  const mostLines = MOST_ROWS + (isGraph ? 0 : 1);
  const reader = /** @type {ReadableStream<Uint8Array>} */ (response.body).getReader();
  const decoder = new TextDecoder();
  /** @type {string[]} */
  const lines = [];
  let unfinished = "",
    size = 0,
    isCut = false;
  while (!isCut) {
    const { value } = await readChunk(reader);
    if (!value) break;
    const pieces = decoder.decode(value, { stream: true }).split("\n");
    pieces[0] = unfinished + pieces[0];
    unfinished = pieces.pop() || "";
    for (const line of pieces) lines.push(line);
    size += value.length;
    isCut = lines.length > mostLines || size > MOST_BYTES;
    if (onProgress) onProgress(lines.length);
  }
  if (isCut) reader.cancel().catch(() => {});
  lines.splice(mostLines);
  const header = isGraph ? "?subject\t?predicate\t?object" : lines.shift() || "";
  return {
    columns: header
      .split("\t")
      .filter(Boolean)
      .map((name) => name.slice(1)),
    lines,
    isGraph,
    isCut,
  };
}

/**
 * Null stands for an unbound variable.
 * @param {Rows} rows @param {string} line
 */
export function parseRow(rows, line) {
  const cells = rows.isGraph ? splitTerms(line) : line.split("\t");
  return rows.columns.map((_, i) => (cells[i] ? parseTerm(cells[i]) : null));
}
