// Rows, a page at a time: only the page in view is parsed and drawn.
import { button, html } from "./dom.js";
import { count } from "./format.js";
import { parseRow } from "./rows.js";
import { termView } from "./term-view.js";

const PAGE_ROWS = 50;

/** @param {Rows} rows @param {number} index @param {Prefixes} prefixes */
function rowView(rows, index, prefixes) {
  const cells = parseRow(rows, rows.lines[index]).map((term) =>
    html("td", {}, ...(term ? termView(term, prefixes) : [])),
  );
  return html("tr", {}, html("th", { scope: "row" }, count(index + 1)), ...cells);
}

/** @param {Rows} rows @param {Prefixes} prefixes @param {string} label */
export function pagedTable(rows, prefixes, label) {
  const total = rows.lines.length,
    lastPage = Math.ceil(total / PAGE_ROWS) - 1;
  const body = html("tbody"),
    position = html("span", { "aria-live": "polite" });
  const head = html("tr", {}, ...["#", ...rows.columns].map((name) => html("th", { scope: "col" }, name)));
  const scroller = html(
    "div",
    { class: "rows", role: "region", tabindex: 0, "aria-label": label },
    html("table", {}, html("thead", {}, head), body),
  );
  let page = 0;
  const moves = [
    { name: "First page", sign: "«", target: () => 0 },
    { name: "Previous page", sign: "‹", target: () => Math.max(page - 1, 0) },
    { name: "Next page", sign: "›", target: () => Math.min(page + 1, lastPage) },
    { name: "Last page", sign: "»", target: () => lastPage },
  ];
  const buttons = moves.map(({ name, sign, target }) => button({ "aria-label": name }, () => show(target()), sign));

  /** @param {number} wanted */
  function show(wanted) {
    page = wanted;
    const first = page * PAGE_ROWS,
      size = Math.min(PAGE_ROWS, total - first);
    body.replaceChildren(...Array.from({ length: size }, (_, i) => rowView(rows, first + i, prefixes)));
    position.textContent = `${count(first + 1)}–${count(first + size)} of ${count(total)}`;
    // A button that is really disabled would drop the keyboard's focus.
    buttons.forEach((each, i) => each.setAttribute("aria-disabled", String(moves[i].target() === page)));
    scroller.scrollTop = 0;
  }

  show(0);
  const pager = html("div", { class: "pager" }, position, ...buttons);
  return lastPage > 0 ? html("div", {}, scroller, pager) : scroller;
}
