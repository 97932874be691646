"""Each query alone, on both engines: the part "queries"."""
import os
import statistics
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass

from . import plots
from .endpoint import NO_ADAPT, Endpoint
from .lubm import Answer, Query, find_faults, read_answer
from .report import Section, comparison, figure, ratio, table, targets
from .server import serving
from .system import BenchError, say
from .workbench import Workbench

SLOW_MILLISECONDS = 2000
QUICK_MILLISECONDS = 20
QUICK_FACTOR = 4
LEAST_FULL = 5
LEAST_COUNT = 3
LEAST_UNADAPTED = 2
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
    section.blocks.append(f"#### {FORMS[form]}")
    if peer:
        series = {"Virtuoso": {t.query.name: t.peer or 0 for t in times},
                  "PHD-Store, --no-adapt": {t.query.name: t.unadapted for t in times},
                  "PHD-Store, adapted": {t.query.name: t.adapted for t in times}}
        plots.add(section, f"queries-{form.lower()}", "The times of the table below",
                  plots.grouped_bars("milliseconds, on a logarithmic scale", series))
    section.blocks.append(table(header, rows))
    section.headlines.append(comparison(f"a query with {form} results, geometric mean, ms", adapted, peer))


def judge(subject: str, ratios: dict[str, float], least_mean: int,
          none_slower: bool) -> tuple[str, str, bool]:
    mean, worst = statistics.geometric_mean(ratios.values()), min(ratios, key=ratios.__getitem__)
    proviso = ", and none slower" if none_slower else ""
    return (f"{subject}: {least_mean} times as fast in geometric mean{proviso}",
            f"{mean:.1f} times; {ratios[worst]:.1f} at worst ({worst})",
            mean >= least_mean and (ratios[worst] >= 1 or not none_slower))


def verdicts_of(times: Sequence[Times]) -> list[tuple[str, str, bool]]:
    full = [t for t in times if t.query.form == "full"]
    counts = [t for t in times if t.query.form == "COUNT" and t.query.name.startswith("q")]
    goals = [("full results", {t.query.name: t.peer / t.adapted for t in full if t.peer}, LEAST_FULL, True),
             ("q01 to q14 and qs in COUNT form", {t.query.name: t.peer / t.adapted for t in counts if t.peer},
              LEAST_COUNT, True),
             ("the same with `--no-adapt`", {t.query.name: t.peer / t.unadapted for t in counts if t.peer},
              LEAST_UNADAPTED, False)]
    return [judge(*goal) for goal in goals if goal[1]]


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
    section.blocks.append(targets(verdicts + verdicts_of(times)))
    return section
