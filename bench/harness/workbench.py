"""What the parts of a run share. Each thing is made once, when a part first needs it."""
import os
import statistics
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from . import lubm, virtuoso
from .phdstore import Store
from .system import describe_machine, say

LOADS = 3


@dataclass(frozen=True)
class Loaded:
    store: Store
    triples: int
    seconds: float
    disk_bytes: int


@dataclass
class Workbench:
    blank: Store  # its folder is in the scratch folder of the whole run
    shared: Path
    universities: int
    with_peer: bool
    peer_stack: ExitStack = field(default_factory=ExitStack)

    @property
    def setting(self) -> str:
        return f"LUBM-{self.universities}, {self.blank.workers} workers"

    def describe(self) -> str:
        return f"{self.setting}, {self.loaded.triples:,} triples. {describe_machine()}."

    def store_in(self, folder: Path) -> Store:
        return replace(self.blank, folder=folder / "store")

    @cached_property
    def queries(self) -> list[lubm.Query]:
        return lubm.read_queries(self.shared, self.universities)

    def query(self, name: str) -> lubm.Query:
        return next(query for query in self.queries if query.name == name)

    @cached_property
    def data(self) -> Path:
        return lubm.unpack(self.shared, self.universities, self.blank.folder.parent)

    @cached_property
    def loaded(self) -> Loaded:
        say("loading PHD-Store")
        seconds = statistics.median(self.blank.load(self.data) for _ in range(LOADS))
        return Loaded(self.blank, self.blank.triples(), seconds, self.blank.disk_bytes())

    @cached_property
    def peer(self) -> virtuoso.Virtuoso | None:
        """Loaded, and running until `peer_stack` is closed."""
        if not self.with_peer:
            return None
        say("starting and loading Virtuoso")
        peer = self.peer_stack.enter_context(virtuoso.running(self.blank.folder.parent, self.blank.workers))
        peer.load(self.data)
        os.sync()
        return peer
