"""Messages and bytes for 2 to 128 workers, and what they suggest for a large cluster: the part "traffic"."""
import json
import shutil
import subprocess
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from .phdstore import Store
from .report import Section, figure, table
from .system import BenchError, say
from .workbench import Workbench

WORKER_COUNTS = (2, 4, 8, 16, 32, 64, 128)
SELECTIVE = ("q01", "q04", "q07", "q11", "q12")
LARGE = ("q09", "a02", "a08")
REDISTRIBUTED = "q09"
RUNS_TO_ADAPT = 8
LOAD, REDISTRIBUTION = "load", f"redistributing {REDISTRIBUTED}"

# The cluster of the estimate.
TRIPLES = 10e9
MACHINES = 100
LINK_BYTES_A_SECOND = 1.25e9
SECONDS_A_MESSAGE = 5e-6
ROUNDS_A_QUERY = 10
SECONDS_A_ROUND = 200e-6
RATE_KEPT = 0.7


@dataclass(frozen=True)
class Count:
    all: int
    master: int
    busiest_worker: int


@dataclass(frozen=True)
class Reading:
    amount: int  # triples, rows, or whether it redistributed
    messages: Count
    size: Count


Readings = dict[str, Reading]


def count(bench: Workbench, store: Store, workers: int, faults: list[str]) -> Readings:
    say(f"counting on {workers} workers")
    queries = [bench.query(name) for name in (*SELECTIVE, *LARGE, *[REDISTRIBUTED] * RUNS_TO_ADAPT)]
    # Only the pattern that is run again and again becomes due.
    lines = "".join(f"{query.text}\n" for query in queries) + "adapt\n"
    program = store.programs.parent / "bench/count-traffic"
    done = subprocess.run([program, store.folder, str(workers), bench.data], input=lines, text=True,
                          capture_output=True)
    shutil.rmtree(store.folder, ignore_errors=True)
    if done.returncode != 0:
        raise BenchError(f"{program} failed:\n{done.stderr}")
    load, *answers, adapting = (Reading(line["amount"], Count(**line["messages"]), Count(**line["bytes"]))
                                for line in map(json.loads, done.stdout.splitlines()))
    readings = {LOAD: load}
    for query, answer in zip(queries, answers, strict=True):
        readings.setdefault(query.name, answer)
        if answer.amount != query.rows:
            faults.append(f"{query.name} on {workers} workers gave {answer.amount} rows, not {query.rows}")
    if not adapting.amount:
        faults.append(f"{REDISTRIBUTED} was not redistributed on {workers} workers")
    return readings | {REDISTRIBUTION: adapting}


def percent(part: int, whole: int) -> str:
    return f"{figure(100 * part / whole)}%"


MESSAGES: dict[str, Callable[[Reading], str]] = {"messages": lambda seen: f"{seen.messages.all:,}"}
SPREAD: dict[str, Callable[[Reading], str]] = MESSAGES | {
    "MB": lambda seen: figure(seen.size.all / 1e6),
    "through the busiest worker": lambda seen: percent(seen.size.busiest_worker, seen.size.all),
    "through the master": lambda seen: percent(seen.size.master, seen.size.all)}


def rows_of(name: str, measures: dict[str, Callable[[Reading], str]],
            counts: Sequence[Readings]) -> list[list[str]]:
    return [[f"**{name}**: {title}" if measure is MESSAGES["messages"] else title,
             *(measure(readings[name]) for readings in counts)] for title, measure in measures.items()]


def estimate(widest: Readings, cpu_seconds: float, disk_bytes: int) -> list[list[str]]:
    growth = TRIPLES / widest[LOAD].amount
    a_machine = growth * WORKER_COUNTS[-1] / MACHINES  # of what one worker had

    def moving(name: str) -> str:
        seen = widest[name]
        return (f"{figure(seen.size.all * growth / 1e9)} GB move, which takes the busiest link "
                f"{figure(seen.size.busiest_worker * a_machine / LINK_BYTES_A_SECOND)} s")

    load = widest[LOAD]
    working = (cpu_seconds * growth / MACHINES / RATE_KEPT
               + load.messages.busiest_worker * a_machine * SECONDS_A_MESSAGE)
    busy = max(widest[name].messages.master for name in SELECTIVE) * MACHINES / WORKER_COUNTS[-1]
    relaying = max(widest[name].messages.busiest_worker for name in SELECTIVE) * MACHINES / WORKER_COUNTS[-1]
    latency = (busy + relaying) * SECONDS_A_MESSAGE + ROUNDS_A_QUERY * SECONDS_A_ROUND
    return [
        ["a load", f"{figure(working)} s of work on each machine; {moving(LOAD)}"],
        ["the master in that load", f"{figure(load.messages.master * growth * SECONDS_A_MESSAGE)} s of work"],
        ["the store", f"{figure(disk_bytes * growth / MACHINES / 1e9)} GB on each machine"],
        ["a selective query", f"{figure(latency * 1000)} ms; the master can serve "
                              f"{figure(1 / (busy * SECONDS_A_MESSAGE))} a second"],
        *([f"{name}, before adapting", moving(name)] for name in LARGE),
        [REDISTRIBUTION, moving(REDISTRIBUTION)]]


def traffic(bench: Workbench, store: Store) -> Section:
    section = Section()
    counts = [count(bench, store, workers, section.faults) for workers in WORKER_COUNTS]
    if len(held := {readings[LOAD].amount for readings in counts}) != 1:
        section.faults.append(f"the loads added different numbers of triples: {sorted(held)}")
    rows = rows_of(LOAD, SPREAD, counts)
    for name in SELECTIVE:
        rows += rows_of(name, MESSAGES, counts)
    for name in (*LARGE, REDISTRIBUTION):
        rows += rows_of(name, SPREAD, counts)
    cpu_seconds = store.watch_load(bench.data).cpu_seconds
    section.blocks = [
        "### From 2 to 128 workers",
        f"LUBM-{bench.universities}, `subject` placement. These are counts, taken in one process. "
        "A byte passes through two ranks,\nso an even share for one of N workers is 2/N.",
        table(["workers", *map(str, WORKER_COUNTS)], rows),
        f"### An estimate for {TRIPLES / 1e9:.0f} billion triples on {MACHINES} machines",
        f"**This is not a measurement.** It scales the counts for {WORKER_COUNTS[-1]} workers in line with "
        "the data, and assumes:",
        "- data like LUBM in plain N-Triples, which every worker can read as fast as it parses;\n"
        f"- one worker a machine, on one core like this one, where the load took {figure(cpu_seconds)} s of "
        f"processor time;\n- that {RATE_KEPT:.0%} of that rate is kept at {TRIPLES / MACHINES / 1e6:.0f} "
        "million triples a worker, and that ids pack as well;\n"
        f"- links of {LINK_BYTES_A_SECOND * 8 / 1e9:.0f} Gbit/s, {SECONDS_A_MESSAGE * 1e6:.0f} µs of work at "
        f"each end of a message, and {ROUNDS_A_QUERY} rounds of {SECONDS_A_ROUND * 1e6:.0f} µs in a "
        "selective query.",
        "It overstates the messages of the load, whose chunks grow with the data.",
        table(["", "estimate"], estimate(counts[-1], cpu_seconds, store.disk_bytes()))]
    return section
