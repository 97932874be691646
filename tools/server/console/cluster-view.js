// The cluster view: what the workers hold, and how the store adapts.
import { cancelQuery } from "./api.js";
import { button, byId, emptyState, html, liveList } from "./dom.js";
import { brief, bytes, clipped, count, counted, duration, percent } from "./format.js";
import { gist } from "./outline.js";
import { problemView } from "./problem.js";
import { latestStatus, onStatus, refreshStatus } from "./status.js";
import { splitTerms } from "./terms.js";
import { showTimeline } from "./timeline.js";
import { shortLabel, treeView } from "./tree.js";

const MOST_PATTERNS = 100,
  MOST_TEMPLATES = 10,
  MOST_JOBS = 50,
  LONGEST_TEXT = 300;

/** @param {string} kind @param {number} share */
function bar(kind, share) {
  const element = html("span", { class: kind });
  element.style.width = `${100 * Math.min(share, 1)}%`;
  return element;
}

/** @param {Status} status */
function showTotals(status) {
  const totals = [
    ["Triples", brief(status.triples), `${brief(status.terms)} terms`],
    ["Replicas", brief(status.replica_triples), `${percent(status.replication_ratio)} of the main index`],
    ["Patterns", count(status.patterns.length), `${count(status.warming.length)} warming up`],
    ["Workers", count(status.workers), `${status.placement} placement`],
    ["Imbalance", status.gini.toFixed(3), "Gini; 0 is even"],
    ["On disk", bytes(status.bytes), "with the replicas"],
  ];
  byId("totals").replaceChildren(
    ...totals.map(([name, value, note]) =>
      html("div", {}, html("dt", {}, name), html("dd", {}, html("strong", {}, value), note)),
    ),
  );
}

/** @param {Holdings[]} workers */
function showWorkers(workers) {
  const most = Math.max(1, ...workers.map((worker) => worker.triples + worker.replica_triples));
  byId("workers").replaceChildren(
    ...workers.map(({ triples, replica_triples: replicas, bytes: size }, i) => {
      const about = `${counted(triples, "main triple")}, ${counted(replicas, "replica")}, ${bytes(size)} on disk`;
      return html(
        "li",
        { title: about },
        html("span", {}, `Worker ${i}`),
        html(
          "span",
          { class: "bar", role: "img", "aria-label": about },
          bar("main", triples / most),
          bar("replica", replicas / most),
        ),
        html("span", { class: "amount", "aria-hidden": "true" }, `${brief(triples)} + ${brief(replicas)}`),
      );
    }),
  );
}

/** @param {Pattern} pattern */
function patternEntry(pattern) {
  const hits = html("strong");
  const facts = html("p", {}, hits, `${brief(pattern.size)} triples copied`);
  const drawing = html(
    "div",
    { class: "drawing", tabindex: 0, role: "group", "aria-label": "Tree" },
    treeView(pattern),
  );
  return {
    element: html("li", {}, facts, drawing),
    update: (/** @type {Pattern} */ now) => void (hits.textContent = counted(now.hits, "hit")),
  };
}

/** @param {Template} template */
function templateEntry(template) {
  const words = splitTerms(template.pattern).map((word) => (word === "." ? ".\n" : `${shortLabel(word)} `));
  const progress = html("div", { class: "progress" });
  return {
    element: html("li", {}, html("code", {}, clipped(words.join("").trim(), LONGEST_TEXT)), progress),
    update: (/** @type {Template} */ { runs, runs_needed: needed }) =>
      progress.replaceChildren(
        html("span", { class: "bar" }, bar("warm", runs / needed)),
        `${count(runs)} of ${counted(needed, "run")}`,
      ),
  };
}

/** @param {Job} job */
async function cancel(job) {
  const problems = await cancelQuery(job.id).then(
    () => [],
    (error) => [problemView(error)],
  );
  byId("running-problem").replaceChildren(...problems);
  refreshStatus();
}

/** @param {Job} job */
function jobEntry(job) {
  const state = html("span"),
    name = `${job.kind} ${job.id}`;
  const stop = button({ class: "danger", "aria-label": `Cancel ${name}` }, () => cancel(job), "Cancel");
  return {
    element: html(
      "li",
      {},
      html("code", {}, clipped(gist(job.text || name), LONGEST_TEXT)),
      html("div", { class: "spread" }, state, stop),
    ),
    update(/** @type {Job} */ now) {
      state.textContent = `${now.state} · ${duration(now.seconds * 1000)}${now.client ? ` · ${now.client}` : ""}`;
    },
  };
}

export function setUpClusterView() {
  const showPatterns = liveList(
    byId("patterns"),
    (pattern) => pattern.tree,
    patternEntry,
    emptyState(
      "No pattern has replicas yet",
      "When a join keeps coming back, the store copies its triples so that it runs with no traffic.",
      "li",
    ),
  );
  const showTemplates = liveList(
    byId("warming"),
    (template) => template.pattern,
    templateEntry,
    emptyState("", "No join is being counted.", "li"),
  );
  const showJobs = liveList(
    byId("running"),
    (job) => `${job.id} ${job.text}`,
    jobEntry,
    emptyState("", "Nothing is running.", "li"),
  );
  /** @param {Status | null} status */
  function show(status) {
    if (!status || byId("cluster-view").hidden) return;
    showTotals(status);
    showWorkers(status.per_worker);
    showTimeline(byId("timeline"), status.history);
    showPatterns([...status.patterns].sort((a, b) => b.hits - a.hits).slice(0, MOST_PATTERNS));
    showTemplates(status.warming.slice(0, MOST_TEMPLATES));
    showJobs([...status.running].sort((a, b) => a.id - b.id).slice(0, MOST_JOBS));
  }
  onStatus(show);
  addEventListener("resize", () => show(latestStatus()));
}
