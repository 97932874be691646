"""Queries on the skewed social network of phd-gen, on both engines: the part "social"."""
import csv
import io
import os
import re
import statistics
import subprocess
from collections import Counter
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from pathlib import Path

from . import triangles, virtuoso
from .endpoint import NO_ADAPT, Endpoint
from .phdstore import Store
from .report import Section, comparison, figure, ratio, table, targets
from .server import serving
from .system import PROJECT, BenchError, describe_machine, say

LEAST_MEAN_RATIO = 3
MOST_SLOWDOWN = 2
SLOW_MILLISECONDS = 1000
QUICK_MILLISECONDS = 20
QUICK_FACTOR = 4
PEER_LIMIT_MILLISECONDS = 15_000
RUNS_TO_ADAPT = 6
COMMENT = re.compile(r"^#.*", re.MULTILINE)
DECIMAL = re.compile(r"-?\d+\.\d+")

Rows = list[tuple[str, ...]]


@dataclass(frozen=True)
class Timed:
    rows: Rows
    milliseconds: float


@dataclass(frozen=True)
class Times:
    name: str
    rows: int
    unadapted: float
    adapted: float
    peer: float | None


def plain_value(text: str) -> str:
    """Virtuoso writes booleans as numbers, drops the zeros that end a decimal, and divides to 15 places."""
    return f"{float(text):.12g}" if DECIMAL.fullmatch(text) else {"true": "1", "false": "0"}.get(text, text)


def read_rows(body: bytes, ordered: bool) -> Rows:
    rows = [tuple(map(plain_value, row)) for row in csv.reader(io.StringIO(body.decode(), newline=""))][1:]
    return rows if ordered else sorted(rows)


def warm_median(endpoint: Endpoint, text: str, runs: int) -> Timed:
    """Leaves out the first attempt, unless it took very long. A slow query gets one more."""
    with closing(endpoint.answers(text)) as attempts:
        body, first = next(attempts)
        times = [first] if first >= PEER_LIMIT_MILLISECONDS else []
        wanted = runs * QUICK_FACTOR if first < QUICK_MILLISECONDS else runs
        while len(times) < (1 if first > SLOW_MILLISECONDS else wanted):
            body, milliseconds = next(attempts)
            times.append(milliseconds)
    return Timed(read_rows(body, "ORDER BY" in text), statistics.median(times))


def time_ours(store: Store, texts: dict[str, str], runs: int) -> dict[str, tuple[Timed, Timed]]:
    """Each query with no replicas; and then, in the default settings, as part of a workload of them all."""
    with serving(store, "--quiet") as server:
        endpoint = Endpoint(server.port, NO_ADAPT)
        plain = {name: warm_median(endpoint, text, runs) for name, text in texts.items()}
    store.run_workload([" ".join(COMMENT.sub("", text).split()) for text in texts.values()] * RUNS_TO_ADAPT)
    os.sync()
    with serving(store, "--quiet") as server:
        endpoint = Endpoint(server.port)
        return {name: (plain[name], warm_median(endpoint, text, runs)) for name, text in texts.items()}


def endpoint_for(name: str, peer: virtuoso.Virtuoso) -> Endpoint:
    """With a time limit, if the answer can be checked without the peer."""
    limit = {"timeout": str(PEER_LIMIT_MILLISECONDS)} if name in triangles.PREDICATES else {}
    return replace(peer.endpoint, parameters={**peer.endpoint.parameters, **limit})


def describe_difference(ours: Rows, theirs: Rows) -> str:
    own, other = Counter(ours) - Counter(theirs), Counter(theirs) - Counter(ours)
    return f"only we give {list(own)[:1]}, only it {list(other)[:1]}" if own or other else "in the order"


