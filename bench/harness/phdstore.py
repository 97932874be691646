"""PHD-Store, driven through its programs."""
import json
import os
import resource
import shutil
import subprocess
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from .lubm import Query
from .system import BenchError, Command, anonymous_bytes, children, cpu_seconds, failure_of, run

SAMPLE_SECONDS = 0.005
SETTLE_SECONDS = 2
IDLE_SECONDS = 5
RUNS_TO_ADAPT = 8
ROUNDS_TO_ADAPT = 16


@dataclass(frozen=True)
class Stats:
    milliseconds: float
    mode: str
    rows: int


@dataclass(frozen=True)
class Usage:
    seconds: float
    cpu_seconds: float
    peak_bytes: int  # the highest anonymous resident memory that was seen


def cpu_seconds_of_children() -> float:
    """Of those that have ended and been waited for."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def read_stats(errors: bytes) -> list[Stats]:
    lines = [json.loads(line) for line in errors.splitlines() if line.startswith(b"{")]
    return [Stats(line["ms"], line["mode"], line["rows"]) for line in lines]


@dataclass(frozen=True)
class Store:
    programs: Path
    folder: Path
    workers: int

    def command(self, program: str, *arguments: str | Path) -> Command:
        return [self.programs / program, self.folder, *arguments]

    def admin(self, action: str, *arguments: str) -> bytes:
        return run([self.programs / "phd-admin", action, self.folder, *arguments]).stdout

    def prepare_load(self, data: Path, *options: str) -> Command:
        """Removes the store, and gives the command that loads it afresh."""
        shutil.rmtree(self.folder, ignore_errors=True)
        os.sync()
        return self.command("phd-load", data, "--workers", str(self.workers), *options)

    def load(self, data: Path) -> float:
        command = self.prepare_load(data)
        start = time.perf_counter()
        run(command)
        return time.perf_counter() - start

    def watch_load(self, data: Path, *options: str, stdin: IO[bytes] | None = None) -> Usage:
        command = self.prepare_load(data, *options)
        start, cpu_start, peak = time.perf_counter(), cpu_seconds_of_children(), 0
        with tempfile.TemporaryFile() as output:
            with subprocess.Popen(command, stdin=stdin, stdout=output, stderr=output) as loader:
                while loader.poll() is None:
                    peak = max(peak, anonymous_bytes(loader.pid))
                    time.sleep(SAMPLE_SECONDS)
            seconds = time.perf_counter() - start
            if loader.returncode != 0:
                output.seek(0)
                raise failure_of(command, output.read())
        return Usage(seconds, cpu_seconds_of_children() - cpu_start, peak)

    def triples(self) -> int:
        return int(json.loads(self.admin("info", "--json"))["triples"])

    def disk_bytes(self) -> int:
        return sum(path.stat().st_size for path in self.folder.rglob("*") if path.is_file())

    def repeat(self, query: Query, times: int) -> list[Stats]:
        return self.run_workload([query.text] * times)

    def run_workload(self, texts: Sequence[str], *options: str) -> list[Stats]:
        """Runs them in one process, which writes no results."""
        workload = self.folder.with_suffix(".workload")
        workload.write_text("".join(f"{text}\n" for text in texts))
        return read_stats(run(self.command("phd-query", "--workload", workload, *options)).stderr)

    def adapt_to(self, query: Query) -> None:
        """Forgets all other queries, and repeats this one until it runs in parallel or patience ends."""
        self.admin("evict")
        for _ in range(ROUNDS_TO_ADAPT):
            if self.repeat(query, RUNS_TO_ADAPT)[-1].mode == "parallel":
                return

    def timed_process(self, query: Query, *options: str) -> tuple[bytes, float]:
        """Its output, and its milliseconds."""
        start = time.perf_counter()
        output = run(self.command("phd-query", query.text, *options)).stdout
        return output, (time.perf_counter() - start) * 1000

    def leave_page_cache(self) -> None:
        os.sync()
        for path in self.folder.rglob("*.mdb"):
            with path.open("rb") as file:
                os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)

    def idle_share(self) -> float:
        """The most of a core that any rank uses while nobody reads the results of a query under --mpi."""
        command = self.command("phd-query", "SELECT * { ?s ?p ?o }", "--mpi", "--no-adapt")
        with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE) as launcher:
            if not launcher.stdout or not launcher.stdout.read(1):
                raise BenchError("phd-query --mpi gave no results")
            time.sleep(SETTLE_SECONDS)
            ranks = [rank for mpirun in children(launcher.pid) for rank in children(mpirun)]
            if len(ranks) != self.workers + 1:
                raise BenchError(f"found {len(ranks)} ranks, not {self.workers + 1}")
            before = {rank: cpu_seconds(rank) for rank in ranks}
            time.sleep(IDLE_SECONDS)
            return max(cpu_seconds(rank) - before[rank] for rank in ranks) / IDLE_SECONDS
