"""The project's targets for speed and size, and whether a run meets them."""
from collections.abc import Iterator
from dataclasses import dataclass

from .results import MEMORY_LIMIT_MIB, Results

TARGET_UNIVERSITIES = 100
TARGET_WORKERS = 2
JOIN_QUERIES = ("q02", "q09", "qs")


@dataclass(frozen=True)
class Verdict:
    target: str
    measured: str
    holds: bool


def load_verdicts(results: Results) -> Iterator[Verdict]:
    if results.peer_load:
        ratio = results.peer_load.seconds / results.load.seconds
        yield Verdict("loads at least 10 times as fast as Virtuoso", f"{ratio:.1f} times", ratio >= 10)
    size = results.load.disk_bytes / results.triples
    yield Verdict("takes at most 14 bytes a triple on disk", f"{size:.1f} bytes", size <= 14)
    if results.bounded_seconds is not None and results.bounded_peak_bytes is not None:
        bounded = f"with `--memory {MEMORY_LIMIT_MIB}M`, a load"
        peak = results.bounded_peak_bytes / 2**20
        yield Verdict(f"{bounded} stays within that", f"{peak:.0f} MiB", peak <= MEMORY_LIMIT_MIB)
        ratio = results.bounded_seconds / results.load.seconds
        yield Verdict(f"{bounded} takes at most twice as long", f"{ratio:.2f} times", ratio <= 2)


def query_verdicts(results: Results) -> Iterator[Verdict]:
    for times in results.queries:
        name, form = times.query.name, times.query.form
        is_target = name in JOIN_QUERIES if form == "COUNT" else name.startswith("a")
        if is_target and times.peer is not None:
            ratio = times.peer / times.unadapted
            target = f"{name}, {form} form, `--no-adapt`: at least as fast as Virtuoso"
            yield Verdict(target, f"{ratio:.2f} times", ratio >= 1)


def verdicts(results: Results) -> Iterator[Verdict]:
    yield from load_verdicts(results)
    yield from query_verdicts(results)
    if (milliseconds := results.process_milliseconds) is not None:
        target = "a whole `phd-query` process for q01 takes under 20 ms"
        yield Verdict(target, f"{milliseconds:.1f} ms", milliseconds < 20)
    if (share := results.idle_share) is not None:
        yield Verdict("an idle MPI rank uses under 2% of a core", f"{share:.1%}", share < 0.02)
    if results.queries:
        measured = f"{len(results.faults)} faults in {len(results.queries)} queries and forms"
        yield Verdict("every answer is right", measured, not results.faults)
