"""SemiJoin, reactive, proactive and 2-hop on one workload (the paper's sections 7.1, 7.3, 7.4 and 7.6)."""
import statistics
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

from ..report import Section, figure, table, targets
from .. import plots
from .cluster import Cluster
from .laboratory import SYSTEMS, Laboratory
from .patterns import names_of
from .records import Run, disagreements
from .two_hop import TwoHop

CURVE_POINTS = 100
MEGA = 1e6
# The interfaces also carry headers, acknowledgements, requests for rows, and the start of MPI.
MOST_OVERHEAD_A_QUERY = 40_000
MOST_OVERHEAD_SHARE = 0.25


def measure(laboratory: Laboratory, cluster: Cluster) -> dict[str, Run]:
    start_up = laboratory.remembered("load", lambda: laboratory.load_over_links(cluster)).start_up
    runs = {name: replace(laboratory.run(settings, with_originals=True), start_up=start_up)
            for name, settings in SYSTEMS.items()}
    two_hop = TwoHop(laboratory, cluster, laboratory.scratch / "two-hop")
    return {**runs, "2-hop": laboratory.remembered("2-hop", two_hop.measure)}


def start_up_seconds(run: Run) -> float:
    return sum(run.start_up.values())


def total_seconds(run: Run) -> float:
    return start_up_seconds(run) + run.seconds


def join_bytes(run: Run) -> int:
    return sum(each.join_bytes for each in run.records)


def converged_milliseconds(run: Run) -> float:
    return statistics.mean(run.records[i].nanoseconds for i in run.converged) / MEGA


def silent_percent(run: Run) -> float:
    return 100 * statistics.mean(run.records[i].join_bytes == 0 for i in run.converged)


def milliseconds_by_name(run: Run, names: Sequence[str]) -> dict[str, float]:
    times = defaultdict(list)
    for i in run.converged:
        times[names[i]].append(run.records[i].nanoseconds / MEGA)
    return {name: statistics.mean(times[name]) for name in sorted(times)}


def curve(run: Run, offset: float) -> plots.Points:
    """Thousands of queries, and seconds."""
    seconds = [0, *run.cumulative_seconds()]
    step = max(len(run.records) // CURVE_POINTS, 1)
    return [(count / 1000, offset + seconds[count]) for count in range(0, len(seconds), step)]


FIGURES: dict[str, Callable[[Run], str]] = {
    "partitioning, s": lambda run: figure(run.start_up.get("partitioning")),
    "loading, with statistics, s": lambda run: figure(run.start_up["loading"]),
    "answering, s": lambda run: figure(sum(each.nanoseconds for each in run.records) / 1e9),
    "adapting, s": lambda run: figure(sum(each.adapting_nanoseconds for each in run.records) / 1e9),
    "**in all, s**": lambda run: f"**{figure(total_seconds(run))}**",
    "redistributions": lambda run: f"{sum(each.redistributed for each in run.records):,}",
    "a query after convergence, ms": lambda run: figure(converged_milliseconds(run)),
    "of those, with no join bytes": lambda run: f"{silent_percent(run):.1f}%",
    "`join_bytes`, MB": lambda run: figure(join_bytes(run) / MEGA),
    "between workers, by the interfaces, MB": lambda run: figure(run.interface_bytes / MEGA),
    "replication ratio": lambda run: figure(run.replication),
    "Gini coefficient": lambda run: f"{run.gini:.4f}",
}


def find_faults(laboratory: Laboratory, runs: dict[str, Run]) -> list[str]:
    faults = disagreements(runs)
    semi_join = runs["SemiJoin"]
    for query, answer in zip(laboratory.originals, semi_join.full_answers, strict=True):
        if answer.rows != query.rows:
            faults.append(f"{query.name} gave {answer.rows} rows, not {query.rows}")
    miscounted = [name for name, run in runs.items() if run.interface_bytes < join_bytes(run)]
    most = join_bytes(semi_join) * (1 + MOST_OVERHEAD_SHARE) + MOST_OVERHEAD_A_QUERY * laboratory.queries
    miscounted += ["SemiJoin"] * (semi_join.interface_bytes > most)
    return faults + [f"the interfaces do not bear out the join bytes of {name}" for name in miscounted]


def judge(runs: dict[str, Run]) -> str:
    proactive = runs["proactive"]
    gain = converged_milliseconds(runs["SemiJoin"]) / converged_milliseconds(proactive)

    def fastest(name: str, seconds: Callable[[Run], float]) -> tuple[str, str, bool]:
        rival = min(runs.keys() - {"proactive"}, key=lambda other: seconds(runs[other]))
        return (name, f"{figure(seconds(proactive))} s; {rival} {figure(seconds(runs[rival]))} s",
                seconds(proactive) < seconds(runs[rival]))

    return targets([
        ("after convergence, 95% of queries send no join bytes", f"{silent_percent(proactive):.1f}%",
         silent_percent(proactive) >= 95),
        ("after convergence, 10 times as fast as SemiJoin", f"{figure(gain)} times", gain >= 10),
        fastest("proactive is the fastest, start-up included as in the paper", total_seconds),
        fastest("proactive is the fastest, start-up left out", lambda run: run.seconds),
        ("Gini coefficient under 0.05", f"{proactive.gini:.4f}", proactive.gini < 0.05)])


def compare(laboratory: Laboratory, cluster: Cluster) -> Section:
    runs = measure(laboratory, cluster)
    rows = ([name, *map(show, runs.values())] for name, show in FIGURES.items())
    section = Section([laboratory.describe(runs["SemiJoin"]), judge(runs), table(["", *runs], rows)],
                      find_faults(laboratory, runs))

    curves = {name: curve(run, start_up_seconds(run)) for name, run in runs.items()}
    first_tenth = {name: points[:len(points) // 10 + 1] for name, points in curves.items()}
    plots.add(section, "cumulative", "Cumulative time over the workload",
              plots.lines("cumulative time with start-up, s", "thousands of queries", curves),
              plots.lines("the first tenth, s", "thousands of queries", first_tenth))
    plots.add(section, "costs", "Start-up time, replication ratio and Gini coefficient",
              plots.bars("start-up, s", "", {name: start_up_seconds(run) for name, run in runs.items()}),
              plots.bars("replication ratio", "", {name: run.replication for name, run in runs.items()}),
              plots.bars("Gini coefficient", "", {name: run.gini for name, run in runs.items()}))

    names = names_of(laboratory.workload, laboratory.original_patterns)
    times = {system: milliseconds_by_name(run, names) for system, run in runs.items()}
    plots.add(section, "queries", "Each query after convergence",
              plots.grouped_bars("a query after convergence, ms", times))
    section.blocks.append(table(["ms", *runs, "SemiJoin / proactive"], (
        [name, *(figure(each[name]) for each in times.values()), figure(slow / times["proactive"][name])]
        for name, slow in times["SemiJoin"].items())))
    return section
