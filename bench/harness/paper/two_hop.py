"""The paper's rival. This file decides how each query runs; the timed work is all in bench/cluster."""
import subprocess
import time
from collections import defaultdict
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

from ..phdstore import Store
from ..system import BenchError, Command, failure_of, run
from .cluster import MASTER, WORKER_HOSTS, WORKERS, Cluster, address_of
from .laboratory import Laboratory
from .patterns import COUNT, ONTOLOGY, TYPE, Pattern, Triple
from .records import Record, Run, read_records, write_workload

OWNED = ("<urn:two-hop:part>", "<urn:two-hop:this>")
TRIALS = 5

Facts = dict[str, list[str]]  # what bench-partition prints, by the first word of each line


def read_facts(output: bytes) -> Facts:
    facts: Facts = defaultdict(list)
    for kind, value in (line.split() for line in output.decode().splitlines()):
        facts[kind].append(value.replace(f"<{ONTOLOGY}", "ub:").rstrip(">"))
    return facts


def may_be_hub(pattern: Pattern, vertex: str, facts: Facts) -> bool:
    return all(o in facts["hub-class"] if p == TYPE
               else p in facts["hub-subject" if s == vertex else "hub-object"]
               for s, p, o in pattern.triples if vertex in (s, o))


def may_be_literal(pattern: Pattern, vertex: str, facts: Facts) -> bool:
    return all(s != vertex and p in facts["literal-object"]
               for s, p, o in pattern.triples if vertex in (s, o))


def is_within_reach(pattern: Pattern, core: str, facts: Facts) -> bool:
    """Whether the owner of the core's value holds every triple of a match."""
    edges = [(s, o) for s, p, o in pattern.triples if p != TYPE]
    near = {end for edge in edges if core in edge for end in edge}
    expanded = {vertex for vertex in near if not may_be_literal(pattern, vertex, facts)
                and (vertex == core or not may_be_hub(pattern, vertex, facts))}
    return core in expanded and all(expanded.intersection(edge) for edge in edges)


def gini(sizes: Sequence[int]) -> float:
    return sum(abs(a - b) for a in sizes for b in sizes) / (2 * len(sizes) * sum(sizes))


@dataclass
class TwoHop:
    laboratory: Laboratory
    cluster: Cluster
    folder: Path

    def store(self, name: str, workers: int) -> Store:
        return replace(self.laboratory.bench.blank, folder=self.folder / name, workers=workers)

    @property
    def parts(self) -> list[Store]:
        return [self.store(f"part-{part}", 1) for part in range(WORKERS)]

    def load_parts(self) -> float:
        """Each on its host, side by side."""
        files = [part.folder.with_suffix(".nt") for part in self.parts]
        commands = [self.cluster.on(host, part.command("phd-load", file, "--workers", "1"))
                    for host, part, file in zip(WORKER_HOSTS, self.parts, files)]
        start = time.perf_counter()
        loaders = [subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
                   for command in commands]
        errors = [loader.communicate()[1] for loader in loaders]
        seconds = time.perf_counter() - start
        for command, loader, error, file in zip(commands, loaders, errors, files):
            if loader.returncode != 0:
                raise failure_of(command, error)
            file.unlink()
        return seconds

    def load_for_semi_joins(self) -> Store:
        """Each triple once, on the host that owns its subject."""
        store = self.store("owned", WORKERS)
        files = sorted(self.folder.glob("owned-*.nt"))
        run(store.command("phd-load", *files, "--workers", str(WORKERS), "--placement", "local"))
        for file in files:
            file.unlink()
        store.admin("config", "adapt", "off")
        return store

    def ask_parts(self, workload: Sequence[Pattern]) -> list[Record]:
        with ExitStack() as servers:
            for host, part in zip(WORKER_HOSTS, self.parts):
                command: Command = [part.programs / "bench-two-hop", "serve", part.folder, address_of(host)]
                server = servers.enter_context(subprocess.Popen(self.cluster.on(host, command),
                                                                stdout=subprocess.PIPE))
                servers.callback(server.kill)
                if not server.stdout or not server.stdout.readline():
                    raise BenchError(f"the server of {part.folder} did not start")
            command = [self.laboratory.programs / "bench-two-hop", "ask",
                       write_workload(self.folder / "workload", workload), *map(address_of, WORKER_HOSTS)]
            output = run(self.cluster.on(MASTER, command)).stdout
        return read_records(output, len(workload))

    def choose_cores(self, workload: Sequence[Pattern], facts: Facts) -> dict[tuple[Triple, ...], int]:
        """For each shape within reach, the number of the vertex that proves fastest as its core."""
        examples = {pattern.shape: pattern for pattern in workload}.values()
        choices = [(pattern, number) for pattern in examples for number, core in enumerate(pattern.vertices)
                   if is_within_reach(pattern, core, facts)]
        records = self.ask_parts([anchored(*choice) for choice in choices] * TRIALS)
        best = [min(each.nanoseconds for each in records[i::len(choices)]) for i in range(len(choices))]
        slowest_first = sorted(zip(best, choices), key=lambda trial: -trial[0])
        return {pattern.shape: number for _, (pattern, number) in slowest_first}

    def answer(self, workload: Sequence[Pattern], cores: dict[tuple[Triple, ...], int],
               owned: Store) -> list[Record]:
        """No query changes anything, so those of each kind can run together."""
        near = iter(self.ask_parts([anchored(each, cores[each.shape])
                                    for each in workload if each.shape in cores]))
        far = iter(self.laboratory.replay(owned, [each for each in workload if each.shape not in cores]))
        return [next(near if each.shape in cores else far) for each in workload]

    def measure(self) -> Run:
        laboratory = self.laboratory
        if not (laboratory.programs / "bench-partition").exists():
            raise BenchError("2-hop needs METIS: run scripts/install-packages bench, and then cmake again")
        self.folder.mkdir()
        facts = read_facts(run([laboratory.programs / "bench-partition", laboratory.bench.data, self.folder,
                                str(WORKERS)]).stdout)
        start_up = {"partitioning": float(facts["seconds"][0]), "loading": self.load_parts()}
        owned = self.load_for_semi_joins()
        originals = list(laboratory.original_patterns.values())
        counting = [replace(each, projection=COUNT) for each in originals]
        cores = self.choose_cores([*laboratory.workload, *counting], facts)

        before = laboratory.interface_bytes()
        records = self.answer(laboratory.workload, cores, owned)
        interface_bytes = laboratory.interface_bytes() - before
        full_answers = self.answer(originals, cores, owned)
        sizes, triples = [int(size) for size in facts["triples"]], owned.triples()
        summed = [each._replace(rows=1) for each in records]  # each part gave a row with its own count
        return Run(summed, triples, sum(sizes) / triples - 1, gini(sizes), interface_bytes, full_answers,
                   start_up)


def anchored(pattern: Pattern, core: int) -> Pattern:
    """Only the owner of the core's value then finds a match."""
    return pattern.with_triple((pattern.vertices[core], *OWNED))
