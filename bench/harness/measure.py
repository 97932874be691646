"""Times one query on each engine, and checks their answers."""
import itertools
import statistics
from contextlib import closing

from .lubm import Answer, Attempts, Query, find_faults, read_answer
from .phdstore import Store
from .results import QueryTimes
from .virtuoso import Virtuoso

SLOW_MILLISECONDS = 2000
SLOW_RUNS = 2


def warm_median(attempts: Attempts, runs: int) -> tuple[Answer, float]:
    """Leaves out the first attempt, and makes fewer of a slow query."""
    times = []
    with closing(attempts):
        body, first = next(attempts)
        wanted = runs if first < SLOW_MILLISECONDS else min(runs, SLOW_RUNS)
        for body, milliseconds in itertools.islice(attempts, wanted):
            times.append(milliseconds)
    return read_answer(body), statistics.median(times)


def time_ours(store: Store, query: Query, runs: int, adapted: bool) -> tuple[Answer, float]:
    if query.form == "full":
        return warm_median(store.answers(query, adapted), runs)
    warm = store.repeat(query, 1 + runs, *([] if adapted else ["--no-adapt"]))[1:]
    answer, _ = warm_median(store.answers(query, adapted), 1)  # a workload prints no results
    return answer, statistics.median(stats.milliseconds for stats in warm)


def time_query(store: Store, peer: Virtuoso | None, query: Query, runs: int) -> tuple[QueryTimes, list[str]]:
    answers = {}
    answers["PHD-Store"], unadapted = time_ours(store, query, runs, adapted=False)
    store.adapt_to(query)
    mode = store.repeat(query, 1)[0].mode
    answers["PHD-Store after adapting"], adapted = time_ours(store, query, runs, adapted=True)
    theirs = None
    if peer:
        answers["Virtuoso"], theirs = warm_median(peer.answers(query), runs)
    return QueryTimes(query, unadapted, adapted, mode, theirs), find_faults(query, answers)
