"""Virtuoso, the peer: a private server on loopback, tuned for bulk loads and large results."""
import os
import shutil
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from .endpoint import LOOPBACK, Endpoint
from .system import BenchError, failure_of, run

GRAPH = "http://lubm/"
PARTS = 16
START_SECONDS = 180


def settings(sql_port: int, http_port: int, threads: int) -> str:
    sections: dict[str, dict[str, str | int]] = {
        "Database": {
            "DatabaseFile": "virtuoso.db", "ErrorLogFile": "virtuoso.log", "LockFile": "virtuoso.lck",
            "TransactionFile": "virtuoso.trx", "xa_persistent_file": "virtuoso.pxa",
            "MaxCheckpointRemap": 250000, "TempStorage": "TempDatabase",
        },
        "TempDatabase": {"DatabaseFile": "temp.db", "TransactionFile": "temp.trx"},
        "Parameters": {
            "ServerPort": f"{LOOPBACK}:{sql_port}", "DisableUnixSocket": 1, "DirsAllowed": ".",
            "NumberOfBuffers": 680000, "MaxDirtyBuffers": 500000, "MaxQueryMem": "4G",
            "ThreadsPerQuery": threads, "AsyncQueueMaxThreads": 2 * threads, "AdjustVectorSize": 1,
            "CheckpointInterval": 0,
        },
        "HTTPServer": {
            "ServerPort": f"{LOOPBACK}:{http_port}", "ServerThreads": 20, "MaxKeepAlives": 20,
            "KeepAliveTimeout": 600,
        },
        "SPARQL": {"DefaultGraph": GRAPH, "ResultSetMaxRows": 0, "MaxQueryExecutionTime": 0},
    }
    lines = []
    for name, section in sections.items():
        lines += [f"[{name}]"] + [f"{key} = {value}" for key, value in section.items()]
    return "\n".join(lines) + "\n"


def free_ports() -> tuple[int, int]:
    with socket.socket() as first, socket.socket() as second:
        first.bind((LOOPBACK, 0))
        second.bind((LOOPBACK, 0))
        return first.getsockname()[1], second.getsockname()[1]


class Virtuoso:
    def __init__(self, folder: Path, threads: int) -> None:
        self.folder = folder
        self.threads = threads
        self.sql_port, self.http_port = free_ports()
        self.endpoint = Endpoint(self.http_port, {"default-graph-uri": GRAPH})
        self.pid = 0
        self.load_seconds = 0.0

    def sql(self, statement: str) -> None:
        command = ["isql-vt", f"{LOOPBACK}:{self.sql_port}", "dba", "dba", f"exec={statement}"]
        done = run(command)
        if b"*** Error" in done.stdout + done.stderr:  # its exit status does not tell
            raise failure_of(command, done.stdout + done.stderr)

    def load(self, data: Path) -> None:
        """Cutting the file into parts for its loaders is not timed."""
        run(["split", "-n", f"l/{PARTS}", "--additional-suffix=.nt", data, self.folder / "part"])
        self.sql("DB.DBA.RDF_OBJ_FT_RULE_DEL(null, null, 'ALL');")
        os.sync()
        start = time.perf_counter()
        self.sql(f"ld_dir('.', 'part*.nt', '{GRAPH}');")
        with ThreadPoolExecutor(self.threads) as loaders:
            list(loaders.map(self.sql, ["rdf_loader_run();"] * self.threads))
        self.sql("checkpoint;")
        self.load_seconds = time.perf_counter() - start
        for part in self.folder.glob("part*.nt"):
            part.unlink()

    def disk_bytes(self) -> int:
        return (self.folder / "virtuoso.db").stat().st_size


def await_start(server: subprocess.Popen[bytes], log: Path) -> None:
    deadline = time.monotonic() + START_SECONDS
    while b"Server online" not in log.read_bytes():
        if server.poll() is not None or time.monotonic() > deadline:
            raise failure_of(["virtuoso-t"], log.read_bytes())
        time.sleep(0.2)


def require_installed() -> None:
    if not shutil.which("virtuoso-t") or not shutil.which("isql-vt"):
        raise BenchError("Virtuoso is not installed: run scripts/install-packages peer, or pass --no-peer")


@contextmanager
def running(scratch: Path, threads: int) -> Iterator[Virtuoso]:
    folder = Path(tempfile.mkdtemp(prefix="virtuoso-", dir=scratch))
    peer = Virtuoso(folder, threads)
    (folder / "virtuoso.ini").write_text(settings(peer.sql_port, peer.http_port, threads))
    log = folder / "console.log"
    command = ["virtuoso-t", "-f", "-c", "virtuoso.ini"]
    with log.open("wb") as output:
        server = subprocess.Popen(command, cwd=folder, stdin=subprocess.DEVNULL, stdout=output, stderr=output)
    peer.pid = server.pid
    try:
        await_start(server, log)
        yield peer
    finally:
        server.kill()  # its database is about to be deleted
        server.wait()
        shutil.rmtree(folder)
