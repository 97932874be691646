"""Loads of LUBM from compressed files and from Turtle: the part "inputs"."""
import itertools
import os
import statistics
import subprocess
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from .phdstore import Store
from .report import Section, figure, holds, table
from .system import BenchError, run, say
from .workbench import Workbench

RUNS = 3
MOST_SLOWDOWN = 1.3
LEAST_TURTLE_RATE = 1e6
RDF_TYPE = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>"


class Abbreviator:
    """Writes an IRI that has a "#" as a prefixed name."""

    def __init__(self) -> None:
        self.prefixes: dict[str, str] = {}
        self.directives: list[str] = []  # those that have yet to be written

    def shorten(self, term: str) -> str:
        namespace, found, name = term.rpartition("#")
        if not found or not term.startswith("<") or not name[:-1].isalnum():
            return term
        if namespace not in self.prefixes:
            self.prefixes[namespace] = f"n{len(self.prefixes)}:"
            self.directives.append(f"@prefix {self.prefixes[namespace]} {namespace}#> .\n")
        return self.prefixes[namespace] + name[:-1]


def write_turtle(source: Path, target: Path) -> None:
    """As serialisers write it: with prefixes, "a", and ";" and "," between a subject's triples."""
    names = Abbreviator()
    with source.open() as lines, target.open("w") as out:
        triples = (line.removesuffix(" .\n").split(" ", 2) for line in lines)
        for subject, described in itertools.groupby(triples, key=lambda terms: terms[0]):
            parts = [("a" if predicate == RDF_TYPE else names.shorten(predicate)) + " "
                     + ", ".join(names.shorten(terms[2]) for terms in same)
                     for predicate, same in itertools.groupby(described, key=lambda terms: terms[1])]
            out.writelines([*names.directives, subject, " ", " ;\n    ".join(parts), " .\n\n"])
            names.directives.clear()


def decompression_seconds(command: Sequence[str | Path]) -> float:
    start = time.perf_counter()
    if subprocess.run(command, stdout=subprocess.DEVNULL).returncode != 0:
        raise BenchError(f"{command[0]} failed")
    return time.perf_counter() - start


def inputs(bench: Workbench, store: Store) -> Section:
    section, plain = Section(), store.folder.with_name("data.nt")
    os.link(bench.data, plain)
    files = {"N-Triples": plain, "gzip": plain.with_suffix(".nt.gz"),
             "Zstandard": bench.shared / f"lubm/lubm{bench.universities}.nt.zst",
             "Turtle": plain.with_suffix(".ttl")}
    say("writing gzip and Turtle")
    with ThreadPoolExecutor() as beside:
        packing = beside.submit(run, ["gzip", "--keep", "--force", plain])
        write_turtle(plain, files["Turtle"])
        packing.result()
    seconds, triples = {"N-Triples": bench.loaded.seconds}, {"N-Triples": bench.loaded.triples}
    for name, file in list(files.items())[1:]:
        say(f"loading {name}")
        seconds[name] = statistics.median(store.load(file) for _ in range(RUNS))
        triples[name] = store.triples()
        if triples[name] != triples["N-Triples"]:
            section.faults.append(f"{name} gave {triples[name]} triples, not {triples['N-Triples']}")
    bare = {name: decompression_seconds([program, "-dc", files[name]])
            for name, program in (("gzip", "gzip"), ("Zstandard", "zstd"))}

    verdicts = []
    for name, alone in bare.items():
        ratio = seconds[name] / max(alone, seconds["N-Triples"])
        verdicts.append([f"{name} takes at most {MOST_SLOWDOWN} times the longer of the plain load and "
                         "decompression alone", f"{ratio:.2f} times", holds(ratio <= MOST_SLOWDOWN)])
    rate = triples["Turtle"] / seconds["Turtle"]
    verdicts.append(["Turtle loads at 1 million triples a second or more", f"{rate / 1e6:.2f} million",
                     holds(rate >= LEAST_TURTLE_RATE)])
    rows = ([name, figure(file.stat().st_size / 1e6), figure(seconds[name]),
             figure(triples[name] / seconds[name] / 1e6), figure(bare.get(name))]
            for name, file in files.items())
    section.blocks = [
        "### Compressed files and Turtle",
        bench.describe(),
        table(["input", "MB", "load, s", "million triples a second", "decompression alone, s"], rows),
        table(["target", "measured", "holds"], verdicts)]
    return section
