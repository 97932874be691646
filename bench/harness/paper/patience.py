"""Whether adapting with the default settings ever hurts."""
from ..report import Section, figure, table, targets
from .. import plots
from .laboratory import SYSTEMS, Laboratory
from .records import disagreements
from .systems import curve

MOST_LOSS = 1.25
SETTINGS: dict[str, dict[str, str]] = {
    "adapt off": SYSTEMS["SemiJoin"], "patience 0": SYSTEMS["proactive"], "defaults": {}}


def compare(laboratories: dict[str, Laboratory]) -> Section:
    section = Section()
    rows, verdicts, panels = [], [], []
    for place, laboratory in laboratories.items():
        runs = {name: laboratory.run(settings, with_originals=True) for name, settings in SETTINGS.items()}
        section.faults += disagreements(runs)
        sums = [run.cumulative_seconds() for run in runs.values()]
        for count in (laboratory.queries // 100, laboratory.queries // 10, laboratory.queries):
            *rivals, default = (seconds[max(count - 1, 0)] for seconds in sums)
            loss = default / min(rivals)
            rows.append([place, f"{count:,}", *map(figure, [*rivals, default, loss])])
        verdicts.append((f"{place}: the whole workload within 25% of the better", f"{figure(loss)} times",
                         loss <= MOST_LOSS))
        panels.append(plots.lines(f"{place}: cumulative time, s", "thousands of queries",
                                  {name: curve(run, 0) for name, run in runs.items()},
                                  colours=[plots.COLOURS[i] for i in (0, 2, 3)]))
    section.blocks += [
        laboratory.describe(runs["defaults"]), targets(verdicts),
        table(["", "queries", "`adapt off`, s", "`patience` 0, s", "defaults, s", "defaults / better"], rows)]
    plots.add(section, "patience", "Cumulative time with and without patience", *panels)
    return section
