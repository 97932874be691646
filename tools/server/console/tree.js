// A redistributed pattern, drawn from its core on the left to its leaves on the right.
import { svg } from "./dom.js";
import { brief, clipped, counted } from "./format.js";
import { localName, parseTerm, splitTerms } from "./terms.js";

/**
 * A vertex, and the edge from its parent. `copies` is null for an edge that stays in the main index.
 * @typedef {object} Vertex
 * @property {string} word
 * @property {string} predicate
 * @property {boolean} outward
 * @property {number | null} copies
 * @property {number} depth
 * @property {Vertex[]} children
 */

// In pixels. The labels are monospaced, so their widths are known without measuring.
const CHARACTER = 7,
  ROW = 32,
  PILL = 22,
  PILL_PADDING = 9,
  BEND = 26,
  ARROW = 6,
  GAP = 8,
  MARGIN = 8;
const LONGEST_LABEL = 28;
// A tree shrinks to fit, for as long as it can be read. Past that it scrolls.
const SMALLEST_SCALE = 0.8;

/** @param {string} word a term, or a variable */
export function shortLabel(word) {
  return clipped(word[0] === "<" ? localName(parseTerm(word).text) : word, LONGEST_LABEL);
}

/**
 * Reads the tree as `phd-admin info` draws it.
 * @param {Pattern} pattern
 */
function parseTree({ core, tree }) {
  /** @type {Vertex[]} */
  const path = [{ word: core, predicate: "", outward: true, copies: null, depth: 0, children: [] }];
  for (const line of tree.split("\n")) {
    const match = /^([│ ]*)[├└]─ (.*) {2}\[(?:module \d+, (\d+))?[^[]*\]$/s.exec(line);
    if (!match) continue;
    const depth = match[1].length / 3 + 1,
      parent = path[depth - 1];
    const [subject, predicate, object] = splitTerms(match[2]),
      outward = subject === parent.word;
    const copies = match[3] ? Number(match[3]) : null;
    path[depth] = { word: outward ? object : subject, predicate, outward, copies, depth, children: [] };
    parent.children.push(path[depth]);
  }
  return path[0];
}

/** @param {Vertex} vertex */
function pillWidth(vertex) {
  return shortLabel(vertex.word).length * CHARACTER + 2 * PILL_PADDING;
}

/** @param {Vertex} vertex */
function sizeLabel(vertex) {
  return vertex.copies === null ? "" : ` ${brief(vertex.copies)}`;
}

/** @param {Vertex} vertex */
function edgeWidth(vertex) {
  return BEND + (shortLabel(vertex.predicate) + sizeLabel(vertex)).length * CHARACTER + ARROW + GAP;
}

/**
 * The arrow points at the triple's object.
 * @param {Vertex} child @param {number[]} from @param {number[]} to
 */
function edgeView(child, [x0, y0], [x1, y1]) {
  const bent = x0 + BEND,
    middle = x0 + BEND / 2;
  const [tip, back] = child.outward ? [x1 - 1, -ARROW] : [x1 - ARROW - 4, ARROW];
  const about = child.copies === null ? "in the main index" : `${counted(child.copies, "triple")} copied`;
  return svg(
    "g",
    { class: child.copies === null ? "edge in-place" : "edge" },
    svg("title", {}, `${child.predicate}: ${about}`),
    svg("path", { d: `M${x0} ${y0}C${middle} ${y0} ${middle} ${y1} ${bent} ${y1}H${x1}` }),
    svg("polygon", { points: `${tip},${y1} ${tip + back},${y1 - 4} ${tip + back},${y1 + 4}` }),
    svg("text", { x: bent, y: y1 - 6 }, shortLabel(child.predicate), svg("tspan", {}, sizeLabel(child))),
  );
}

/** @param {Vertex} vertex @param {number} x @param {number} y */
function vertexView(vertex, x, y) {
  const width = pillWidth(vertex),
    isVariable = vertex.word[0] === "?";
  return svg(
    "g",
    { class: `vertex ${vertex.depth === 0 ? "core" : ""} ${isVariable ? "" : "constant"}` },
    svg("title", {}, vertex.word),
    svg("rect", { x, y: y - PILL / 2, width, height: PILL, rx: isVariable ? PILL / 2 : 5 }),
    svg("text", { x: x + width / 2, y: y + 4 }, shortLabel(vertex.word)),
  );
}

/** @param {Pattern} pattern */
export function treeView(pattern) {
  /** @type {SVGElement[]} */
  const edges = [];
  /** @type {SVGElement[]} */
  const vertices = [];
  let leaves = 0,
    width = 0;

  /**
   * Each leaf has a row, and a parent is centred on its children. Gives its y.
   * @param {Vertex} vertex @param {number} x @returns {number}
   */
  function place(vertex, x) {
    const right = x + pillWidth(vertex),
      next = right + Math.max(0, ...vertex.children.map(edgeWidth));
    const ys = vertex.children.map((child) => place(child, next));
    const y = ys.length ? (ys[0] + ys[ys.length - 1]) / 2 : MARGIN + ROW * (leaves++ + 0.5);
    vertex.children.forEach((child, i) => edges.push(edgeView(child, [right, y], [next, ys[i]])));
    vertices.push(vertexView(vertex, x, y));
    width = Math.max(width, right + 1);
    return y;
  }

  place(parseTree(pattern), 1);
  const spoken = pattern.triples.map((triple) => splitTerms(triple).map(shortLabel).join(" ")).join("; ");
  const label = `With the core ${shortLabel(pattern.core)}: ${spoken}`;
  const viewBox = `0 0 ${width} ${ROW * leaves + MARGIN}`;
  const tree = svg("svg", { class: "tree", width, viewBox, role: "img", "aria-label": label }, ...edges, ...vertices);
  tree.style.minWidth = `${SMALLEST_SCALE * width}px`;
  return tree;
}
