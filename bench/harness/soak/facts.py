"""The data that never changes, and queries on it whose rows are worked out here."""
import random
from collections.abc import Iterator
from dataclasses import dataclass

BASE = "http://soak.example/"
PREFIX = f"PREFIX : <{BASE}> "
NODES = 2000
GROUPS = 100
LINKS = 12
COPIES = 20
PADDING = 60

# Megabytes, which no socket buffer holds.
LARGE = PREFIX + "SELECT ?name ?pad { ?node :name ?name . ?copy :pad ?pad }"
# It would take hours.
ENDLESS = PREFIX + ("SELECT (COUNT(*) AS ?n) { ?a :name ?x . ?b :name ?y . ?c :name ?z "
                    "FILTER(CONTAINS(CONCAT(?x, ?y), ?z)) }")


@dataclass(frozen=True)
class Question:
    text: str
    rows: list[str]  # as CSV, sorted


def rows_of(csv: bytes) -> list[str]:
    return sorted(csv.decode().splitlines()[1:])


class Facts:
    """Each node has a name, a group, and one link of each kind to a random node."""

    def __init__(self, seed: int) -> None:
        chance = random.Random(seed)
        self.links = [[chance.randrange(NODES) for _ in range(NODES)] for _ in range(LINKS)]
        self.pads = [f"{copy:0{PADDING}}" for copy in range(COPIES)]
        self.large_rows = sorted(f"name{node},{pad}" for node in range(NODES) for pad in self.pads)

    def turtle(self) -> Iterator[str]:
        for node in range(NODES):
            yield f':n{node} :name "name{node}" ; :group {node % GROUPS} .'
            yield from (f":n{node} :link{kind} :n{ends[node]} ." for kind, ends in enumerate(self.links))
        yield from (f':copy{copy} :pad "{pad}" .' for copy, pad in enumerate(self.pads))

    def question(self, topic: int, chance: random.Random) -> Question:
        """The topic fixes a chain of links, and so the template; chance picks the form and the constants."""
        choice = random.Random(topic)
        kinds = choice.sample(range(LINKS), choice.choice((2, 3)))
        chain = " ".join(f"?v{step} :link{kind} ?v{step + 1} ." for step, kind in enumerate(kinds))
        last, group = f"?v{len(kinds)}", chance.randrange(GROUPS)
        ends = {node: node for node in range(group, NODES, GROUPS)}
        for kind in kinds:
            ends = {start: self.links[kind][node] for start, node in ends.items()}
        where = chain + chance.choice((f" ?v0 :group {group}", f" ?v0 :group ?g FILTER(?g + 0 = {group})"))
        text, rows = chance.choice((
            (f"SELECT ?v0 {last} {{ {where} }}", [f"{BASE}n{a},{BASE}n{b}" for a, b in ends.items()]),
            (f"SELECT ?name {{ {where} OPTIONAL {{ {last} :name ?name }} }}",
             [f"name{end}" for end in ends.values()]),
            (f"SELECT (COUNT(DISTINCT {last}) AS ?n) {{ {where} }}", [str(len(set(ends.values())))])))
        return Question(PREFIX + text, sorted(rows))
