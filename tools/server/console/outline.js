// What the console must know of a request before the server parses it.

const GAP = String.raw`(?:\s|#[^\n\r]*[\n\r])*`;
const DECLARATION = `${GAP}(?:BASE|PREFIX${GAP}([^\\s:#]*):)${GAP}<([^>]*)>`;
const UPDATE = /^(INSERT|DELETE|WITH|LOAD|CLEAR|CREATE|DROP|COPY|MOVE|ADD)/i;

/**
 * The prefixes that a request declares at its start, and what follows them.
 * @param {string} text
 */
export function outline(text) {
  /** @type {Prefixes} */
  const prefixes = new Map();
  const next = new RegExp(DECLARATION, "iy");
  let end = 0;
  for (let match = next.exec(text); match; match = next.exec(text)) {
    if (match[1] !== undefined) prefixes.set(match[1], match[2]);
    end = next.lastIndex;
  }
  const body = text.slice(end).replace(new RegExp(`^${GAP}`), "");
  return { prefixes, body, isUpdate: UPDATE.test(body), isAsk: /^ASK/i.test(body) };
}

/**
 * The request on one line, for a list.
 * @param {string} text
 */
export function gist(text) {
  return (outline(text).body || text).replace(/\s+/g, " ");
}
