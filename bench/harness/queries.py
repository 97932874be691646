"""Each query alone, on both engines: the part "queries"."""
import os
import statistics
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass

from .endpoint import NO_ADAPT, Endpoint
from .lubm import Answer, Query, find_faults, read_answer
from .report import Section, comparison, figure, ratio, table, targets
from .server import serving
from .system import BenchError, say
from .workbench import Workbench

SLOW_MILLISECONDS = 2000
QUICK_MILLISECONDS = 20
QUICK_FACTOR = 4
JOIN_QUERIES = ("q02", "q09", "qs")
FORMS = {"COUNT": "COUNT form", "full": "Full results, as CSV"}


@dataclass(frozen=True)
class Times:
    """Medians, in milliseconds."""
    query: Query
    unadapted: float
    adapted: float
    adapted_mode: str
    peer: float | None


def warm_median(endpoint: Endpoint, query: Query, runs: int) -> tuple[Answer, float]:
    """Leaves out the first attempt. A slow query gets one more, and a quick one, being noisy, many."""
    with closing(endpoint.answers(query.text)) as attempts:
        body, first = next(attempts)
        wanted = runs * QUICK_FACTOR if first < QUICK_MILLISECONDS else runs
        times = []
        for _ in range(1 if first > SLOW_MILLISECONDS else wanted):
            body, milliseconds = next(attempts)
            times.append(milliseconds)
    return read_answer(body), statistics.median(times)


def time_query(bench: Workbench, query: Query, runs: int, faults: list[str]) -> Times:
    store, peer, answers, theirs = bench.loaded.store, bench.peer, {}, None
    say(f"{query.name}, {query.form} form")
    store.adapt_to(query)
    os.sync()
    with serving(store, "--quiet") as server:
        answers["PHD-Store"], unadapted = warm_median(Endpoint(server.port, NO_ADAPT), query, runs)
        answers["PHD-Store after adapting"], adapted = warm_median(Endpoint(server.port), query, runs)
    mode = store.repeat(query, 1)[0].mode
    if peer:
        answers["Virtuoso"], theirs = warm_median(peer.endpoint, query, runs)
    faults += find_faults(query, answers)
    return Times(query, unadapted, adapted, mode, theirs)


def row(name: str, unadapted: float, adapted: float, peer: float | None, mode: str) -> list[str]:
    return [name, figure(peer), figure(unadapted), ratio(peer, unadapted),
            figure(adapted), ratio(peer, adapted), mode]


def add_form(section: Section, form: str, times: Sequence[Times]) -> None:
    mean, peers = statistics.geometric_mean, [t.peer for t in times if t.peer is not None]
    adapted, peer = mean(t.adapted for t in times), mean(peers) if peers else None
    rows = [row(t.query.name, t.unadapted, t.adapted, t.peer, t.adapted_mode) for t in times]
    rows.append(row("geometric mean", mean(t.unadapted for t in times), adapted, peer, ""))
    header = ["query", "Virtuoso", "`--no-adapt`", "ratio", "adapted", "ratio", "adapted mode"]
    section.blocks += [f"#### {FORMS[form]}", table(header, rows)]
    section.headlines.append(comparison(f"a query with {form} results, geometric mean, ms", adapted, peer))


def is_target(query: Query) -> bool:
    return query.name in JOIN_QUERIES if query.form == "COUNT" else query.name.startswith("a")


def queries(bench: Workbench, names: Sequence[str] | None, runs: int) -> Section:
    if unknown := set(names or ()) - {query.name for query in bench.queries}:
        raise BenchError(f"there is no query {', '.join(sorted(unknown))}")
    section = Section(["### Queries", f"{bench.describe()}\nWarm medians through HTTP, in milliseconds."])
    times = [time_query(bench, query, runs, section.faults)
             for query in bench.queries if not names or query.name in names]
    for form in FORMS:
        if own := [t for t in times if t.query.form == form]:
            add_form(section, form, own)
    verdicts = [("every answer is right", f"{len(section.faults)} faults in {len(times)} queries and forms",
                 not section.faults)]
    if ratios := [(t.peer / t.unadapted, t.query.name) for t in times if t.peer and is_target(t.query)]:
        least, name = min(ratios)
        target = (f"with `--no-adapt`, the COUNT forms of {', '.join(JOIN_QUERIES)} and all of a01 to a10 "
                  "are at least as fast as Virtuoso")
        verdicts.append((target, f"{least:.2f} times at worst ({name})", least >= 1))
    section.blocks.append(targets(verdicts))
    return section
