"""Counts triangles straight from the N-Triples, for the queries that Virtuoso may not finish."""
from collections import defaultdict
from pathlib import Path

from .system import run

PREDICATES = {"triangle-friends": "knows", "triangle-follows": "follows"}


def count(data: Path, predicate: str) -> int:
    """The solutions of ?a P ?b . ?b P ?c . ?c P ?a."""
    numbers: dict[bytes, int] = {}
    targets: dict[int, set[int]] = defaultdict(set)
    sources: dict[int, set[int]] = defaultdict(set)
    found = run(["grep", "-F", f"> <http://social.example/schema#{predicate}> <", data])
    for line in found.stdout.splitlines():
        terms = line.split()
        start, end = numbers.setdefault(terms[0], len(numbers)), numbers.setdefault(terms[2], len(numbers))
        targets[start].add(end)
        sources[end].add(start)
    return sum(len(targets[b] & sources[a]) for a in numbers.values() for b in targets[a])
