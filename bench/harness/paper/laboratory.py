"""One size of the data and of the workload, and the runs of PHD-Store on them."""
import json
import subprocess
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from .. import lubm
from ..phdstore import Store
from ..system import describe_machine, run
from ..workbench import Workbench
from . import patterns
from .cluster import MASTER, WORKERS, Cluster
from .patterns import Pattern
from .records import Record, Run, read_records, remembered, write_workload

DEFAULTS = {"adapt": "proactive", "frequency-threshold": "3", "proactivity-threshold": "10",
            "max-replication": "1", "patience": "1"}
AS_IN_PAPER = {"max-replication": "2", "patience": "0"}
SYSTEMS = {"SemiJoin": {"adapt": "off"}, "reactive": {**AS_IN_PAPER, "adapt": "reactive"},
           "proactive": AS_IN_PAPER}


@dataclass
class Laboratory:
    bench: Workbench  # gives the data, of its size
    scratch: Path
    records: Path
    queries: int
    cluster: Cluster | None  # None for one machine, with an embedded store of the default kind
    generated: bool = False  # whether the data is from phd-gen, in place of the benchmark's own

    @property
    def programs(self) -> Path:
        return self.bench.blank.programs

    def describe(self, run: Run) -> str:
        return (f"LUBM-{self.bench.universities}, {run.triples:,} triples, {self.queries:,} queries. "
                f"{describe_machine()}.")

    @cached_property
    def workload(self) -> list[Pattern]:
        return patterns.generate(self.programs, self.queries, self.bench.universities)

    @cached_property
    def originals(self) -> list[lubm.Query]:
        """The LUBM queries that hold a join. Their answers are known only for the benchmark's own data."""
        full = [] if self.generated else [query for query in self.bench.queries if query.form == "full"]
        return [each for each in full if each.name[0] == "q" and len(patterns.parse(each.text).triples) > 1]

    @property
    def original_patterns(self) -> dict[str, Pattern]:
        return {query.name: patterns.parse(query.text) for query in self.originals}

    @cached_property
    def loaded(self) -> Store:
        store = replace(self.bench.blank, folder=self.scratch / "store")
        if self.cluster:
            store = replace(store, workers=WORKERS)
        options = ["--placement", "random"] if self.cluster else []
        if self.generated:
            data = self.scratch / "generated.nt"
            with data.open("wb") as output:
                subprocess.run([self.programs / "phd-gen", "lubm", str(self.bench.universities)],
                               stdout=output, check=True)
            run(store.prepare_load(data, *options))
            data.unlink()
        else:
            run(store.prepare_load(self.bench.data, *options))
        return store

    def load_over_links(self, cluster: Cluster) -> Run:
        """The store that it makes serves the later runs."""
        store = replace(self.bench.blank, folder=self.scratch / "store", workers=WORKERS)
        command = store.prepare_load(self.bench.data, "--placement", "random", "--mpi", "--hostfile",
                                     str(cluster.hostfile))
        start = time.perf_counter()
        run(cluster.on(MASTER, command))
        seconds = time.perf_counter() - start
        self.loaded = store
        return replace(run_of(store, []), start_up={"loading": seconds})

    def replay(self, store: Store, workload: Sequence[Pattern]) -> list[Record]:
        if not workload:
            return []
        command = store.command("bench-replay", write_workload(self.scratch / "workload", workload))
        if self.cluster:
            command = self.cluster.on(MASTER, [*command, self.cluster.hostfile])
        return read_records(run(command).stdout, len(workload))

    def interface_bytes(self) -> int:
        return self.cluster.bytes_between_workers() if self.cluster else 0

    def remembered(self, name: str, measure: Callable[[], Run]) -> Run:
        place = "links" if self.cluster else f"embedded-{self.bench.blank.workers}"
        data = f"{'generated' if self.generated else 'lubm'}-{self.bench.universities}"
        return remembered(self.records, f"{place}.{data}.{self.queries}.{name}", measure)

    def run(self, settings: Mapping[str, str], with_originals: bool = False) -> Run:
        """The workload, on a store with no replicas and no counts."""
        def measure() -> Run:
            store = self.loaded
            store.admin("evict")
            for key, value in {**DEFAULTS, **settings}.items():
                store.admin("config", key, value)
            before = self.interface_bytes()
            made = run_of(store, self.replay(store, self.workload))
            made.interface_bytes = self.interface_bytes() - before
            if with_originals:
                made.full_answers = self.replay(store, list(self.original_patterns.values()))
            return made

        return self.remembered("_".join({**DEFAULTS, **settings}.values()) + "+" * with_originals, measure)


def run_of(store: Store, records: list[Record]) -> Run:
    info = json.loads(store.admin("info", "--json"))
    return Run(records, info["triples"], info["replication_ratio"], info["gini"])
