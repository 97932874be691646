"""Selective queries with varied constants, from several clients at once: the part "throughput"."""
import itertools
import os
import random
import re
import socket
import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

from .endpoint import LOOPBACK, NO_ADAPT, Endpoint
from .lubm import Answer, read_answer
from .report import Section, figure, table, targets
from .server import serving
from .system import BenchError, cpu_seconds, say
from .workbench import Workbench

CLIENTS = 8
SELECTIVE = ("q01", "q03", "q04", "q05", "q07", "q10", "q11", "q12", "q13")
VARIANTS = 40  # of each query, for each client
# The generator makes at least this many of each, in every university or department.
LEAST = {"Department": 15, "GraduateCourse": 30, "AssistantProfessor": 8, "AssociateProfessor": 10}
WARM_SECONDS = 2
LEAST_RATIO = 3
SHOWN_FAULTS = 5
RECEIVED = 1 << 16
LENGTH = re.compile(rb"\r\nContent-Length: *(\d+)", re.I)


@dataclass(frozen=True)
class Work:
    """Of one client."""
    replies: int
    seconds: float
    cpu_seconds: float
    answers: list[set[Answer]]  # all that each of its queries gave


def make_workloads(bench: Workbench) -> list[list[str]]:
    chance, counts = random.Random(1), {**LEAST, "University": bench.universities}
    constant = re.compile(rf"\b({'|'.join(counts)})0\b")
    workloads = [[constant.sub(lambda kind: f"{kind[1]}{chance.randrange(counts[kind[1]])}",
                               bench.query(name).text) for name in SELECTIVE * VARIANTS]
                 for _ in range(CLIENTS)]
    workloads[0][:len(SELECTIVE)] = [bench.query(name).text for name in SELECTIVE]  # their rows are published
    for workload in workloads:
        chance.shuffle(workload)
    return workloads


def receive(link: socket.socket) -> bytes:
    if piece := link.recv(RECEIVED):
        return piece
    raise BenchError("the server closed a connection")


def fetch(link: socket.socket, request: bytes) -> bytes:
    """http.client would cost more than the query. This reads only replies that state their length."""
    link.sendall(request)
    reply, size = b"", 0
    while not size or len(reply) < size:
        if reply:
            link.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)  # as in endpoint.py
        reply += receive(link)
        if not size and (head := reply.find(b"\r\n\r\n")) >= 0:
            length = LENGTH.search(reply, 0, head)
            if not length or not reply.startswith(b"HTTP/1.1 200"):
                raise BenchError(f"{request!r} gave {reply[:500]!r}")
            size = head + 4 + int(length[1])
    return reply[head + 4:]


def drive(endpoint: Endpoint, texts: Sequence[str], seconds: float) -> Work:
    """Asks each at least once. Only the bodies that are new are kept, and they are read after the timing."""
    requests = [f"GET {endpoint.path(text)} HTTP/1.1\r\nHost: {LOOPBACK}:{endpoint.port}\r\n"
                "Accept: text/csv\r\n\r\n".encode() for text in texts]
    bodies: list[list[bytes]] = [[] for _ in texts]
    with socket.create_connection((LOOPBACK, endpoint.port)) as link:
        start, cpu_start, replies = time.perf_counter(), time.process_time(), 0
        for request, seen in itertools.cycle(zip(requests, bodies)):
            if (body := fetch(link, request)) not in seen:
                seen.append(body)
            replies += 1
            if replies >= len(texts) and time.perf_counter() - start >= seconds:
                break
        taken, cpu_taken = time.perf_counter() - start, time.process_time() - cpu_start
    return Work(replies, taken, cpu_taken, [set(map(read_answer, seen)) for seen in bodies])


@dataclass
class Race:
    workloads: list[list[str]]
    seconds: int
    answers: dict[str, set[tuple[int, int]]]  # for each query, every count and digest of rows that came
    rows: list[list[str]]

    def run_clients(self, endpoint: Endpoint, seconds: float) -> list[Work]:
        os.sync()
        with ProcessPoolExecutor(CLIENTS) as pool:
            works = list(pool.map(drive, [endpoint] * CLIENTS, self.workloads, [seconds] * CLIENTS))
        for texts, work in zip(self.workloads, works):
            for text, answers in zip(texts, work.answers):
                self.answers.setdefault(text, set()).update((each.rows, each.digest) for each in answers)
        return works

    def rate(self, name: str, endpoint: Endpoint, pid: int) -> float:
        say(f"{CLIENTS} clients on {name}")
        self.run_clients(endpoint, WARM_SECONDS)
        before = cpu_seconds(pid)
        works = self.run_clients(endpoint, self.seconds)
        replies = sum(work.replies for work in works)
        rate = replies / max(work.seconds for work in works)
        self.rows.append([name, figure(rate), figure((cpu_seconds(pid) - before) / replies * 1e6),
                          figure(sum(work.cpu_seconds for work in works) / replies * 1e6)])
        return rate


def throughput(bench: Workbench, seconds: int) -> Section:
    section, store, peer = Section(), bench.loaded.store, bench.peer
    race = Race(make_workloads(bench), seconds, {}, [])
    store.admin("evict")
    with serving(store, "--quiet") as server:
        race.rate("PHD-Store, `--no-adapt`", Endpoint(server.port, NO_ADAPT), server.process.pid)
        ours = race.rate("PHD-Store", Endpoint(server.port), server.process.pid)
    theirs = race.rate("Virtuoso", peer.endpoint, peer.pid) if peer else None

    wrong = [f"the rows differ for `{text}`" for text, answers in race.answers.items() if len(answers) > 1]
    wrong += [f"{query.name} did not give {query.rows} rows" for query in map(bench.query, SELECTIVE)
              if {rows for rows, _ in race.answers[query.text]} != {query.rows}]
    section.faults = wrong[-SHOWN_FAULTS:]
    mean_rows = sum(min(race.answers[text])[0] for texts in race.workloads for text in texts) / sum(
        map(len, race.workloads))
    verdicts = [("every answer is right", f"{len(wrong)} faults in {len(race.answers):,} queries", not wrong)]
    if theirs:
        verdicts.append((f"at least {LEAST_RATIO} times Virtuoso's queries a second",
                         f"{ours / theirs:.2f} times", ours >= LEAST_RATIO * theirs))
        section.headlines.append([f"selective queries a second, {CLIENTS} clients", figure(ours),
                                  figure(theirs), figure(ours / theirs)])
    section.blocks = [
        "### Many small queries",
        f"{bench.describe()}\n{CLIENTS} clients for {seconds} s; the mean answer has {mean_rows:.0f} rows.",
        table(["", "queries a second", "server's processor time, µs a query", "clients', µs"], race.rows),
        targets(verdicts)]
    return section
