// Latency, traffic and mode over time, with the redistributions marked.
import { emptyState, html, svg } from "./dom.js";
import { bytes, duration, percent } from "./format.js";

/**
 * @typedef {{title: string, kind: string, value: (point: Interval) => number, format: (value: number) => string,
 * top?: number}} Measure
 */
/** @typedef {{x: (time: number) => number, y: (value: number) => number}} Scales */

/** @type {Measure[]} */
const MEASURES = [
  { title: "Mean latency", kind: "latency", value: (point) => point.mean_ms, format: duration },
  {
    title: "Join traffic per query",
    kind: "traffic",
    value: (point) => point.join_bytes / point.queries,
    format: bytes,
  },
  { title: "In parallel mode", kind: "share", value: (point) => point.parallel, format: percent, top: 1 },
];
const HEIGHT = 132,
  LEFT = 50,
  RIGHT = 6,
  TOP = 12,
  BOTTOM = 22,
  SHORTEST_SECONDS = 20;

/**
 * A round number at or above the value, whose half is round too.
 * @param {number} value
 */
function roundUp(value) {
  if (value <= 0) return 2;
  const power = 10 ** Math.floor(Math.log10(value));
  return power * ([1, 2, 3, 4, 6, 8].find((step) => step * power >= value) || 10);
}

/** @param {number} time */
function clock(time) {
  return new Date(time * 1000).toLocaleTimeString("en-GB");
}

/**
 * The line breaks where no query ran.
 * @param {Interval[]} points @param {number} step
 */
function stretches(points, step) {
  /** @type {Interval[][]} */
  const found = [];
  points.forEach((point, i) => {
    if (i === 0 || point.time - points[i - 1].time > step) found.push([]);
    found[found.length - 1].push(point);
  });
  return found;
}

/** @param {Interval[]} stretch @param {Measure} measure @param {Scales} scales */
function stretchView(stretch, { value }, { x, y }) {
  const line = stretch.map((point) => `${x(point.time)},${y(value(point))}`).join(" ");
  const first = stretch[0],
    last = stretch[stretch.length - 1];
  return [
    svg("polygon", { class: "area", points: `${x(first.time)},${y(0)} ${line} ${x(last.time)},${y(0)}` }),
    svg("polyline", { class: "line", points: line }),
    svg("circle", { class: "end", cx: x(last.time), cy: y(value(last)), r: 3 }),
  ];
}

/** @param {Measure} measure @param {Timeline} timeline @param {number} width */
function chart(measure, { points, now, interval_seconds: step }, width) {
  const { title, value, format } = measure,
    busy = points.filter((point) => point.queries > 0);
  const end = now - (now % step),
    start = Math.min(points[0].time, end - SHORTEST_SECONDS);
  const top = measure.top || roundUp(Math.max(...busy.map(value)));
  const x = (/** @type {number} */ time) => LEFT + ((time - start) / (end - start)) * (width - LEFT - RIGHT);
  const y = (/** @type {number} */ amount) => TOP + (1 - amount / top) * (HEIGHT - TOP - BOTTOM);
  const label = `${title}: at first ${format(value(busy[0]))}, lately ${format(value(busy[busy.length - 1]))}`;
  return svg(
    "svg",
    { width, height: HEIGHT, role: "img", "aria-label": label },
    ...[0, top / 2, top].flatMap((amount) => [
      svg("path", { class: "grid", d: `M${LEFT} ${y(amount)}H${width - RIGHT}` }),
      svg("text", { x: LEFT - 8, y: y(amount) + 4, "text-anchor": "end" }, format(amount)),
    ]),
    svg("text", { x: LEFT, y: HEIGHT - 4 }, clock(start)),
    svg("text", { x: width - RIGHT, y: HEIGHT - 4, "text-anchor": "end" }, clock(end)),
    ...points
      .filter((point) => point.redistributions > 0)
      .map(({ time }) =>
        svg(
          "g",
          { class: "redistribution" },
          svg("path", { d: `M${x(time)} ${TOP - 4}V${y(0)}` }),
          svg("polygon", { points: `${x(time) - 4},2 ${x(time) + 4},2 ${x(time)},8` }),
        ),
      ),
    ...stretches(busy, step).flatMap((stretch) => stretchView(stretch, measure, { x, y })),
    ...busy.map((point) =>
      svg(
        "circle",
        { class: "probe", cx: x(point.time), cy: y(value(point)), r: 5 },
        svg("title", {}, `${clock(point.time)}: ${format(value(point))}`),
      ),
    ),
  );
}

/** @param {HTMLElement} container @param {Timeline} timeline */
export function showTimeline(container, timeline) {
  const latest = timeline.points.filter((point) => point.queries > 0).pop();
  if (!latest) {
    container.replaceChildren(emptyState("No recent queries", "Latency and traffic appear here as queries run."));
    return;
  }
  const figures = MEASURES.map(({ title, kind, value, format }) =>
    html("figure", { class: kind }, html("figcaption", {}, title, html("strong", {}, format(value(latest))))),
  );
  container.replaceChildren(...figures);
  const width = figures[0].clientWidth;
  figures.forEach((figure, i) => figure.append(chart(MEASURES[i], timeline, width)));
}
