#!/usr/bin/env python3
"""Kills writers with SIGKILL at random moments, and compares the store with a model after each.

An acknowledged write must be there, a killed one wholly or not at all, and `phd-admin check` must pass.
Half of the time a stalled reader keeps the store open, and must see the state that it began with.
Example: scripts/random_kills.py --bin build/bin --kills 1000
"""
import argparse
import fcntl
import json
import os
import random
import select
import shutil
import signal
import struct
import subprocess
import sys
import tempfile
import time
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

KINDS = ("load", "delete", "update", "redistribute", "evict", "compact")
PLACEMENTS = ("subject", "random", "local")
WORKERS = 2
PREDICATES = 4
TOWNS = 20
MOST_TRIPLES = 8000
KILLS_A_STORE = 100
ROUNDS_A_READER = 10
SPARED_SHARE = 0.2
AIMED_SHARE = 0.9  # of the kills, those that wait for the write lock to be taken
PATIENCE_SECONDS = 120
PAUSE_SECONDS = 0.0002
FLOCK = "hhqqi4x"

Triples = frozenset[str]


class Violation(Exception):
    """The store broke a promise."""


@dataclass
class Write:
    kind: str
    command: list[str]
    after: Triples


class Store:
    """A store, and the model of what it holds."""

    def __init__(self, programs: Path, folder: Path, placement: str, chance: random.Random) -> None:
        self.programs = programs
        self.path = folder / "store"
        self.input = folder / "input.nt"
        self.chance = chance
        self.serial = 0
        shutil.rmtree(self.path, ignore_errors=True)
        self.triples = self.fresh_triples(MOST_TRIPLES // 2)
        self.run("phd-load", self.file_of(self.triples), "--workers", str(WORKERS), "--placement", placement)
        for key, value in (("frequency-threshold", "0"), ("patience", "0"), ("max-replication", "4")):
            self.run("phd-admin config", key, value)

    def command(self, program: str, *arguments: str) -> list[str]:
        name, *verb = program.split()
        return [str(self.programs / name), *verb, str(self.path), *arguments]

    def run(self, program: str, *arguments: str) -> str:
        done = subprocess.run(self.command(program, *arguments), stdin=subprocess.DEVNULL, text=True,
                              capture_output=True, timeout=PATIENCE_SECONDS)
        if done.returncode != 0:
            raise Violation(f"{program} failed: {done.stderr}")
        return done.stdout

    def fresh_triples(self, count: int) -> Triples:
        def triple() -> str:
            below = self.chance.randrange
            ending = self.chance.choice((f"<x:p{below(PREDICATES)}> <x:v{below(1000)}>",
                                         f"<x:in> <x:t{below(TOWNS)}>",
                                         f'<x:note> "{self.chance.getrandbits(64):x}"'))
            return f"<x:v{below(1000)}> {ending} ."
        return frozenset(triple() for _ in range(count))

    def file_of(self, triples: Triples) -> str:
        self.input.write_text("".join(f"{triple}\n" for triple in sorted(triples)))
        return str(self.input)

    def update(self) -> Write:
        old, new = (f"<x:in> <x:t{town}>" for town in self.chance.sample(range(TOWNS), 2))
        entry = f"<x:v0> <x:p0> <x:entry{self.serial}> ."
        text = f"DELETE {{ ?s {old} }} INSERT {{ ?s {new} }} WHERE {{ ?s {old} }} ; INSERT DATA {{ {entry} }}"
        moved = frozenset(triple.replace(old, new) for triple in self.triples)
        return Write("update", self.command("phd-query", text), moved | {entry})

    def next_write(self, kind: str) -> Write:
        self.serial += 1
        size = self.chance.choice((1, 50, 500, 2000))
        if kind in ("load", "delete") and not MOST_TRIPLES // 3 < len(self.triples) < MOST_TRIPLES:
            kind = "delete" if len(self.triples) >= MOST_TRIPLES else "load"
        if kind == "load":
            added = self.fresh_triples(size)
            return Write(kind, self.command("phd-load", self.file_of(added)), self.triples | added)
        if kind == "delete":
            gone = frozenset(self.chance.sample(sorted(self.triples), size))
            return Write(kind, self.command("phd-load", self.file_of(gone), "--delete"), self.triples - gone)
        if kind == "update":
            return self.update()
        if kind == "redistribute":
            p, q, r = (f"<x:p{self.chance.randrange(PREDICATES)}>" for _ in range(3))
            query = f"SELECT (COUNT(*) AS ?n) {{ ?a {p} ?b . ?b {q} ?c . ?d {r} ?c }}"
            return Write(kind, self.command("phd-query", query), self.triples)
        return Write(kind, self.command(f"phd-admin {kind}"), self.triples)

    def is_locked(self) -> bool:
        """The holder of the write lock marks a byte of the master's folder (src/storage/lock.c)."""
        folder = os.open(self.path / "master", os.O_RDONLY)
        try:
            probe = struct.pack(FLOCK, fcntl.F_WRLCK, os.SEEK_SET, 1, 0, 0)
            found: int = struct.unpack(FLOCK, fcntl.fcntl(folder, fcntl.F_OFD_GETLK, probe))[0]
            return found != fcntl.F_UNLCK
        finally:
            os.close(folder)

    def verify(self, write: Write, acknowledged: bool) -> str:
        """Says which state the data is in."""
        self.run("phd-admin check")
        lines = self.run("phd-admin dump").splitlines()
        found, before = frozenset(lines), self.triples
        if len(lines) != len(found) or found not in (before, write.after):
            raise Violation(f"the data is neither as before the {write.kind} nor as after it")
        if acknowledged and found != write.after:
            raise Violation(f"an acknowledged {write.kind} was lost")
        if acknowledged and write.kind == "evict":
            if json.loads(self.run("phd-admin info", "--json"))["replica_triples"]:
                raise Violation("an acknowledged eviction was lost")
        self.triples = found
        return "same" if before == write.after else "old" if found == before else "new"


class Reader:
    """A dump that is stalled after its first line."""

    def __init__(self, store: Store) -> None:
        self.expected = store.triples
        self.process = subprocess.Popen(store.command("phd-admin dump"), stdout=subprocess.PIPE, text=True,
                                        pipesize=4096)
        assert self.process.stdout
        self.output = self.process.stdout
        self.first = self.output.readline()

    def finish(self) -> None:
        lines = (self.first + self.output.read()).splitlines()
        self.output.close()
        if self.process.wait() != 0 or sorted(lines) != sorted(self.expected):
            raise Violation("a reader did not see the state that it began with")


def children_of(parent: int) -> list[int]:
    try:
        return [int(child) for child in Path(f"/proc/{parent}/task/{parent}/children").read_text().split()]
    except OSError:
        return []


def has_ended(handle: int, wait_seconds: float = 0) -> bool:
    return bool(select.select([handle], [], [], wait_seconds)[0])


def find_ranks(launcher: int, handle: int) -> list[int]:
    """Handles on the ranks, which stay theirs even if their process ids are used again."""
    while not has_ended(handle, 0.005):
        ranks = [rank for mpirun in children_of(launcher) for rank in children_of(mpirun)]
        if len(ranks) == WORKERS + 1:
            try:
                return [os.pidfd_open(rank) for rank in ranks]
            except ProcessLookupError:
                break
    return []


class Killer:
    def __init__(self, chance: random.Random, folder: Path) -> None:
        self.chance = chance
        self.spans: dict[tuple[str, bool], float] = {}  # how long such a write holds the lock
        # Killed ranks leave their shared memory behind.
        self.environment = os.environ | {"TMPDIR": str(folder),
                                         "OMPI_MCA_btl_vader_backing_directory": str(folder)}

    def strike(self, store: Store, key: tuple[str, bool], job: int, victim: int) -> bool | None:
        """Gives whether the write lock was held just before the kill, or None if the job ended first."""
        if self.chance.random() < SPARED_SHARE:
            return None
        span = self.spans.get(key, 0.005)
        deadline = time.monotonic() + PATIENCE_SECONDS
        if self.chance.random() < AIMED_SHARE:
            while not store.is_locked() and not has_ended(job, PAUSE_SECONDS):
                if time.monotonic() > deadline:
                    return None
        ended = has_ended(victim, self.chance.uniform(0, span))
        inside = store.is_locked()
        self.spans[key] = span * (1.1 if inside else 0.75)  # so most kills land inside, up to the very end
        if ended:
            return None
        try:
            signal.pidfd_send_signal(victim, signal.SIGKILL)
        except ProcessLookupError:
            return None
        return inside

    def run(self, store: Store, write: Write, mpi: bool) -> bool | None:
        """Like strike, with None for a write that was acknowledged."""
        with subprocess.Popen(write.command + ["--mpi"] * mpi, stdin=subprocess.DEVNULL, text=True,
                              stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, env=self.environment) as job:
            handle = os.pidfd_open(job.pid)
            ranks = find_ranks(job.pid, handle) if mpi else []
            inside = self.strike(store, (write.kind, mpi), handle, self.chance.choice(ranks or [handle]))
            hung = not all(has_ended(process, PATIENCE_SECONDS) for process in [handle, *ranks])
            for process in [handle, *ranks]:
                if not has_ended(process):
                    signal.pidfd_send_signal(process, signal.SIGKILL)
                os.close(process)
            errors = job.communicate()[1]
        if hung or (job.returncode != 0 and inside is None):
            raise Violation(f"a {write.kind} {'hung' if hung else 'failed by itself'}: {errors}")
        return None if job.returncode == 0 else inside


def try_store(store: Store, killer: Killer, options: argparse.Namespace, tally: Counter[str]) -> None:
    goal = min(options.kills, tally["kills"] + KILLS_A_STORE)
    reader = None
    while tally["kills"] < goal:
        if store.serial % ROUNDS_A_READER == 0:
            if reader:
                reader.finish()
            reader = None if reader else Reader(store)
            tally["stalled readers"] += reader is not None
        write = store.next_write(store.chance.choice(options.kinds))
        mpi = store.chance.random() < options.mpi_share
        inside = killer.run(store, write, mpi)
        state = store.verify(write, acknowledged=inside is None)
        if inside is None:
            tally["acknowledged writes"] += 1
            continue
        tally.update(["kills", f"kills of {write.kind}", "kills of a rank" if mpi else "kills, embedded"])
        tally["kills inside a write"] += inside
        tally["kills of a rank inside a write"] += inside and mpi
        if state != "same":
            tally[f"kills that left the {state} data"] += 1
    if reader:
        reader.finish()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--bin", type=Path, default=Path("build/bin"), help="the folder of the programs")
    parser.add_argument("--kills", type=int, default=1000)
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=KINDS)
    parser.add_argument("--mpi-share", type=float, default=0.2, help="of the writes that run under mpirun")
    parser.add_argument("--seed", type=int, default=1, help="fixes the choices, but not the timing")
    options = parser.parse_args()
    chance = random.Random(options.seed)
    folder = Path(tempfile.mkdtemp(prefix="phd-kills-"))
    killer = Killer(chance, folder)
    tally: Counter[str] = Counter()
    try:
        while tally["kills"] < options.kills:
            placement = PLACEMENTS[tally["kills"] // KILLS_A_STORE % len(PLACEMENTS)]
            try_store(Store(options.bin.resolve(), folder, placement, chance), killer, options, tally)
            print(f"{tally['kills']} kills", file=sys.stderr)
    except (Violation, subprocess.TimeoutExpired) as fault:
        print(f"FAILED after {tally['kills']} kills: {fault}\nThe store is kept in {folder}", file=sys.stderr)
        return 1
    shutil.rmtree(folder)
    for name, count in sorted(tally.items()):
        print(f"{count:6} {name}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
