"""Data unlike LUBM, from phd-gen, and look-ups in it whose answers are known."""
import random
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

TRIPLES_A_GRAPH = 10
MANY_PREDICATES = 50_000
NEW_SUBJECT = "<http://example.org/new>"


@dataclass(frozen=True)
class Shape:
    title: str
    name: str  # for phd-gen
    subject_triples: int
    object_triples: int | None  # at an object that is an IRI; None if all triples share it
    predicates: int
    memory: str | None = None


SHAPES = (
    Shape("50,000 predicates", "predicates", 10, 4, MANY_PREDICATES),
    Shape("graphs of ten triples", "graphs", 5, 4, 5),
    Shape("one shared object", "shared-object", 10, None, 10),
    Shape("long unique literals", "literals", 1, 1, 1),
    Shape("random order", "shuffled", 10, 5, 10),
    Shape("random order, `--memory 128M`", "shuffled", 10, 5, 10, "128M"),
)


@dataclass(frozen=True)
class LookUp:
    kind: str
    text: str
    rows: int
    row: str  # one of them, as TSV


def sample_lines(data: Path, count: int) -> list[list[str]]:
    """The terms of lines from all over the file. phd-gen puts no space in a term."""
    chance, size = random.Random(0), data.stat().st_size
    lines: list[list[str]] = []
    with data.open("rb") as file:
        while len(lines) < count:
            file.seek(chance.randrange(size))
            file.readline()
            if terms := file.readline().decode().split()[:-1]:
                lines.append(terms)
    return lines


def look_ups_of(shape: Shape, triples: int, terms: Sequence[str]) -> list[LookUp]:
    """Each must find the line that its constants come from."""
    s, p, o, *graph = terms

    def select(kind: str, pattern: str, rows: int, *row: str) -> LookUp:
        if graph:
            return LookUp(kind, f"SELECT * {{ GRAPH ?g {{ {pattern} }} }}", rows, "\t".join([*graph, *row]))
        return LookUp(kind, f"SELECT * {{ {pattern} }}", rows, "\t".join(row))

    def count(kind: str, pattern: str, matches: int) -> LookUp:
        where = f"GRAPH ?g {{ {pattern} }}" if graph else pattern
        return LookUp(kind, f"SELECT (COUNT(*) AS ?n) {{ {where} }}", 1, str(matches))

    found = [select("`<s> ?p ?o`", f"{s} ?p ?o", shape.subject_triples, p, o),
             select("`<s> ?p <o>`", f"{s} ?p {o}", 1 if shape.object_triples else shape.subject_triples, p),
             count("count of `?s <p> ?o`", f"?s {p} ?o", triples // shape.predicates)]
    if o.startswith('"'):
        found.append(select('`?s ?p "literal"`', f"?s ?p {o}", 1, s, p))
    elif shape.object_triples:
        found.append(select("`?s ?p <o>`", f"?s ?p {o}", shape.object_triples, s, p))
    else:
        found.append(count("count of `?s ?p <o>`", f"?s ?p {o}", triples))
        first_ten = f"SELECT ?o {{ ?s ?p {o} . ?s {p} ?o }} LIMIT 10"
        found.append(LookUp("a join from `?s ?p <o>`, `LIMIT 10`", first_ten, 10, o))
    if graph:
        whole = f"SELECT * {{ GRAPH {graph[0]} {{ ?s ?p ?o }} }}"
        found.append(LookUp("`GRAPH <g>`", whole, TRIPLES_A_GRAPH, "\t".join([s, p, o])))
    return found


def addition_to(lines: Sequence[Sequence[str]]) -> tuple[str, int]:
    """Those lines again, and the same with a new subject; and how many triples that adds."""
    new = {(NEW_SUBJECT, *terms[1:]) for terms in lines}
    return "".join(" ".join(terms) + " .\n" for terms in [*lines, *sorted(new)]), len(new)
