"""The parts of bench/run that write docs/paper.md."""
import argparse
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from ..phdstore import Store
from ..report import Section
from ..workbench import Workbench
from . import cluster, patience, sweeps, systems
from .laboratory import Laboratory

# Sweeps make many runs, so each has a tenth of the queries; that of the settings a tenth of the data too.
SWEEP_SHARE = 10
GROWTH_TENTHS = (1, 4, 7, 10)


def resized(laboratory: Laboratory, universities: int, generated: bool) -> Laboratory:
    scratch = Path(tempfile.mkdtemp(dir=laboratory.scratch))
    bench = laboratory.bench
    bench = replace(bench, universities=max(universities, 1), blank=bench.store_in(scratch))
    return replace(laboratory, bench=bench, scratch=scratch, generated=generated,
                   queries=max(laboratory.queries // SWEEP_SHARE, 1))


def on_one_machine(laboratory: Laboratory) -> Laboratory:
    return replace(laboratory, cluster=None, scratch=Path(tempfile.mkdtemp(dir=laboratory.scratch)))


def part(experiment: Callable[[Laboratory, cluster.Cluster], Section]
         ) -> Callable[[Workbench, Store, argparse.Namespace], Section]:
    def run(bench: Workbench, store: Store, options: argparse.Namespace) -> Section:
        scratch = store.folder.parent
        records = options.records or bench.blank.folder.with_name("records")
        records.mkdir(parents=True, exist_ok=True)
        with cluster.running(scratch / "cluster") as hosts:
            section = experiment(Laboratory(bench, scratch, records, options.workload, hosts), hosts)
        return replace(section, page="paper.md")

    return run


PARTS = {
    "systems": part(systems.compare),
    "patience": part(lambda lab, _: patience.compare(
        {"slow links": lab, "one machine": on_one_machine(lab)})),
    "settings": part(lambda lab, _: sweeps.settings(
        resized(lab, lab.bench.universities // SWEEP_SHARE, False))),
    "growth": part(lambda lab, _: sweeps.growth(
        [resized(lab, lab.bench.universities * tenths // 10, True) for tenths in GROWTH_TENTHS])),
}
