"""What each process of the server holds between two rounds, and whether that grows."""
import os
import re
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from ..system import anonymous_bytes
from .findings import Fault, Findings

MIB = 2**20
LAST_ROUNDS = 2
DESCRIPTOR_SLACK = 2
THREAD_SLACK = 4
MEMORY_SLACK = 8 * MIB
MOST_STEADY_GROWTH = 0.1
MOST_GROWTH = 0.5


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


def is_sanitized(pid: int) -> bool:
    return bool(re.search(r"/lib[at]san\.so", Path(f"/proc/{pid}/maps").read_text()))


def count_grows(amounts: Sequence[int], slack: int) -> bool:
    return min(amounts[-LAST_ROUNDS:]) > max(amounts[:len(amounts) // 2]) + slack


def memory_grows(amounts: Sequence[int]) -> bool:
    """The allocator keeps what the busiest moment needed, in rare steps; a leak adds to every round."""
    half = len(amounts) // 2
    early, steps = max(amounts[:half]), [after - before for before, after in pairwise(amounts[half - 1:])]
    return (statistics.median(steps) * len(steps) > MOST_STEADY_GROWTH * early + MEMORY_SLACK
            or count_grows(amounts, int(MOST_GROWTH * early) + MEMORY_SLACK))


def judge_growth(rounds: Sequence[Sequence[Holdings]], sanitized: bool, findings: Findings) -> None:
    """Most of the memory of a sanitized program is the sanitizer's own."""
    for process, history in enumerate(zip(*rounds)):
        for fault in history[0].amounts:
            amounts = [holdings.amounts[fault] for holdings in history]
            if fault is Fault.MEMORY:
                grows = not sanitized and memory_grows(amounts)
            elif fault is Fault.THREADS:  # idle ones linger, as many as the round's last moments needed
                early = max(amounts[:len(amounts) // 2])
                grows = count_grows(amounts, int(MOST_GROWTH * early) + THREAD_SLACK)
            else:
                grows = count_grows(amounts, DESCRIPTOR_SLACK)
            if grows:
                findings.fail(fault, f"process {process} held {amounts}")
