"""The data that changes. An account has one writer, and its triples follow from its version alone, so
any mix of two versions shows."""
import re
from collections.abc import Callable
from dataclasses import dataclass

from .facts import BASE, NODES, PREFIX
from .findings import Event, Fault, Findings

ITEMS = 6
NAMES = 50  # items reuse their names, so that the dictionary stops growing


@dataclass
class Account:
    name: str
    in_graph: bool  # a named graph of its own, written through the Graph Store Protocol
    acknowledged: int = 0
    sent: int = 0

    @property
    def graph_path(self) -> str:
        return f"/store?graph={BASE}{self.name}"

    def items(self, version: int) -> list[tuple[str, int]]:
        return [(f"{self.name}-{version % NAMES}-{i}", (version * 7 + i * 311) % NODES) for i in range(ITEMS)]

    def triples(self, version: int) -> str:
        return f":{self.name} :at {version} . " + " ".join(
            f":{self.name} :holds :{item} . :{item} :of :{self.name} ; :stamp {version} ; :about :n{node} ."
            for item, node in self.items(version))

    def step(self, version: int, in_two: bool) -> str:
        """The update to that version. It changes only the one before, so it may be sent twice."""
        old, new, at = self.triples(version - 1), self.triples(version), f":{self.name} :at {version - 1}"
        if not in_two:
            return PREFIX + f"DELETE {{ {old} }} INSERT {{ {new} }} WHERE {{ {at} }}"
        return PREFIX + f"INSERT {{ {new} }} WHERE {{ {at} }} ; DELETE DATA {{ {old} }}"

    def select(self, variables: str, pattern: str) -> str:
        where = f"GRAPH :{self.name} {{ {pattern} }}" if self.in_graph else pattern
        return PREFIX + f"SELECT {variables} {{ {where} }}"

    def joined(self) -> tuple[str, Callable[[int], list[str]]]:
        """A query that replicas come to serve, and its rows at each version."""
        text = self.select("?version ?stamp ?node", "?a :at ?version ; :holds ?i . ?i :stamp ?stamp ; "
                           f":about ?node FILTER(STR(?a) = '{BASE}{self.name}')")
        return text, lambda version: [f"{version},{version},{BASE}n{node}" for _, node in self.items(version)]

    def listed(self) -> tuple[str, Callable[[int], list[str]]]:
        """A query that also finds the strays that a join would hide, and its rows at each version."""
        text = self.select("?o ?s", "VALUES ?p { :at :holds :of :stamp :about } ?s ?p ?o FILTER("
                           f"?s = :{self.name} || STRSTARTS(STR(?s), '{BASE}{self.name}-'))")
        own = BASE + self.name
        return text, lambda version: [f"{version},{own}"] + [
            row for item, node in self.items(version) for row in (
                f"{BASE}{item},{own}", f"{own},{BASE}{item}", f"{version},{BASE}{item}",
                f"{BASE}n{node},{BASE}{item}")]

    def audit(self, rows: list[str], expected: Callable[[int], list[str]], least: int,
              findings: Findings) -> None:
        """The rows are sorted, and were asked for after version `least` had been acknowledged."""
        first = re.match(r"\d+", rows[0]) if rows else None
        version = int(first[0]) if first else -1
        if rows != sorted(expected(version)):
            findings.fail(Fault.HALF, f"{self.name} holds {rows}")
        elif version < least:
            findings.fail(Fault.LOST, f"{self.name} is at {version}, after {least} was acknowledged")
        elif version > self.sent:
            findings.fail(Fault.WRONG, f"{self.name} is at {version}, which was never sent")
        else:
            findings.count(Event.STATE)