def compare(name: str, ours: tuple[Timed, Timed], peer: Timed | None, data: Path, faults: list[str]) -> Times:
    rows = ours[0].rows
    if ours[1].rows != rows:
        faults.append(f"{name}: adapting changed the answer")
    theirs = peer.milliseconds if peer else None
    if peer and name in triangles.PREDICATES and peer.milliseconds >= PEER_LIMIT_MILLISECONDS:
        theirs, count = PEER_LIMIT_MILLISECONDS, triangles.count(data, triangles.PREDICATES[name])
        if rows != [(str(count),)]:
            faults.append(f"{name}: the count is {count}, and we give {rows}")
    elif peer and peer.rows != rows:
        faults.append(f"{name}: we differ from Virtuoso: {describe_difference(rows, peer.rows)}")
    return Times(name, len(rows), ours[0].milliseconds, ours[1].milliseconds, theirs)


def row_of(times: Times) -> list[str]:
    over = "over " if times.peer == PEER_LIMIT_MILLISECONDS else ""
    return [times.name, f"{times.rows:,}" if times.rows else "", over + figure(times.peer),
            figure(times.unadapted), over + ratio(times.peer, times.unadapted),
            figure(times.adapted), over + ratio(times.peer, times.adapted)]


def add_results(section: Section, times: list[Times]) -> None:
    mean, peers = statistics.geometric_mean, [t.peer for t in times if t.peer is not None]
    overall = Times("geometric mean", 0, mean(t.unadapted for t in times), mean(t.adapted for t in times),
                    mean(peers) if peers else None)
    header = ["query", "rows", "Virtuoso", "`--no-adapt`", "ratio", "default", "ratio"]
    section.blocks.append(table(header, map(row_of, [*times, overall])))
    verdicts = [("every answer is right", f"{len(section.faults)} faults in {len(times)} queries",
                 not section.faults)]
    if overall.peer:
        least, name = min((t.peer / t.adapted, t.name) for t in times if t.peer)
        verdicts += [(f"{LEAST_MEAN_RATIO} times as fast as Virtuoso in geometric mean",
                      f"{ratio(overall.peer, overall.adapted)} times",
                      overall.peer / overall.adapted >= LEAST_MEAN_RATIO),
                     (f"no query takes more than {MOST_SLOWDOWN} times as long",
                      f"{figure(least)} times as fast at worst ({name})", least * MOST_SLOWDOWN >= 1)]
    section.blocks.append(targets(verdicts))
    section.headlines.append(comparison("a query on the social network, geometric mean, ms", overall.adapted,
                                        overall.peer))


def generate(store: Store, people: int) -> Path:
    data = store.folder.with_name("social.nt")
    with data.open("wb") as out:
        if subprocess.run([store.programs / "phd-gen", "social", str(people)], stdout=out).returncode != 0:
            raise BenchError("phd-gen failed")
    return data


def social(store: Store, people: int, runs: int, with_peer: bool) -> Section:
    texts = {path.stem: path.read_text() for path in sorted((PROJECT / "bench/social").glob("*.rq"))}
    data = generate(store, people)
    say("loading and querying PHD-Store")
    seconds, triples = store.load(data), store.triples()
    loads = [["PHD-Store", figure(seconds), figure(store.disk_bytes() / triples)]]
    os.sync()
    ours, theirs = time_ours(store, texts, runs), {}
    with ExitStack() as stack:
        if with_peer:
            say("starting, loading and querying Virtuoso")
            peer = stack.enter_context(virtuoso.running(store.folder.parent, store.workers))
            peer.load(data)
            loads.append(["Virtuoso", figure(peer.load_seconds), figure(peer.disk_bytes() / triples)])
            os.sync()
            theirs = {name: warm_median(endpoint_for(name, peer), text, runs) for name, text in texts.items()}
    section = Section([
        "### A social network",
        f"`phd-gen social {people}`, {store.workers} workers, {triples:,} triples. {describe_machine()}.",
        table(["", "load, s", "bytes a triple on disk"], loads),
        "Warm medians through HTTP, in milliseconds."])
    times = [compare(name, ours[name], theirs.get(name), data, section.faults) for name in texts]
    add_results(section, times)
    return section
