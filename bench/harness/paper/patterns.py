"""The queries of a workload, as graphs. It reads only what phd-gen and the LUBM queries use."""
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ..system import run

ONTOLOGY = "http://swat.cse.lehigh.edu/onto/univ-bench.owl#"
TYPE = "a"
COUNT = "(COUNT(*) AS ?n)"

Triple = tuple[str, str, str]


@dataclass(frozen=True)
class Pattern:
    projection: str
    triples: tuple[Triple, ...]

    @property
    def text(self) -> str:
        where = " . ".join(" ".join(triple) for triple in self.triples)
        return f"PREFIX ub: <{ONTOLOGY}> SELECT {self.projection} {{ {where} }}"

    @property
    def vertices(self) -> list[str]:
        """In order of appearance. Classes are none."""
        ends = (end for s, p, o in self.triples for end in ([s] if p == TYPE else [s, o]))
        return list(dict.fromkeys(ends))

    @property
    def shape(self) -> tuple[Triple, ...]:
        """The same for all patterns that differ only in the IRIs of their vertices."""
        number = {vertex: str(index) for index, vertex in enumerate(self.vertices)}
        return tuple((number[s], p, number.get(o, o)) for s, p, o in self.triples)

    def with_triple(self, triple: Triple) -> "Pattern":
        return replace(self, triples=(*self.triples, triple))


def parse(text: str) -> Pattern:
    head, _, body = text.partition("{")
    triples: list[Triple] = []
    for statement in re.split(r" \.(?: |$)", body.rstrip(" }")):
        subject, _, rest = statement.strip().partition(" ")
        triples += [(subject, p, o) for p, o in re.findall(r"(\S+) (\S+)(?: ; |$)", rest)]
    return Pattern(head.partition("SELECT")[2].replace("WHERE", "").strip(), tuple(triples))


def generate(programs: Path, queries: int, universities: int) -> list[Pattern]:
    """In COUNT form."""
    lines = run([programs / "phd-gen", "workload", str(queries), "--universities", str(universities)]).stdout
    return [replace(parse(line), projection=COUNT) for line in lines.decode().splitlines()]


def names_of(workload: Sequence[Pattern], originals: dict[str, Pattern]) -> list[str]:
    """Each is named after the original with its predicates that shares most of its classes."""
    def predicates(pattern: Pattern) -> Counter[str]:
        return Counter(p for _, p, _ in pattern.triples)

    def name_of(pattern: Pattern) -> str:
        classes = {o for _, p, o in pattern.triples if p == TYPE}
        alike = [name for name, original in originals.items() if predicates(original) == predicates(pattern)]
        return max(alike, key=lambda name: sum(o in classes for _, _, o in originals[name].triples))

    names = {shape: name_of(pattern) for shape, pattern in {each.shape: each for each in workload}.items()}
    return [names[pattern.shape] for pattern in workload]
