"""Our queries under other conditions: the parts "workers" and "cold"."""
import os
import statistics
from dataclasses import replace

from .endpoint import NO_ADAPT, Endpoint
from .lubm import Query, find_faults, read_answer
from .phdstore import Store
from .queries import warm_median
from .report import Section, figure, table, targets
from .server import serving
from .system import say
from .workbench import Workbench

HEAVY = ("q02", "q09", "a02", "a08")
LEAST_SPEED_UP = 1.7
TURNS = 5
COLD = ("q01", "q04", "q08", "q02", "q09", "a05")
COLD_RUNS = 5


def times_in_turns(one: Store, many: Store, query: Query, runs: int, faults: list[str]) -> list[float]:
    """On one worker, on many with the main index, and on many after adapting. Turns even out the noise."""
    many.adapt_to(query)
    os.sync()
    with serving(one, "--quiet") as alone, serving(many, "--quiet") as together:
        endpoints = {"one worker": Endpoint(alone.port), "`--no-adapt`": Endpoint(together.port, NO_ADAPT),
                     "adapted": Endpoint(together.port)}
        turns = [{name: warm_median(endpoint, query, runs) for name, endpoint in endpoints.items()}
                 for _ in range(TURNS)]
    faults += find_faults(query, {name: answer for name, (answer, _) in turns[-1].items()})
    return [statistics.median(turn[name][1] for turn in turns) for name in endpoints]


def workers(bench: Workbench, store: Store, runs: int) -> Section:
    section, one, many = Section(), replace(store, workers=1), bench.loaded.store
    one.load(bench.data)
    rows, speed_ups = [], {}
    for name in HEAVY:
        say(f"{name} on 1 and on {many.workers} workers")
        alone, unadapted, adapted = times_in_turns(one, many, bench.query(name), runs, section.faults)
        speed_ups[name] = alone / adapted
        rows.append([name, *map(figure, (alone, unadapted, alone / unadapted, adapted, alone / adapted))])
    worst = min(speed_ups, key=speed_ups.__getitem__)
    section.blocks = [
        f"### {many.workers} workers against one",
        f"{bench.describe()}\nWarm medians through HTTP, in milliseconds.",
        table(["query", "one worker", "`--no-adapt`", "ratio", "adapted", "ratio"], rows),
        targets([(f"each is {LEAST_SPEED_UP} times as fast, adapted",
                  f"{speed_ups[worst]:.2f} at worst ({worst})", speed_ups[worst] >= LEAST_SPEED_UP)])]
    return section


def cold(bench: Workbench) -> Section:
    section, store, rows = Section(), bench.loaded.store, []
    store.admin("evict")
    for query in map(bench.query, COLD):
        firsts: list[float] = []
        seconds: list[float] = []
        answers = {}
        for _ in range(COLD_RUNS):
            store.leave_page_cache()
            for name, times in (("cold", firsts), ("warm", seconds)):
                output, milliseconds = store.timed_process(query, "--no-adapt", "--format", "csv")
                answers[name] = read_answer(output)
                times.append(milliseconds)
        section.faults += find_faults(query, answers)
        rows.append([query.name, figure(statistics.median(firsts)), figure(statistics.median(seconds))])
    section.blocks = ["### A cold page cache",
                      f"{bench.describe()}\nA whole `phd-query` process, in milliseconds.",
                      table(["query", "cold", "the next process"], rows)]
    return section
