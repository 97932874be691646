"""A phd-server of our own, on a free port of loopback."""
import re
import signal
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from .endpoint import LOOPBACK
from .phdstore import Store
from .system import children, failure_of

START_SECONDS = 60
STOP_SECONDS = 60


@dataclass(frozen=True)
class Server:
    process: subprocess.Popen[bytes]
    port: int
    log: Path

    def ranks(self) -> list[int]:
        """The ids of the processes that hold the store: one, unless it runs under --mpi."""
        return sorted(rank for mpirun in children(self.process.pid) for rank in children(mpirun)) or [
            self.process.pid]


def stop(process: subprocess.Popen[bytes], how: signal.Signals = signal.SIGTERM) -> int:
    """Gives the exit status."""
    process.send_signal(how)
    try:
        return process.wait(STOP_SECONDS)
    except subprocess.TimeoutExpired:
        process.kill()
        return process.wait()


@contextmanager
def serving(store: Store, *options: str) -> Iterator[Server]:
    log = store.folder.with_suffix(".log")
    command = store.command("phd-server", "--listen", f"{LOOPBACK}:0", *options)
    with log.open("wb") as output:
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=output, stderr=output)
    try:
        deadline = time.monotonic() + START_SECONDS
        while not (ready := re.search(rb"listening on http://\S+:(\d+)\n", log.read_bytes())):
            if process.poll() is not None or time.monotonic() > deadline:
                raise failure_of(command, log.read_bytes())
            time.sleep(0.01)
        yield Server(process, int(ready[1]), log)
    finally:
        stop(process)
