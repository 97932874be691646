"""The command line, and the order of a soak."""
import argparse
import json
import os
import re
import signal
import sys
import tempfile
import threading
import time
from contextlib import closing
from pathlib import Path

from ..endpoint import Connection, query_path
from ..phdstore import Store
from ..server import Server, serving, stop
from ..system import PROJECT, BenchError, positive, run, say
from . import sabotage
from .clients import ROLES, Client, Shared, make_accounts
from .facts import ENDLESS, PREFIX, Facts
from .findings import Event, Fault, Findings
from .usage import holdings_of, is_sanitized, judge_growth

ROUNDS = 10
SETTINGS = {"max-replication": "1", "proactivity-threshold": "2"}
SETTLE_SECONDS = 0.2
LINGER_SECONDS = 30
SANITIZED_SLOWNESS = 3


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="bench/soak", description="Keeps phd-server busy with 32 clients, and checks all that it does.",
        epilog="example: bench/soak --mpi --seconds 60")
    add = parser.add_argument
    add("--seconds", type=positive, default=600, metavar="N", help="default: %(default)s")
    add("--mpi", action="store_true", help="run the server with a rank for each worker")
    add("--workers", type=positive, default=3, metavar="N", help="default: %(default)s")
    add("--seed", type=int, default=1, metavar="N", help="default: %(default)s")
    add("--prove", action="store_true", help="cause each kind of fault, and fail unless all are found")
    add("--scratch", type=Path, metavar="DIR", help="where the store goes (default: the temporary folder)")
    add("--build", type=Path, default=PROJECT / "build", metavar="DIR", help="default: build")
    return parser


def make_store(store: Store, shared: Shared) -> None:
    data = store.folder.with_suffix(".trig")
    accounts = (f":{account.name} {{ {account.triples(0)} }}" if account.in_graph else account.triples(0)
                for account in shared.accounts)
    data.write_text("\n".join([PREFIX, *shared.facts.turtle(), *accounts]))
    run(store.command("phd-load", data, "--workers", str(store.workers), "--placement", "random"))
    for key, value in SETTINGS.items():
        store.admin("config", key, value)


def run_round(shared: Shared, seed: int, seconds: float) -> None:
    deadline, accounts = time.monotonic() + seconds, iter(shared.accounts)
    threads: list[threading.Thread] = []
    for count, action, pause in ROLES:
        for _ in range(count):
            own = next(accounts) if action in (Client.update, Client.put) else None
            client = Client(shared, seed * 100 + len(threads), own)
            threads.append(threading.Thread(target=client.work, args=(action, pause, deadline), daemon=True))
            threads[-1].start()
    for thread in threads:
        thread.join()


def await_rest(shared: Shared) -> None:
    """The queries of clients that left must end by themselves."""
    deadline = time.monotonic() + LINGER_SECONDS
    with closing(Connection(shared.port)) as connection:
        while running := json.loads(connection.timed("GET", "/status")[0])["running"]:
            if time.monotonic() > deadline:
                raise BenchError(f"with no client left, these still run: {running}")
            time.sleep(SETTLE_SECONDS)
    time.sleep(SETTLE_SECONDS)


def audit_all(shared: Shared) -> None:
    client = Client(shared, 0)
    client.attempt(Client.audit_all)
    client.connection.close()


def run_rounds(server: Server, shared: Shared, options: argparse.Namespace) -> None:
    ranks, history, leaked = server.ranks(), [], []
    if len(ranks) != (options.workers + 1 if options.mpi else 1):
        raise BenchError(f"the server has {len(ranks)} processes")
    if is_sanitized(ranks[0]):
        shared.slowness = SANITIZED_SLOWNESS
    for number in range(ROUNDS):
        run_round(shared, options.seed * ROUNDS + number, options.seconds / ROUNDS)
        audit_all(shared)
        await_rest(shared)
        if options.prove:
            leaked += sabotage.leak(shared)
            if number == ROUNDS // 2:
                sabotage.spoil_data(shared)
        history.append([holdings_of(rank) for rank in ranks])
        say(f"round {number + 1} of {ROUNDS}: " + "; ".join(map(str, history[-1])))
    judge_growth(history, is_sanitized(ranks[0]), shared.findings)


def end(server: Server, shared: Shared, how: signal.Signals) -> None:
    """With a query still running."""
    with closing(Connection(server.port)) as connection:
        connection.request("GET", query_path(ENDLESS, {"timeout": "0.3"}))
        time.sleep(0.1)
        status = stop(server.process, how)
    if status != 0:
        shared.findings.fail(Fault.EXIT, f"status {status} after {how.name}")


def soak(store: Store, shared: Shared, options: argparse.Namespace) -> None:
    findings, flags = shared.findings, ["--mpi"] * options.mpi
    make_store(store, shared)
    os.environ["PHD_MPI_VERBOSE"] = "1"  # or the workers' sanitizer reports would not reach the log
    os.environ.setdefault("TSAN_OPTIONS", f"suppressions='{Path(__file__).with_name('mpi-threads.supp')}'")
    with serving(store, *flags) as server:
        shared.port = server.port
        try:
            run_rounds(server, shared, options)
            end(server, shared, signal.SIGKILL if options.prove else signal.SIGTERM)
        except (BenchError, OSError) as error:
            findings.fail(Fault.ERROR, f"{error}; the server's exit status is {server.process.poll()}")
    log = server.log.read_text(errors="replace")
    for report in re.finditer(r"^.*(?:Sanitizer: .*(?:\n.+|\n\n .+)*|\b(?:error|warning): .*)", log, re.M):
        findings.fail(Fault.ERROR, f"the server said: {report[0]}")
    with serving(store, *flags) as server:
        shared.port = server.port
        audit_all(shared)
    if options.prove:
        sabotage.damage(store)
    try:
        store.admin("check")
    except BenchError as error:
        findings.fail(Fault.CHECK, str(error))
    for event in Event:
        if not findings.events[event]:
            findings.fail(Fault.IDLE, f"there were no {event.value}")


def main() -> int:
    options, findings = make_parser().parse_args(), Findings()
    signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(1))  # so that the server is stopped too
    try:
        with tempfile.TemporaryDirectory(prefix="phd-soak-", dir=options.scratch) as scratch:
            store = Store(options.build.resolve() / "bin", Path(scratch, "store"), options.workers)
            soak(store, Shared(0, Facts(options.seed), make_accounts(), findings), options)
    except (BenchError, OSError) as error:
        say(f"bench/soak: {error}")
        return 1
    for event in Event:
        print(f"{findings.events[event]:9,} {event.value}")
    for fault, count in findings.faults.items():
        print(f"{count:9,} times {fault.value}")
    if options.prove:
        missed = sorted(fault.value for fault in sabotage.EXPECTED - set(findings.faults))
        print(f"Not found: {', '.join(missed)}." if missed else "Every check can fail.")
        return 1 if missed else 0
    print("Failed." if findings.faults else "Passed.")
    return 1 if findings.faults else 0
