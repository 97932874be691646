"""The command line, and the order of a run."""
import argparse
import os
import signal
import sys
import tempfile
import time
import traceback
from collections.abc import Callable
from pathlib import Path

from . import conditions, costs, growth, inputs, queries, report, social, throughput, traffic, updates
from . import virtuoso
from .paper import parts as paper
from .phdstore import Store
from .shapes import MANY_PREDICATES, SHAPES
from .system import PROJECT, BenchError, positive, say
from .workbench import Workbench

# In the order of a run. Each has its own place on a page of docs/, and is given a store that does not
# exist yet, in a scratch folder of its own.
PARTS: dict[str, Callable[[Workbench, Store, argparse.Namespace], report.Section]] = {
    "load": lambda bench, store, options: costs.load(bench),
    "queries": lambda bench, store, options: queries.queries(bench, options.queries, options.runs),
    "throughput": lambda bench, store, options: throughput.throughput(bench, options.seconds),
    "social": lambda bench, store, options: social.social(
        store, options.people, options.runs, bench.with_peer),
    "workers": lambda bench, store, options: conditions.workers(bench, store, options.runs),
    "cold": lambda bench, store, options: conditions.cold(bench),
    "memory": lambda bench, store, options: costs.memory(bench, store),
    "process": lambda bench, store, options: costs.process(bench),
    "idle": lambda bench, store, options: costs.idle(bench),
    "updates": lambda bench, store, options: updates.updates(bench, store),
    "inputs": lambda bench, store, options: inputs.inputs(bench, store),
    "scale": lambda bench, store, options: growth.scale(store, options.universities),
    "shapes": lambda bench, store, options: growth.shapes(store, options.triples, options.shapes),
    "churn": lambda bench, store, options: updates.churn(store, options.data, options.rounds),
    "traffic": lambda bench, store, options: traffic.traffic(bench, store),
    **paper.PARTS,
}
PEER_PARTS = ("load", "queries", "throughput")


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
    add("--universities", type=positive, default=100, metavar="N", help="default: %(default)s")
    add("--people", type=positive, default=100_000, metavar="N", help="of social (default: %(default)s)")
    add("--workers", type=positive, default=2, metavar="N", help="default: %(default)s")
    add("--runs", type=positive, default=5, metavar="N", help="warm runs of a query (default: %(default)s)")
    add("--parts", nargs="+", choices=PARTS, default=PARTS, metavar="PART",
        help=f"some of {', '.join(PARTS)} (default: all)")
    add("--queries", nargs="+", metavar="NAME", help="default: all")
    add("--seconds", type=positive, default=8, metavar="N", help="of throughput (default: %(default)s)")
    add("--shapes", nargs="+", choices=sorted({shape.name for shape in SHAPES}), help="default: all")
    add("--triples", type=shape_size, default=10_000_000, metavar="N",
        help="the larger size of each shape (default: %(default)s)")
    add("--rounds", type=positive, default=200, metavar="N", help="of churn (default: %(default)s)")
    add("--workload", type=positive, default=20_000, metavar="N",
        help="queries in the paper's experiments (default: %(default)s)")
    add("--records", type=Path, metavar="DIR", help="keep their runs there, and repeat none that it has")
    add("--no-peer", action="store_true", help="leave Virtuoso out")
    add("--data", type=Path, default=PROJECT.parent / "shared", metavar="DIR",
        help="the folder that holds lubm/ (default: ../shared)")
    add("--scratch", type=Path, metavar="DIR", help="where the stores go (default: the temporary folder)")
    add("--build", type=Path, default=PROJECT / "build", metavar="DIR",
        help="a Release build (default: build)")
    add("--write-docs", action="store_true", help="also rewrite the results in docs/ and README.md")
    return parser


def run_part(part: str, bench: Workbench, options: argparse.Namespace) -> bool:
    """Whether all went right. The documents are written at once, so that a later failure loses nothing."""
    start = time.monotonic()
    try:
        if part not in PEER_PARTS:
            bench.peer_stack.close()
        with tempfile.TemporaryDirectory(dir=bench.blank.folder.parent) as scratch:
            os.sync()
            section = PARTS[part](bench, bench.store_in(Path(scratch)), options)
        print(section.render(), end="\n\n", flush=True)
        if options.write_docs:
            report.save(PROJECT / "docs", part, section)
            if section.headlines and not section.faults:
                report.rewrite_headlines(PROJECT / "README.md", bench.setting, section.headlines)
    except Exception as error:
        say(f"{part}: {error if isinstance(error, (BenchError, OSError)) else traceback.format_exc()}")
        return False
    say(f"{part} took {time.monotonic() - start:.0f} s")
    return not section.faults


def run_parts(options: argparse.Namespace) -> list[str]:
    """Gives those that failed."""
    programs = options.build.resolve() / "bin"
    if not (programs / "phd-load").exists():
        raise BenchError(f"there are no programs in {programs}: build them, or pass --build")
    if not options.no_peer and set(options.parts) & {*PEER_PARTS, "social"}:
        virtuoso.require_installed()
    with tempfile.TemporaryDirectory(prefix="phd-bench-", dir=options.scratch) as scratch:
        store = Store(programs, Path(scratch, "store").resolve(), options.workers)
        bench = Workbench(store, options.data, options.universities, not options.no_peer)
        with bench.peer_stack:
            failed = [part for part in PARTS if part in options.parts and not run_part(part, bench, options)]
    return failed


def main() -> int:
    """Fails on a wrong answer; a missed target only shows in the tables."""
    parser = make_parser()
    options = parser.parse_args()
    if options.write_docs and (options.queries or options.shapes or options.no_peer):
        parser.error("--write-docs takes whole parts: leave out --queries, --shapes and --no-peer")
    signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(1))  # so that the servers are stopped too
    try:
        if failed := run_parts(options):
            raise BenchError(f"these parts failed: {' '.join(failed)}")
    except (BenchError, OSError) as error:
        say(f"bench/run: {error}")
        return 1
    return 0
