"""What each process of the server holds between two rounds, and whether that grows."""
import os
from collections.abc import Sequence
from dataclasses import dataclass

from ..system import anonymous_bytes
from .findings import Fault, Findings

MIB = 2**20
LAST_ROUNDS = 2
# What the end of a soak may hold beyond its first half, as a factor and a number: pools and the allocator
# keep what the busiest moment needed.
SLACK = {Fault.MEMORY: (1.1, 4 * MIB), Fault.DESCRIPTORS: (1, 2), Fault.THREADS: (1, 4)}


@dataclass(frozen=True)
class Holdings:
    amounts: dict[Fault, int]

    def __str__(self) -> str:
        return (f"{self.amounts[Fault.MEMORY] / MIB:.1f} MiB, {self.amounts[Fault.DESCRIPTORS]} descriptors, "
                f"{self.amounts[Fault.THREADS]} threads")


def holdings_of(pid: int) -> Holdings:
    return Holdings({Fault.MEMORY: anonymous_bytes(pid),
                     Fault.DESCRIPTORS: len(os.listdir(f"/proc/{pid}/fd")),
                     Fault.THREADS: len(os.listdir(f"/proc/{pid}/task"))})


def judge_growth(rounds: Sequence[Sequence[Holdings]], findings: Findings) -> None:
    for process, history in enumerate(zip(*rounds)):
        for fault, (factor, extra) in SLACK.items():
            amounts = [holdings.amounts[fault] for holdings in history]
            if min(amounts[-LAST_ROUNDS:]) > factor * max(amounts[:len(amounts) // 2]) + extra:
                findings.fail(fault, f"process {process} held {amounts}")
