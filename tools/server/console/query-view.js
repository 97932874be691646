// The query view: the editor, its result, and the lists beside them.
import { button, byId, emptyState, html, inputById } from "./dom.js";
import { downloadLinks } from "./downloads.js";
import { createEditor } from "./editor.js";
import { FIRST_QUERY, makeExamples } from "./examples.js";
import { Execution } from "./execute.js";
import { clipped, counted } from "./format.js";
import { forgetAll, remember, remembered } from "./history.js";
import { gist } from "./outline.js";
import { Problem, problemView } from "./problem.js";
import { briefFigures, figuresView, runsView } from "./run-view.js";
import { latestStatus, refreshStatus } from "./status.js";
import { learnVocabulary, vocabulary } from "./vocabulary.js";

/** @type {import("./execute.js").Action[]} */
const ACTIONS = ["run", "explain", "analyze"];
const PROGRESS_MS = 250,
  LONGEST_GIST = 200;

const editor = createEditor();
/** @type {Execution | null} */
let running = null;

/** @param {string} text */
function edit(text) {
  editor.setText(text);
  editor.focus();
}

function showHistory() {
  const items = remembered().map(({ text, runs }) =>
    html(
      "li",
      {},
      button(
        {},
        () => edit(text),
        html("code", {}, clipped(gist(text), LONGEST_GIST)),
        ...runs.slice(-1).map(briefFigures),
      ),
    ),
  );
  byId("history").replaceChildren(
    ...(items.length ? items : [html("li", { class: "quiet" }, "What you run is kept here.")]),
  );
  byId("clear-history").hidden = !items.length;
}

/** @param {string} text */
function editExample(text) {
  const status = latestStatus();
  if (status && status.named_graph_triples > 0) inputById("all-graphs").checked = true;
  edit(text);
}

async function showExamples() {
  const isWhole = await learnVocabulary().then(
    () => true,
    () => false,
  );
  const examples = isWhole || vocabulary().predicates.length ? makeExamples(vocabulary()) : [];
  byId("examples").replaceChildren(
    ...examples.map(({ title, about, text }) =>
      html(
        "li",
        {},
        button({}, () => editExample(text), title, html("small", {}, about)),
      ),
    ),
  );
  if (!isWhole)
    byId("examples").append(
      html("li", {}, button({}, showExamples, "Try again", html("small", {}, "The data could not be sampled"))),
    );
}

/** @param {string} headline @param {HTMLElement[]} content @param {HTMLElement[]} figures */
function showResult(headline, content, figures = []) {
  byId("figures").replaceChildren(html("strong", {}, headline), ...figures);
  byId("result").replaceChildren(...content);
  byId("downloads").replaceChildren();
  byId("runs").replaceChildren();
}

/** @param {unknown} error */
function showProblem(error) {
  const view = problemView(error);
  view.setAttribute("role", "alert");
  showResult("Failed", [view]);
}

/** @param {Execution | null} execution */
function setRunning(execution) {
  running = execution;
  if (!execution && document.activeElement === byId("cancel")) byId("run").focus();
  byId("cancel").hidden = !execution;
  byId("result-card").setAttribute("aria-busy", String(Boolean(execution)));
  for (const action of ACTIONS) byId(action).setAttribute("aria-disabled", String(Boolean(execution)));
}

/**
 * The last result stays for a moment, so that a quick query does not make the page flicker.
 * @param {Execution} execution
 */
function followProgress(execution) {
  const started = performance.now();
  return setInterval(() => {
    const seconds = ((performance.now() - started) / 1000).toFixed(1);
    showResult("Running", [emptyState(`${seconds} s`, `${counted(execution.rowsSoFar, "row")} so far`)]);
  }, PROGRESS_MS);
}

/** @param {string} text @param {Execution} execution @param {import("./execute.js").Outcome} outcome */
function showOutcome(text, execution, { headline, content, figures, shape }) {
  showResult(headline, content, figures ? figuresView(figures) : []);
  if (shape) byId("downloads").append(...downloadLinks(shape, execution.request, showProblem));
  const runs = remember(text, figures);
  if (figures && runs.length > 1) byId("runs").append(runsView(runs));
  showHistory();
  if (!execution.outline.isUpdate) return;
  refreshStatus();
  showExamples();
}

/** @param {import("./execute.js").Action} action */
async function perform(action) {
  if (running) return;
  const text = editor.text();
  const execution = new Execution(text, {
    ...(!inputById("adapt").checked && { "no-adapt": "true" }),
    ...(inputById("all-graphs").checked && { "union-default-graph": "true" }),
  });
  editor.clearError();
  setRunning(execution);
  const progress = followProgress(execution);
  try {
    showOutcome(text, execution, await execution.perform(action));
  } catch (error) {
    if (execution.stopper.signal.aborted) showResult("Cancelled", [emptyState("The query was stopped")]);
    else showProblem(error);
    if (error instanceof Problem && error.line && editor.text() === text)
      editor.markError(error.line, error.column, error.message);
  } finally {
    clearInterval(progress);
    setRunning(null);
  }
}

export function setUpQueryView() {
  for (const action of ACTIONS) byId(action).addEventListener("click", () => perform(action));
  byId("cancel").addEventListener("click", () => running && running.cancel());
  byId("query-view").addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || !(event.ctrlKey || event.metaKey)) return;
    event.preventDefault();
    perform("run");
  });
  byId("clear-history").addEventListener("click", () => {
    forgetAll();
    showHistory();
    editor.focus();
  });
  const [latest] = remembered();
  editor.setText(latest ? latest.text : FIRST_QUERY);
  showResult("Result", [emptyState("Nothing has run yet", "Write a query or pick an example, then press Run.")]);
  showHistory();
  byId("examples").append(html("li", { class: "quiet" }, "Sampling the data…"));
  showExamples();
}

export function showQueryView() {
  editor.refresh();
}
