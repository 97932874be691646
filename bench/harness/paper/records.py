"""What a system did with a workload."""
import json
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

from ..system import BenchError, say
from .patterns import Pattern


class Record(NamedTuple):
    """One query, as bench/cluster/client.c prints it."""
    rows: int
    checksum: int
    nanoseconds: int
    adapting_nanoseconds: int
    join_bytes: int
    other_bytes: int
    redistributed: int


@dataclass
class Run:
    records: list[Record]
    triples: int
    replication: float
    gini: float
    interface_bytes: int = 0  # between workers
    full_answers: list[Record] = field(default_factory=list)  # of the original queries, afterwards
    start_up: dict[str, float] = field(default_factory=dict)  # seconds, by step

    def cumulative_seconds(self) -> list[float]:
        return list(accumulate((each.nanoseconds + each.adapting_nanoseconds) / 1e9 for each in self.records))

    @property
    def seconds(self) -> float:
        return self.cumulative_seconds()[-1]

    @property
    def converged(self) -> range:
        """The last half of the workload."""
        return range(len(self.records) // 2, len(self.records))


def write_workload(path: Path, workload: Sequence[Pattern]) -> Path:
    path.write_text("".join(f"{pattern.text}\n" for pattern in workload))
    return path


def read_records(output: bytes, expected: int) -> list[Record]:
    records = [Record(*map(int, line.split())) for line in output.splitlines()]
    if len(records) != expected:
        raise BenchError(f"{len(records)} of {expected} queries were answered")
    return records


def remembered(folder: Path, name: str, measure: Callable[[], Run]) -> Run:
    """Measures and saves it, unless the folder has it."""
    path = folder / f"{name}.json"
    if not path.exists():
        say(f"measuring {name}")
        path.write_text(json.dumps(asdict(measure())))
    saved = json.loads(path.read_text())
    lists = {key: [Record(*each) for each in saved[key]] for key in ("records", "full_answers")}
    return Run(**{**saved, **lists})


def disagreements(runs: dict[str, Run]) -> list[str]:
    """Compares every count, and the rows of the original queries, with those of the first run."""
    (first, model), *others = runs.items()
    faults = []
    for name, other in others:
        pairs = [*zip(model.records, other.records, strict=True),
                 *zip(model.full_answers, other.full_answers, strict=True)]
        lines = [n for n, (a, b) in enumerate(pairs, 1) if (a.rows, a.checksum) != (b.rows, b.checksum)]
        if lines:
            faults.append(f"{name} and {first} differ in {len(lines)} answers, first in query {lines[0]}")
    return faults
