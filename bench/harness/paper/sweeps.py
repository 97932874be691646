"""The proactive system as one thing varies (the paper's sections 7.2, 7.4 and 7.6)."""
from collections.abc import Mapping, Sequence

from ..report import Section, figure, table
from .. import plots
from .laboratory import AS_IN_PAPER, SYSTEMS, Laboratory
from .records import Run, disagreements

NEVER = "1000000"  # more values than a workload has
BLUE = plots.COLOURS[2:3]


def sweep(laboratory: Laboratory, section: Section, key: str, values: Sequence[str],
          others: Mapping[str, str]) -> dict[str, Run]:
    runs = {"∞" if value == NEVER else value: laboratory.run({**AS_IN_PAPER, **others, key: value})
            for value in values}
    plots.add(section, key, f"Time and replication by {key}",
              plots.bars("the workload, s", key, {name: run.seconds for name, run in runs.items()}, BLUE),
              plots.bars("replication ratio", key, {name: run.replication for name, run in runs.items()},
                         BLUE))
    return {f"{key} {name}": run for name, run in runs.items()}


def settings(laboratory: Laboratory) -> Section:
    section = Section()
    runs = {
        **sweep(laboratory, section, "frequency-threshold", ["1", "3", "10", "30", "100"],
                {"proactivity-threshold": NEVER}),
        **sweep(laboratory, section, "proactivity-threshold", ["1", "3", "10", "30", NEVER], {}),
        **sweep(laboratory, section, "max-replication", ["0", "0.25", "0.5", "1", "2"], {})}
    section.blocks.insert(0, laboratory.describe(next(iter(runs.values()))))
    section.faults = disagreements(runs)
    return section


def growth(laboratories: Sequence[Laboratory]) -> Section:
    sizes = [{name: laboratory.run(SYSTEMS[name]) for name in ("SemiJoin", "proactive")}
             for laboratory in laboratories]
    section = Section([f"Up to {laboratories[-1].describe(sizes[-1]['proactive'])}"],
                      [fault for runs in sizes for fault in disagreements(runs)])
    curves = {name: [(runs[name].triples / 1e6, runs[name].seconds) for runs in sizes] for name in sizes[0]}
    plots.add(section, "growth", "The workload's time as the data grows",
              plots.lines("the workload, s", "millions of triples", curves, True, plots.COLOURS[::2]))
    section.blocks.append(table(["universities", "SemiJoin, s", "proactive, s", "replication", "Gini"], (
        [str(laboratory.bench.universities), *(figure(run.seconds) for run in runs.values()),
         figure(runs["proactive"].replication), f"{runs['proactive'].gini:.4f}"]
        for laboratory, runs in zip(laboratories, sizes))))
    return section
