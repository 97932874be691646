"""A master and its workers, each on a host of scripts/netns-cluster, with capped links."""
import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from ..system import PROJECT, Command, run

SCRIPT = PROJECT / "scripts/netns-cluster"
WORKERS = 4
RATE = "80mbit"
MASTER = 0
WORKER_HOSTS = range(1, WORKERS + 1)


def address_of(host: int) -> str:
    return f"10.77.0.{host + 1}"


@dataclass(frozen=True)
class Cluster:
    folder: Path

    @property
    def hostfile(self) -> Path:
        return self.folder / "hosts"

    def on(self, host: int, command: Command) -> Command:
        return [SCRIPT, "run", self.folder, f"host{host}", *command]

    def bytes_between_workers(self) -> int:
        """So far, by the interfaces' own counters: what the workers sent, less what the master received."""
        def counters(host: int) -> dict[str, dict[str, int]]:
            shown = run(self.on(host, ["ip", "-json", "-statistics", "link", "show", "e0"])).stdout
            return dict(json.loads(shown)[0]["stats64"])

        return sum(counters(host)["tx"]["bytes"] for host in WORKER_HOSTS) - counters(MASTER)["rx"]["bytes"]


@contextmanager
def running(folder: Path) -> Iterator[Cluster]:
    run([SCRIPT, "up", folder, str(WORKERS + 1), RATE])
    try:
        yield Cluster(folder)
    finally:
        run([SCRIPT, "down", folder])
