// Failures, as the server explains them and as the page shows them.
import { html } from "./dom.js";

export class Problem extends Error {
  /** @param {{message: string, hint?: string, excerpt?: string, line?: number, column?: number}} details */
  constructor({ message, hint = "", excerpt = "", line = 0, column = 0 }) {
    super(message);
    this.hint = hint;
    this.excerpt = excerpt;
    this.line = line;
    this.column = column;
  }
}

/** @param {unknown} error */
export function problemView(error) {
  const { message, hint, excerpt } = error instanceof Problem ? error : new Problem({ message: String(error) });
  const view = html("div", { class: "problem" }, html("strong", {}, message));
  if (excerpt) view.append(html("pre", {}, excerpt));
  if (hint) view.append(html("p", {}, hint));
  return view;
}
