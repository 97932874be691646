"""A bare LMDB environment: the yardstick for the cost of a small write."""
import ctypes
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from .system import BenchError


class Value(ctypes.Structure):
    _fields_ = [("size", ctypes.c_size_t), ("data", ctypes.c_char_p)]


def check(code: int) -> None:
    if code != 0:
        raise BenchError(f"LMDB failed with code {code}")


@contextmanager
def committer(folder: Path) -> Iterator[Callable[[bytes], float]]:
    """Gives a function that puts one key, commits durably, and gives the milliseconds."""
    library = ctypes.CDLL("liblmdb.so.0")
    environment, transaction, database = ctypes.c_void_p(), ctypes.c_void_p(), ctypes.c_uint()

    def commit(key: bytes) -> float:
        value = ctypes.byref(Value(len(key), key))
        start = time.perf_counter()
        check(library.mdb_txn_begin(environment, None, 0, ctypes.byref(transaction)))
        check(library.mdb_dbi_open(transaction, None, 0, ctypes.byref(database)))
        check(library.mdb_put(transaction, database, value, value, 0))
        check(library.mdb_txn_commit(transaction))
        return (time.perf_counter() - start) * 1000

    folder.mkdir()
    check(library.mdb_env_create(ctypes.byref(environment)))
    try:
        check(library.mdb_env_open(environment, bytes(folder), 0, 0o600))
        yield commit
    finally:
        library.mdb_env_close(environment)
