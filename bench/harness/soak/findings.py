"""What the clients saw."""
import threading
from collections import Counter
from enum import Enum

from ..system import say

SHOWN_OF_A_KIND = 3
SHOWN_TEXT = 2000


class Fault(Enum):
    WRONG = "a wrong answer"
    HALF = "half an update"
    LOST = "a lost update"
    CUT = "a cut result that looks complete"
    ERROR = "an unexpected error"
    MEMORY = "growing memory"
    DESCRIPTORS = "growing descriptors"
    THREADS = "growing threads"
    CHECK = "a failed check"
    EXIT = "a bad exit"
    IDLE = "an event that never happened"


class Event(Enum):
    """A soak in which one of these never happens has not tested it."""
    ANSWER = "right answers"
    STATE = "whole states read"
    UPDATE = "acknowledged updates"
    UPLOAD = "Graph Store writes"
    UNDONE = "writes that failed half way"
    CANCELLED = "cancellations"
    TIMEOUT = "timeouts"
    BROKEN = "streams that the server broke"
    SLOW = "large results read slowly"
    DROPPED = "dropped connections"
    REDISTRIBUTED = "patterns redistributed"
    EVICTED = "patterns evicted"


class Findings:
    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.events: Counter[Event] = Counter()
        self.faults: Counter[Fault] = Counter()

    def count(self, event: Event, times: int = 1) -> None:
        with self.lock:
            self.events[event] += times

    def fail(self, fault: Fault, detail: str) -> None:
        with self.lock:
            self.faults[fault] += 1
            if self.faults[fault] <= SHOWN_OF_A_KIND:
                say(f"{fault.value}: {detail[:SHOWN_TEXT]}")
