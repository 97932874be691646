// Running what the editor holds, and turning the answer into something to show.
import { cancelQuery, fetchFigures, fetchRows, newQueryId, sendSparql } from "./api.js";
import { emptyState, html } from "./dom.js";
import { count, counted, duration } from "./format.js";
import { outline } from "./outline.js";
import { mergePrefixes } from "./prefixes.js";
import { Problem } from "./problem.js";
import { pagedTable } from "./table.js";
import { vocabulary } from "./vocabulary.js";

/** @typedef {"run" | "explain" | "analyze"} Action */
/**
 * @typedef {object} Outcome
 * @property {string} headline
 * @property {HTMLElement[]} content
 * @property {Figures | null} figures
 * @property {"table" | "boolean" | "graph"} [shape] of what can be downloaded
 */

export class Execution {
  /** @param {string} text @param {Record<string, string>} switches */
  constructor(text, switches) {
    this.outline = outline(text);
    this.id = newQueryId();
    this.request = { [this.outline.isUpdate ? "update" : "query"]: text, ...switches };
    this.parameters = { ...this.request, "query-id": this.id };
    this.stopper = new AbortController();
    this.rowsSoFar = 0;
  }

  /** @param {Action} action @returns {Promise<Outcome>} */
  async perform(action) {
    if (action !== "run") return this.plan(action);
    if (this.outline.isUpdate) return this.update();
    return this.outline.isAsk ? this.ask() : this.select();
  }

  /** An update is left to answer, since only the server knows whether it had committed. */
  cancel() {
    cancelQuery(this.id).catch(() => {}); // it may just have ended
    if (!this.outline.isUpdate) this.stopper.abort();
  }

  /** @param {Record<string, string>} more */
  async fetchJson(more) {
    return (await sendSparql({ ...this.parameters, ...more }, this.stopper.signal)).json();
  }

  /** @param {Action} action @returns {Promise<Outcome>} */
  async plan(action) {
    if (this.outline.isUpdate && action === "analyze")
      throw new Problem({ message: "Analyze would run this update", hint: "Use Explain or Run. Nothing was changed." });
    const { plan, figures } = await this.fetchJson({ [action]: "true" });
    const content = [html("pre", { class: "plan", tabindex: 0, role: "region", "aria-label": "Plan" }, plan)];
    return { headline: "Plan", content, figures: action === "analyze" ? figures : null };
  }

  /** @returns {Promise<Outcome>} */
  async update() {
    /** @type {Figures} */
    const { added = 0, removed = 0, warnings = [], ms } = await this.fetchJson({});
    const changes = `${counted(added, "triple")} added, ${count(removed)} removed`;
    const content = [
      emptyState(changes, "The update is on disk."),
      ...warnings.map((text) => html("p", { class: "notice" }, text)),
    ];
    return { headline: `Updated in ${duration(ms)}`, content, figures: null };
  }

  /** @returns {Promise<Outcome>} */
  async ask() {
    const { boolean } = await this.fetchJson({ format: "json" });
    const content = [html("p", { class: "verdict" }, String(boolean))];
    return { headline: "Answer", content, figures: await fetchFigures(this.id), shape: "boolean" };
  }

  /** @returns {Promise<Outcome>} */
  async select() {
    const rows = await fetchRows(this.parameters, this.stopper.signal, (lines) => void (this.rowsSoFar = lines));
    const size = counted(rows.lines.length, rows.isGraph ? "triple" : "row");
    const shape = rows.isGraph ? "graph" : "table";
    const prefixes = mergePrefixes(this.outline.prefixes, vocabulary().prefixes);
    /** @type {HTMLElement[]} */
    const content = rows.lines.length ? [pagedTable(rows, prefixes, "Rows")] : [];
    if (rows.isCut) {
      const notice = html("p", { class: "notice" }, "There is more than the page keeps. A download has all of it.");
      return { headline: `The first ${size}`, content: [notice, ...content], figures: null, shape };
    }
    if (!content.length)
      content.push(emptyState("Nothing matches", "Data in named graphs needs GRAPH, or “All graphs”."));
    return { headline: size, content, figures: await fetchFigures(this.id), shape };
  }
}
