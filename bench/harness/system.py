"""Running programs, and reading what they use from /proc."""
import os
import platform
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

Command = Sequence[str | Path]

PROJECT = Path(__file__).resolve().parents[2]


class BenchError(Exception):
    """A failure to report without a traceback."""


def positive(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def failure_of(command: Command, output: bytes) -> BenchError:
    return BenchError(f"{' '.join(map(str, command))} failed:\n{output.decode(errors='replace')[-2000:]}")


def run(command: Command) -> subprocess.CompletedProcess[bytes]:
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True)
    if done.returncode != 0:
        raise failure_of(command, done.stderr)
    return done


def anonymous_bytes(pid: int) -> int:
    """The resident memory that no file backs; 0 once the process has ended."""
    for line in Path(f"/proc/{pid}/status").read_text().splitlines():
        if line.startswith("RssAnon:"):
            return int(line.split()[1]) * 1024
    return 0


def stat_fields(pid: int) -> list[str]:
    """The fields of /proc/PID/stat after the name: the state, the parent, and so on."""
    return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()


def cpu_seconds(pid: int) -> float:
    user, system = stat_fields(pid)[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def children(parent: int) -> list[int]:
    found = []
    for entry in Path("/proc").glob("[0-9]*"):
        try:
            if int(stat_fields(int(entry.name))[1]) == parent:
                found.append(int(entry.name))
        except OSError:
            continue  # it ended meanwhile
    return found


def describe_machine() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    models = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    return f"{next(models, platform.machine())}, {len(os.sched_getaffinity(0))} cores, {memory:.0f} GiB"
