"""libphdstore through its public C API. No program repeats a query on a warm store and writes the results."""
import ctypes
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from .lubm import Attempts, Query
from .system import BenchError

Output = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_size_t)


def answers(path: Path, folder: Path, query: Query, adapted: bool) -> Attempts:
    """Asks again and again on one open store: the CSV, and the milliseconds to its last byte."""
    library = ctypes.CDLL(str(path))
    library.phd_error_message.restype = ctypes.c_char_p
    options, store, result = ctypes.c_void_p(), ctypes.c_void_p(), ctypes.c_void_p()
    text = query.text.encode()
    size = ctypes.c_size_t(len(text))
    pieces: list[bytes] = []

    def check(status: int) -> None:
        if status != 0:
            raise BenchError(f"{query.name}: {library.phd_error_message().decode(errors='replace')}")

    def keep(context: int | None, start: int, length: int) -> int:
        pieces.append(ctypes.string_at(start, length))
        return 0

    output = Output(keep)
    with ExitStack() as stack:
        check(library.phd_options_new(ctypes.byref(options)))
        stack.callback(library.phd_options_free, options)
        check(library.phd_options_set(options, b"format", b"csv"))
        check(library.phd_options_set(options, b"no-adapt", b"false" if adapted else b"true"))
        check(library.phd_store_open(bytes(folder), options, ctypes.byref(store)))
        stack.callback(library.phd_store_close, store)
        while True:
            pieces.clear()
            start = time.perf_counter()
            check(library.phd_store_query(store, text, size, options, ctypes.byref(result)))
            try:
                check(library.phd_result_write(result, options, output, None))
            finally:
                library.phd_result_close(result)
            milliseconds = (time.perf_counter() - start) * 1000
            yield b"".join(pieces), milliseconds


@contextmanager
def updater(path: Path, folder: Path) -> Iterator[Callable[[str], float]]:
    """Gives a function that runs an update on one open store, and gives the milliseconds."""
    library = ctypes.CDLL(str(path))
    library.phd_error_message.restype = ctypes.c_char_p
    store, result = ctypes.c_void_p(), ctypes.c_void_p()

    def update(request: str) -> float:
        text = request.encode()
        start = time.perf_counter()
        if library.phd_store_query(store, text, ctypes.c_size_t(len(text)), None, ctypes.byref(result)) != 0:
            raise BenchError(f"{request}: {library.phd_error_message().decode(errors='replace')}")
        library.phd_result_close(result)
        return (time.perf_counter() - start) * 1000

    if library.phd_store_open(bytes(folder), None, ctypes.byref(store)) != 0:
        raise BenchError(library.phd_error_message().decode(errors="replace"))
    try:
        yield update
    finally:
        library.phd_store_close(store)
