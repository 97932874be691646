"""Times one query on each engine, and checks their answers."""
import itertools
import statistics
from collections.abc import Iterator

from .lubm import Answer, Query, find_faults, read_answer
from .phdstore import Store
from .results import QueryTimes
from .virtuoso import Virtuoso

SLOW_MILLISECONDS = 2000
SLOW_RUNS = 2


def warm_median(attempts: Iterator[tuple[bytes, float]], runs: int) -> tuple[Answer, float]:
    """Leaves out the first attempt, and makes fewer of a slow query."""
    body, first = next(attempts)
    times = []
    for body, milliseconds in itertools.islice(attempts, runs if first < SLOW_MILLISECONDS else SLOW_RUNS):
        times.append(milliseconds)
    return read_answer(body), statistics.median(times)


def processes(store: Store, query: Query, *options: str) -> Iterator[tuple[bytes, float]]:
    while True:
        body, stats = store.answer(query, *options)
        yield body, stats.milliseconds


def time_ours(store: Store, query: Query, runs: int, *options: str) -> tuple[Answer, float]:
    if query.form == "full":
        return warm_median(processes(store, query, *options), runs)
    warm = store.repeat(query, 1 + runs, *options)[1:]
    body, _ = store.answer(query, *options)  # a workload prints no results
    return read_answer(body), statistics.median(stats.milliseconds for stats in warm)


def time_query(store: Store, peer: Virtuoso | None, query: Query, runs: int) -> tuple[QueryTimes, list[str]]:
    answers = {}
    answers["PHD-Store"], unadapted = time_ours(store, query, runs, "--no-adapt")
    store.adapt_to(query)
    mode = store.repeat(query, 1)[0].mode
    answers["PHD-Store after adapting"], adapted = time_ours(store, query, runs)
    theirs = None
    if peer:
        answers["Virtuoso"], theirs = warm_median(peer.answers(query), runs)
    return QueryTimes(query, unadapted, adapted, mode, theirs), find_faults(query, answers)
