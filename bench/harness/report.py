"""The results as Markdown."""
import statistics
from collections.abc import Iterable, Sequence
from pathlib import Path

from .results import MEMORY_LIMIT_MIB, QueryTimes, Results
from .system import BenchError, describe_machine
from .targets import TARGET_UNIVERSITIES, TARGET_WORKERS, verdicts

BEGIN = "<!-- bench/run --write-docs rewrites all from here... -->"
END = "<!-- ...to here. -->"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    rule = ["---"] + ["--:"] * (len(header) - 1)
    return "\n".join("| " + " | ".join(cells) + " |" for cells in [header, rule, *rows])


def figure(value: float | None) -> str:
    """About three digits."""
    if value is None:
        return "-"
    return f"{value:,.{0 if value >= 100 else 1 if value >= 10 else 2}f}"


def ratio(theirs: float | None, ours: float) -> str:
    return figure(None if theirs is None else theirs / ours)


def load_table(results: Results) -> str:
    ours, peer, triples = results.load, results.peer_load, results.triples
    figures = [
        ("load, s", ours.seconds, peer.seconds if peer else None),
        ("bytes a triple", ours.disk_bytes / triples, peer.disk_bytes / triples if peer else None),
    ]
    if results.bounded_seconds is not None and results.bounded_peak_bytes is not None:
        figures.append((f"load with `--memory {MEMORY_LIMIT_MIB}M`, s", results.bounded_seconds, None))
        figures.append(("its peak anonymous memory, MiB", results.bounded_peak_bytes / 2**20, None))
    rows = ([name, figure(mine), figure(theirs), ratio(theirs, mine)] for name, mine, theirs in figures)
    return table(["", "PHD-Store", "Virtuoso", "ratio"], rows)


def query_row(name: str, unadapted: float, adapted: float, peer: float | None, mode: str) -> list[str]:
    return [name, figure(peer), figure(unadapted), ratio(peer, unadapted),
            figure(adapted), ratio(peer, adapted), mode]


def query_table(queries: Sequence[QueryTimes]) -> str:
    rows = [query_row(q.query.name, q.unadapted, q.adapted, q.peer, q.adapted_mode) for q in queries]
    mean = statistics.geometric_mean
    peer = [q.peer for q in queries if q.peer is not None]
    unadapted, adapted = mean(q.unadapted for q in queries), mean(q.adapted for q in queries)
    rows.append(query_row("geometric mean", unadapted, adapted, mean(peer) if peer else None, ""))
    return table(["query", "Virtuoso", "`--no-adapt`", "ratio", "adapted", "ratio", "adapted mode"], rows)


def render(results: Results, command: str) -> str:
    blocks = [
        f"`{command}`: LUBM-{results.universities}, {results.triples:,} triples, {results.workers} workers.\n"
        f"{describe_machine()}.\n"
        "A ratio is Virtuoso's figure divided by ours, so above 1 PHD-Store is ahead.",
        "### Loading",
        load_table(results),
    ]
    if results.queries:
        blocks += [
            "### Queries",
            "Warm medians, in milliseconds. Virtuoso is timed through HTTP. PHD-Store has no HTTP server\n"
            "yet, and is timed inside the process: that favours it where a query takes about 1 ms.",
        ]
    for form, title in (("COUNT", "COUNT form"), ("full", "Full results, as CSV")):
        if queries := [times for times in results.queries if times.query.form == form]:
            blocks += [f"#### {title}", query_table(queries)]
    if results.faults:
        blocks += ["### Wrong answers", "\n".join(f"- {fault}" for fault in results.faults)]
    blocks.append("### Targets")
    if (results.universities, results.workers) != (TARGET_UNIVERSITIES, TARGET_WORKERS):
        blocks.append(f"These are meant for LUBM-{TARGET_UNIVERSITIES} on {TARGET_WORKERS} workers.")
    rows = ([v.target, v.measured, "yes" if v.holds else "**no**"] for v in verdicts(results))
    blocks.append(table(["target", "measured", "holds"], rows))
    return "\n\n".join(blocks)


def rewrite_page(page: Path, report: str, part: str | None = None) -> None:
    """A part that stands alone has a place of its own on the page."""
    begin = f"<!-- bench/run --parts {part} --write-docs rewrites all from here... -->" if part else BEGIN
    before, _, rest = page.read_text().partition(begin)
    _, end, after = rest.partition(END)
    if not end:
        raise BenchError(f"{page} lacks the marks between which the results go")
    page.write_text(f"{before}{begin}\n\n{report}\n\n{END}{after}")
