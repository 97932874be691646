"""What changes cost while the LUBM patterns are redistributed: the parts "updates" and "churn"."""
import json
import os
import random
import shutil
import statistics
import time
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from pathlib import Path

from . import lmdb, lubm
from .endpoint import Connection
from .growth import MIB
from .phdstore import RUNS_TO_ADAPT, Store, cpu_seconds_of_children
from .report import Section, figure, holds, table
from .server import serving
from .system import describe_machine, run, say
from .workbench import Workbench

SEED = 1
MAX_REPLICATION = "2"
BATCH_SHARE = 0.2
BATCH_TRIPLES = 1_100_000
LEAST_RATE = 300_000
SINGLE_TRIPLES = 200
MOST_COMMITS = 5
SAME = 1.25
CHURN_SHARE = 0.1
CHURN_UNIVERSITIES = 10
MOST_GROWTH = 3
SETTLED = 1.01
SCAN_SLACK = 1.2
SCAN = "SELECT (COUNT(*) AS ?n) { ?s ?p ?o FILTER(!sameTerm(?s, ?o)) }"
SCAN_TURNS = 7


@dataclass(frozen=True)
class Adapted:
    """A store that has run q01 to q14 until they were redistributed."""
    store: Store
    universities: int
    data: Path
    queries: Sequence[lubm.Query]
    parallel: frozenset[str] = frozenset()

    def verify(self, when: str, whole: bool, faults: list[str]) -> frozenset[str]:
        """Gives the queries that run in parallel. The answers are known only for the `whole` data."""
        self.store.admin("check")
        stats = dict(zip(self.queries, self.store.run_workload([query.text for query in self.queries])))
        parallel = frozenset(query.name for query in stats if stats[query].mode == "parallel")
        faults += [f"{when}, {name} is no longer parallel" for name in sorted(self.parallel - parallel)]
        faults += [f"{when}, {query.name} gave {stats[query].rows} rows, not {query.rows}"
                   for query in stats if whole and stats[query].rows != query.rows]
        return parallel

    def describe(self) -> str:
        facts = json.loads(self.store.admin("info", "--json"))
        return (f"LUBM-{self.universities} on {self.store.workers} workers, "
                f"`max-replication` {MAX_REPLICATION}: "
                f"{facts['triples']:,} triples and {facts['replica_triples']:,} replicas,\nwith which "
                f"{len(self.parallel)} of {len(self.queries)} queries run in parallel. {describe_machine()}.")


def adapt(store: Store, shared: Path, universities: int, faults: list[str],
          data: Path | None = None) -> Adapted:
    say(f"loading LUBM-{universities} and redistributing its patterns")
    queries = [query for query in lubm.read_queries(shared, universities)
               if query.form == "full" and query.name[1:].isdigit() and query.name.startswith("q")]
    data = data or lubm.unpack(shared, universities, store.folder.parent)
    store.load(data)
    store.admin("config", "max-replication", MAX_REPLICATION)
    store.admin("config", "patience", "0")
    store.run_workload([query.text for query in queries] * RUNS_TO_ADAPT)
    store.admin("config", "adapt", "off")  # so that no later query can mend what an update broke
    adapted = Adapted(store, universities, data, queries)
    return replace(adapted, parallel=adapted.verify("at first", True, faults))


def sample(adapted: Adapted, share: float, batch_lines: int) -> list[Path]:
    """Writes a random share of the lines, in batches that each come from all over the file.

    The generator's headers are left out: their subject is the URL of whichever file they are in."""
    chance = random.Random(SEED)
    with adapted.data.open("rb") as file:
        lines = [line for line in file if chance.random() < share and not line.startswith(b"<>")]
    chance.shuffle(lines)
    batches: list[Path] = []
    for start in range(0, len(lines), batch_lines):
        batches.append(adapted.store.folder.with_name(f"batch-{len(batches)}.nt"))
        batches[-1].write_bytes(b"".join(lines[start:start + batch_lines]))
    return batches


def time_batches(store: Store, batches: Sequence[Path], name: str, *options: str) -> list[str]:
    say(name)
    os.sync()
    before, cpu_before, start = store.triples(), cpu_seconds_of_children(), time.perf_counter()
    for batch in batches:
        run(store.command("phd-load", batch, *options))
    seconds, cpu_seconds = time.perf_counter() - start, cpu_seconds_of_children() - cpu_before
    changed = abs(store.triples() - before)
    return [name, f"{changed:,}", figure(seconds), figure(cpu_seconds), figure(changed / seconds),
            holds(changed / seconds >= LEAST_RATE)]


