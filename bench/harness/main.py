"""The command line, and the order of a run."""
import argparse
import signal
import statistics
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from . import growth, inputs, lubm, report, updates, virtuoso
from .measure import time_query
from .phdstore import Store
from .results import MEMORY_LIMIT_MIB, Load, Results
from .shapes import MANY_PREDICATES, SHAPES
from .system import BenchError, say
from .targets import TARGET_UNIVERSITIES, TARGET_WORKERS

PROJECT = Path(__file__).resolve().parents[2]
# These make their own data, and each has its own place in docs/benchmarks.md.
LONE_PARTS: dict[str, Callable[[Store, argparse.Namespace], growth.Section]] = {
    "shapes": lambda store, options: growth.shapes(store, options.triples, options.shapes),
    "inputs": lambda store, options: inputs.inputs(store, options.data, options.universities),
    "scale": lambda store, options: growth.scale(store, options.universities),
    "updates": lambda store, options: updates.updates(store, options.data, options.universities),
    "churn": lambda store, options: updates.churn(store, options.data, options.rounds),
}
PARTS = ("load", "memory", "queries", "process", "idle", *LONE_PARTS)
LOADS = 3
PROCESSES = 21


def positive(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def shape_size(text: str) -> int:
    """Both sizes must use every predicate equally."""
    if positive(text) % (growth.GROWTH * MANY_PREDICATES):
        raise argparse.ArgumentTypeError(f"must be a multiple of {growth.GROWTH * MANY_PREDICATES}")
    return int(text)


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="bench/run", description="Measures PHD-Store beside Virtuoso on LUBM, and prints Markdown.",
        epilog="example: bench/run --universities 10 --no-peer --parts queries --queries q02 q09")
    add = parser.add_argument
    add("--universities", type=positive, default=TARGET_UNIVERSITIES, metavar="N",
        help="default: %(default)s")
    add("--workers", type=positive, default=TARGET_WORKERS, metavar="N", help="default: %(default)s")
    add("--runs", type=positive, default=5, metavar="N", help="warm runs of a query (default: %(default)s)")
    add("--parts", nargs="+", choices=PARTS, default=PARTS, metavar="PART",
        help=f"some of {', '.join(PARTS)}; without load, the data is loaded only once")
    add("--queries", nargs="+", metavar="NAME", help="default: all")
    add("--shapes", nargs="+", choices=sorted({shape.name for shape in SHAPES}), help="default: all")
    add("--triples", type=shape_size, default=10_000_000, metavar="N",
        help="the larger size of each shape (default: %(default)s)")
    add("--rounds", type=positive, default=200, metavar="N", help="of churn (default: %(default)s)")
    add("--no-peer", action="store_true", help="leave Virtuoso out")
    add("--data", type=Path, default=PROJECT.parent / "shared", metavar="DIR",
        help="the folder that holds lubm/ (default: ../shared)")
    add("--scratch", type=Path, metavar="DIR", help="where the stores go (default: the temporary folder)")
    add("--build", type=Path, default=PROJECT / "build", metavar="DIR",
        help="a Release build (default: build)")
    add("--write-docs", action="store_true", help="also put the tables in docs/benchmarks.md")
    return parser


def describe_command(options: argparse.Namespace) -> str:
    """The options that bear on the figures; paths do not."""
    words, defaults = ["bench/run"], make_parser()
    for name in ("universities", "workers", "runs", "parts", "queries"):
        value = getattr(options, name)
        if value != defaults.get_default(name):
            words += [f"--{name}", *(value if isinstance(value, list) else [str(value)])]
    return " ".join(words + ["--no-peer"] * options.no_peer)


def choose_queries(queries: Sequence[lubm.Query], names: Sequence[str] | None) -> list[lubm.Query]:
    if unknown := set(names or ()) - {query.name for query in queries}:
        raise BenchError(f"there is no query {', '.join(sorted(unknown))}")
    return [query for query in queries if not names or query.name in names]


def measure_alone(options: argparse.Namespace, store: Store, data: Path, first: lubm.Query) -> Results:
    """The parts that need no peer, before it takes its share of the memory."""
    say("loading PHD-Store")
    seconds = statistics.median(store.load(data) for _ in range(LOADS if "load" in options.parts else 1))
    load = Load(seconds, store.disk_bytes())
    results = Results(options.universities, options.workers, store.triples(), load)
    if "memory" in options.parts:
        say("loading PHD-Store in little memory")
        bounded = replace(store, folder=store.folder.with_name("bounded"))
        limit = f"{MEMORY_LIMIT_MIB}M"
        results.bounded_seconds, results.bounded_peak_bytes = bounded.load_within(data, limit)
        if bounded.triples() != results.triples:
            results.faults.append(f"the load in little memory gave {bounded.triples()} triples")
    if "process" in options.parts:
        results.process_milliseconds = statistics.median(
            store.process_milliseconds(first) for _ in range(PROCESSES))
    if "idle" in options.parts:
        say("watching idle ranks")
        results.idle_share = store.idle_share()
    return results


def measure(options: argparse.Namespace, programs: Path) -> Results:
    all_queries = lubm.read_queries(options.data, options.universities)
    queries = choose_queries(all_queries, options.queries) if "queries" in options.parts else []
    with_peer = not options.no_peer and bool(queries or "load" in options.parts)
    if with_peer:
        virtuoso.require_installed()

    with ExitStack() as stack:
        folder = tempfile.TemporaryDirectory(prefix="phd-bench-", dir=options.scratch)
        scratch = Path(stack.enter_context(folder)).resolve()
        store = Store(programs, scratch / "store", options.workers)
        data = lubm.unpack(options.data, options.universities, scratch)
        results = measure_alone(options, store, data, choose_queries(all_queries, ["q01"])[0])
        peer = None
        if with_peer:
            say("starting and loading Virtuoso")
            peer = stack.enter_context(virtuoso.running(scratch / "virtuoso", options.workers))
            results.peer_load = Load(peer.load(data), peer.disk_bytes())
        for query in queries:
            say(f"{query.name}, {query.form} form")
            times, faults = time_query(store, peer, query, options.runs)
            results.queries.append(times)
            results.faults += faults
    return results


def run_parts(options: argparse.Namespace) -> Iterator[tuple[str | None, str, list[str]]]:
    """The text and the faults of the parts on LUBM, and then of each lone part, by its name."""
    programs = options.build.resolve() / "bin"
    if not (programs / "phd-load").exists():
        raise BenchError(f"there are no programs in {programs}: build them, or pass --build")
    if set(options.parts) - set(LONE_PARTS):
        results = measure(options, programs)
        yield None, report.render(results, describe_command(options)), results.faults
    for part in filter(LONE_PARTS.__contains__, options.parts):
        with tempfile.TemporaryDirectory(prefix="phd-bench-", dir=options.scratch) as scratch:
            section = LONE_PARTS[part](Store(programs, Path(scratch, "store"), options.workers), options)
        yield part, section.render(), section.faults


def main() -> int:
    """Fails on a wrong answer; a missed target only shows in the tables."""
    options = make_parser().parse_args()
    signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(1))  # so that Virtuoso is stopped too
    wrong = False
    try:
        for part, text, faults in run_parts(options):
            print(text, end="\n\n", flush=True)
            wrong |= bool(faults)
            if options.write_docs:
                report.rewrite_page(PROJECT / "docs/benchmarks.md", text, part)
    except (BenchError, OSError) as error:
        say(f"bench/run: {error}")
        return 1
    return 1 if wrong else 0
