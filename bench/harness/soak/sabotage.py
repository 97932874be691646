"""For --prove: does from outside what a faulty server would do, so that each check must fail."""
from contextlib import closing

from ..endpoint import Connection
from ..phdstore import Store
from .clients import Shared
from .facts import GROUPS, PREFIX
from .findings import Fault

EXPECTED = frozenset(Fault) - {Fault.IDLE}
LEAKED_A_ROUND = 50
PAGE = 4096


def spoil_data(shared: Shared) -> None:
    """Call it between rounds."""
    halved, undone, *_, graph = shared.accounts
    with closing(Connection(shared.port)) as connection:
        for text in (
                f"DELETE {{ ?s :group ?g }} WHERE {{ ?s :group ?g FILTER(?g < {GROUPS // 2}) }}",
                "DELETE WHERE { :copy0 :pad ?pad }",
                f"INSERT DATA {{ :{halved.name}-stray :stamp 0 }}",
                f"DELETE DATA {{ {undone.triples(undone.acknowledged)} {undone.triples(undone.sent)} }} ; "
                f"INSERT DATA {{ {undone.triples(0)} }}",
                "INSERT DATA { GRAPH :absent { :a :b :c } }",
                f"DROP GRAPH :{graph.name}"):
            connection.update(PREFIX + text)


def leak(shared: Shared) -> list[Connection]:
    """Each open connection holds a descriptor, a thread and memory."""
    connections = [Connection(shared.port) for _ in range(LEAKED_A_ROUND)]
    for connection in connections:
        connection.exchange("GET", "/health", None, {"Padding": "x" * 100_000})
    return connections


def damage(store: Store) -> None:
    """Flips a bit near the end of each page, where LMDB keeps values."""
    file = store.folder / "worker-0/data.mdb"
    content = bytearray(file.read_bytes())
    for place in range(3 * PAGE - 20, len(content), PAGE):
        content[place] ^= 1
    file.write_bytes(content)