def time_single_triples(stores: Sequence[tuple[Store, Path]]) -> tuple[list[float], float]:
    """The median milliseconds of an update on each store, and of a bare commit. They take turns."""
    say("updating one triple at a time")
    times: list[list[float]] = [[] for _ in stores]
    bare = []
    with ExitStack() as stack:
        commit = stack.enter_context(lmdb.committer(stores[0][0].folder.with_name("bare")))
        servers = [stack.enter_context(serving(store, "--quiet")) for store, _ in stores]
        connections = [stack.enter_context(closing(Connection(server.port))) for server in servers]
        files = [stack.enter_context(batch.open()) for _, batch in stores]
        os.sync()
        for turn in range(SINGLE_TRIPLES):
            for connection, file, own in zip(connections, files, times):
                triple = file.readline()
                for verb in ("DELETE", "INSERT"):
                    own.append(connection.update(f"{verb} DATA {{ {triple} }}"))
                    bare.append(commit(f"{turn} {verb}".encode()))
    return [statistics.median(own) for own in times], statistics.median(bare)


def updates(bench: Workbench, store: Store) -> Section:
    section, shared, universities = Section(), bench.shared, bench.universities
    large = adapt(store, shared, universities, section.faults, bench.data)
    batches = sample(large, BATCH_SHARE, BATCH_TRIPLES)
    rows = [time_batches(store, batches, "deleting", "--delete")]
    large.verify("after deleting", False, section.faults)
    rows.append(time_batches(store, batches, "inserting"))
    large.verify("after inserting", True, section.faults)

    folder = store.folder.with_name("small") / "store"
    folder.parent.mkdir()
    small = adapt(replace(store, folder=folder), shared, 1, section.faults)
    (on_small, on_large), bare = time_single_triples(
        [(small.store, sample(small, BATCH_SHARE, BATCH_TRIPLES)[0]), (store, batches[0])])
    for adapted in (small, large):
        adapted.verify("after single triples", True, section.faults)
    section.blocks = [
        "### Updates",
        large.describe(),
        f"A random {BATCH_SHARE:.0%} of the lines, shuffled, in batches of up to {BATCH_TRIPLES:,}, "
        f"each a whole `phd-load`.\nThe target is {LEAST_RATE:,} triples a second.",
        table(["", "triples", "s", "processor time, s", "triples a second", "holds"], rows),
        f"`DELETE DATA` and `INSERT DATA` of {SINGLE_TRIPLES} random triples, one at a time, "
        f"through HTTP. The target is a median of\n{MOST_COMMITS} bare commits, "
        f"and on the larger store at most {SAME} times that on the smaller.",
        table(["", "median, ms", "bare commits", "holds"], [
            ["a bare durable LMDB commit", figure(bare), figure(1), ""],
            ["an update of LUBM-1", figure(on_small), figure(on_small / bare),
             holds(on_small <= MOST_COMMITS * bare)],
            [f"an update of LUBM-{universities}", figure(on_large), figure(on_large / bare),
             holds(on_large <= min(MOST_COMMITS * bare, SAME * on_small))]])]
    return section


def time_scans(stores: Sequence[Store]) -> list[float]:
    """Warm median milliseconds. The stores take turns."""
    os.sync()
    turns = [[store.run_workload([SCAN] * 2)[-1].milliseconds for store in stores] for _ in range(SCAN_TURNS)]
    return [statistics.median(own) for own in zip(*turns)]


def churn(store: Store, shared: Path, rounds: int) -> Section:
    section = Section()
    adapted = adapt(store, shared, CHURN_UNIVERSITIES, section.faults)
    (batch,) = sample(adapted, CHURN_SHARE, BATCH_TRIPLES)
    first = replace(store, folder=store.folder.with_name("first"))
    shutil.copytree(store.folder, first.folder)
    say(f"{rounds} rounds of deleting and inserting")
    sizes = [store.disk_bytes()]
    for _ in range(rounds):
        run(store.command("phd-load", batch, "--delete"))
        run(store.command("phd-load", batch))
        sizes.append(store.disk_bytes())
    adapted.verify("after the last round", True, section.faults)
    before, after = time_scans([first, store])
    half, last = sizes[rounds // 2], sizes[-1]
    section.blocks = [
        "### The same triples, deleted and inserted again and again",
        adapted.describe(),
        f"{rounds} rounds, each with the same random {CHURN_SHARE:.0%} of the lines.",
        table(["target", "measured", "holds"], [
            [f"the store grows by at most {SETTLED - 1:.0%} in the second half",
             f"{half / MIB:.1f} to {last / MIB:.1f} MiB", holds(last <= SETTLED * half)],
            [f"it ends at most {MOST_GROWTH} times its first size", f"{last / sizes[0]:.2f} times",
             holds(last <= MOST_GROWTH * sizes[0])],
            [f"a scan of all triples takes at most {SCAN_SLACK} times as long",
             f"{figure(before)} to {figure(after)} ms", holds(after <= SCAN_SLACK * before)]])]
    return section
