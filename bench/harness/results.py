"""What a run measured. None stands for a part that was left out."""
from dataclasses import dataclass, field

from .lubm import Query

MEMORY_LIMIT_MIB = 256


@dataclass(frozen=True)
class Load:
    seconds: float
    disk_bytes: int


@dataclass(frozen=True)
class QueryTimes:
    """Medians, in milliseconds."""
    query: Query
    unadapted: float
    adapted: float
    adapted_mode: str
    peer: float | None


@dataclass
class Results:
    universities: int
    workers: int
    triples: int
    load: Load
    peer_load: Load | None = None
    bounded_seconds: float | None = None
    bounded_peak_bytes: int | None = None
    process_milliseconds: float | None = None
    idle_share: float | None = None
    queries: list[QueryTimes] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
