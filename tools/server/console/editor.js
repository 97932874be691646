// The editor: CodeMirror if the server was built with it, else the text area as it is.
import { complete, wordAtEnd } from "./completion.js";
import { byId } from "./dom.js";
import { vocabulary } from "./vocabulary.js";

/**
 * Where the word at a column lies, in the UTF-16 units that browsers count. Past the line's end it is empty.
 * @param {string} line @param {number} column
 */
function wordAt(line, column) {
  const start = [...line].slice(0, Math.max(column - 1, 0)).join("").length;
  return [start, start + (line.slice(start).match(/^[^\s,;(){}]+|^./) || [""])[0].length];
}

/** @param {HTMLTextAreaElement} area @returns {Editor} */
function plainEditor(area) {
  return {
    text: () => area.value,
    setText: (text) => void (area.value = text),
    markError(line, column) {
      const lines = area.value.split("\n");
      const offset = lines.slice(0, line - 1).reduce((sum, each) => sum + each.length + 1, 0);
      const [start, end] = wordAt(lines[line - 1] || "", column);
      area.setAttribute("aria-invalid", "true");
      area.focus();
      area.setSelectionRange(offset + start, offset + end);
    },
    clearError: () => area.removeAttribute("aria-invalid"),
    focus: () => area.focus(),
    refresh() {},
  };
}

/** @param {CodeMirror.Editor} mirror @returns {CodeMirror.Hints} */
function hints(mirror) {
  const to = mirror.getCursor(),
    before = mirror.getLine(to.line).slice(0, to.ch);
  const word = wordAtEnd(before),
    from = { line: to.line, ch: to.ch - word.length };
  // A list that only repeats what was typed would swallow the Enter that ends the line.
  const candidates = complete(mirror.getValue(), before, vocabulary());
  const list = candidates.some(({ text, declares }) => text === word && !declares) ? [] : candidates;
  return {
    from,
    to,
    list: list.map(({ text, kind, declares }) => ({
      text,
      className: `hint-${kind}`,
      hint() {
        mirror.replaceRange(text, from, mirror.getCursor(), "complete");
        if (declares) mirror.replaceRange(declares, { line: 0, ch: 0 }, undefined, "complete");
      },
    })),
  };
}

/** @param {CodeMirror.Editor} mirror */
function offerCompletion(mirror) {
  const show = () => mirror.showHint({ hint: hints, completeSingle: false, closeCharacters: /[\s()[\]{};>,]/ });
  mirror.addKeyMap({ "Ctrl-Space": show });
  mirror.on("inputRead", (_, change) => {
    const cursor = mirror.getCursor(),
      word = wordAtEnd(mirror.getLine(cursor.line).slice(0, cursor.ch));
    const isProse = /comment|string/.test(mirror.getTokenTypeAt(cursor) || "");
    if (change.origin === "+input" && word.length >= 2 && !isProse && !mirror.state.completionActive) show();
  });
}

/** @param {HTMLTextAreaElement} area @returns {Editor} */
function richEditor(area) {
  const mirror = CodeMirror.fromTextArea(area, {
    mode: "sparql",
    lineNumbers: true,
    lineWrapping: true,
    matchBrackets: true,
    screenReaderLabel: area.getAttribute("aria-label") || "",
    extraKeys: { Tab: false, "Shift-Tab": false }, // they move the focus, as they do everywhere else
  });
  offerCompletion(mirror);
  let clearError = () => {};
  mirror.on("change", () => clearError());
  return {
    text: () => mirror.getValue(),
    setText: (text) => mirror.setValue(text),
    markError(lineNumber, column, message) {
      const line = Math.min(lineNumber, mirror.lineCount()) - 1;
      const [start, end] = wordAt(mirror.getLine(line), column);
      const from = { line, ch: start < end ? start : Math.max(start - 1, 0) };
      const mark = mirror.markText(from, { line, ch: end }, { className: "error-word", title: message });
      const marked = mirror.addLineClass(line, "wrap", "error-line");
      clearError = () => {
        clearError = () => {};
        mark.clear();
        mirror.removeLineClass(marked, "wrap", "error-line");
      };
      mirror.setCursor({ line, ch: start });
      mirror.focus();
    },
    clearError: () => clearError(),
    focus: () => mirror.focus(),
    refresh: () => mirror.refresh(),
  };
}

export function createEditor() {
  const area = /** @type {HTMLTextAreaElement} */ (byId("editor"));
  const isRich = typeof CodeMirror !== "undefined";
  byId("editor-licence").hidden = !isRich;
  return isRich ? richEditor(area) : plainEditor(area);
}
