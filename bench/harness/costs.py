"""What LUBM costs to load and to keep open: the parts "load", "memory", "process" and "idle"."""
import os
import statistics

from .phdstore import Store
from .report import Section, comparison, table, targets
from .workbench import Workbench

LEAST_LOAD_RATIO = 20
MOST_BYTES = 12
MEMORY_MIB = 256
PROCESSES = 21
MOST_MILLISECONDS = 20
MOST_IDLE_SHARE = 0.02


def load(bench: Workbench) -> Section:
    ours, peer = bench.loaded, bench.peer
    size = ours.disk_bytes / ours.triples
    rows = [comparison("load, s", ours.seconds, peer.load_seconds if peer else None),
            comparison("bytes a triple on disk", size, peer.disk_bytes() / ours.triples if peer else None)]
    verdicts = [(f"takes at most {MOST_BYTES} bytes a triple", f"{size:.1f} bytes", size <= MOST_BYTES)]
    if peer:
        ratio = peer.load_seconds / ours.seconds
        verdicts.append((f"loads at least {LEAST_LOAD_RATIO} times as fast as Virtuoso", f"{ratio:.1f} times",
                         ratio >= LEAST_LOAD_RATIO))
    blocks = ["### Loading", bench.describe(), table(["", "PHD-Store", "Virtuoso", "ratio"], rows)]
    return Section([*blocks, targets(verdicts)], headlines=rows)


def memory(bench: Workbench, store: Store) -> Section:
    free = bench.loaded
    usage = store.watch_load(bench.data, "--memory", f"{MEMORY_MIB}M")
    peak, ratio = usage.peak_bytes / 2**20, usage.seconds / free.seconds
    section = Section([f"### Loading with `--memory {MEMORY_MIB}M`", bench.describe(), targets([
        ("its peak anonymous memory stays within that", f"{peak:.0f} MiB", peak <= MEMORY_MIB),
        ("it takes at most twice as long", f"{usage.seconds:.2f} s, {ratio:.2f} times", ratio <= 2)])])
    if store.triples() != free.triples:
        section.faults.append(f"it gave {store.triples()} triples, not {free.triples}")
    return section


def process(bench: Workbench) -> Section:
    store = bench.loaded.store
    store.admin("evict")
    os.sync()
    median = statistics.median(store.timed_process(bench.query("q01"))[1] for _ in range(PROCESSES))
    return Section(["### Starting up", bench.describe(), targets([
        (f"a whole `phd-query` process for q01 takes under {MOST_MILLISECONDS} ms", f"{median:.1f} ms",
         median < MOST_MILLISECONDS)])])


def idle(bench: Workbench) -> Section:
    share = bench.loaded.store.idle_share()
    return Section(["### Waiting", bench.describe(), targets([
        (f"an idle MPI rank uses under {MOST_IDLE_SHARE:.0%} of a core", f"{share:.1%}",
         share < MOST_IDLE_SHARE)])])
