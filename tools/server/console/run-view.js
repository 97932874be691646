// What a run cost.
import { html } from "./dom.js";
import { bytes, duration } from "./format.js";

/** @param {Figures} figures */
function modeClass(figures) {
  return figures.mode === "parallel" ? "parallel" : "distributed";
}

/** @param {Figures} figures */
export function figuresView(figures) {
  return [
    html("span", { class: `mode ${modeClass(figures)}` }, figures.mode),
    html("span", {}, duration(figures.ms)),
    html("span", {}, `${bytes(figures.join_bytes)} of join traffic`),
  ];
}

/** @param {Figures} figures */
export function briefFigures(figures) {
  return html("small", { class: `dotted ${modeClass(figures)}` }, `${figures.mode} · ${duration(figures.ms)}`);
}

/**
 * The runs of one query side by side, where its turn to parallel shows.
 * @param {Figures[]} runs
 */
export function runsView(runs) {
  return html(
    "ol",
    { "aria-label": "The latest runs of this query, oldest first" },
    ...runs.map((run) =>
      html(
        "li",
        { class: modeClass(run) },
        html("strong", {}, run.mode),
        `${duration(run.ms)} · ${bytes(run.join_bytes)}`,
      ),
    ),
  );
}
