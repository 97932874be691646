"""What each kind of client does, one request or a few at a time."""
import http.client
import json
import random
import socket
import struct
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from http import HTTPStatus

from ..endpoint import CSV, UPDATE, Connection, query_path
from .facts import BASE, ENDLESS, LARGE, PREFIX, Facts, rows_of
from .findings import Event, Fault, Findings
from .ledger import Account

TURTLE = {"Content-Type": "text/turtle"}
TOPIC_SECONDS = 1.5
TOPICS_AT_ONCE = 2
# A redistribution yields to writers, so on a slow machine there would be none unless they rested.
CYCLE_SECONDS = 4
WRITING_SECONDS = 2.5
SMALL_BUFFER = 1 << 16
SLOW_PIECE = 1 << 17


@dataclass
class Shared:
    port: int
    facts: Facts
    accounts: list[Account]
    findings: Findings
    patterns: set[str] = field(default_factory=set)
    slowness: int = 1  # stretches the topics and the writers' cycle

    def phase(self) -> float:
        return time.monotonic() / self.slowness


class Unexpected(Exception):
    """A status that the request should not get."""


def checked(reply: tuple[int, bytes], *statuses: int) -> bytes:
    if reply[0] not in statuses:
        raise Unexpected(f"status {reply[0]}: {reply[1].decode(errors='replace')}")
    return reply[1]


class Client:
    def __init__(self, shared: Shared, seed: int, account: Account | None = None) -> None:
        self.shared, self.findings, self.own = shared, shared.findings, account
        self.chance = random.Random(seed)
        self.connection = Connection(shared.port)

    def work(self, action: "Action", pause: float, deadline: float) -> None:
        while True:
            time.sleep(max(0, min(self.chance.uniform(0, 2 * pause), deadline - time.monotonic())))
            if time.monotonic() >= deadline:
                break
            if action not in WRITES or self.shared.phase() % CYCLE_SECONDS < WRITING_SECONDS:
                self.attempt(action)
        self.connection.close()

    def attempt(self, action: "Action") -> None:
        try:
            action(self)
        except Exception as error:  # a client that died in silence would let the soak pass
            self.findings.fail(Fault.ERROR, f"{action.__name__}: {error!r}")
            self.connection.close()

    def select(self, text: str) -> list[str]:
        return rows_of(checked(self.connection.exchange("GET", query_path(text)), HTTPStatus.OK))

    def drop(self) -> None:
        """Leaves, with a reset half of the time."""
        if self.chance.random() < 0.5:
            self.connection.sock.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        self.connection.close()
        self.findings.count(Event.DROPPED)

    def ask(self) -> None:
        """The topics move on, so that new patterns keep pushing old ones out."""
        topic = int(self.shared.phase() / TOPIC_SECONDS) + self.chance.randrange(TOPICS_AT_ONCE)
        question = self.shared.facts.question(topic, self.chance)
        if (rows := self.select(question.text)) == question.rows:
            self.findings.count(Event.ANSWER)
        else:
            self.findings.fail(Fault.WRONG, f"{question.text} gave {rows}, not {question.rows}")

    def audit_account(self, account: Account, joined: bool) -> None:
        text, expected = account.joined() if joined else account.listed()
        least = account.acknowledged
        account.audit(self.select(text), expected, least, self.findings)

    def audit(self) -> None:
        self.audit_account(self.chance.choice(self.shared.accounts), self.chance.random() < 0.7)

    def audit_all(self) -> None:
        for account in self.shared.accounts:
            for joined in (True, False):
                self.audit_account(account, joined)

    def update(self) -> None:
        assert self.own
        account, luck = self.own, self.chance.random()
        version = account.acknowledged + 1
        text = account.step(version, in_two=self.chance.random() < 0.5)
        if luck < 0.1:
            failing = self.connection.exchange("POST", "/sparql", text + " ; ADD :absent TO :copy", UPDATE)
            if failing[0] < HTTPStatus.BAD_REQUEST or b"absent" not in failing[1]:
                raise Unexpected(f"adding an absent graph gave {failing}")
            self.findings.count(Event.UNDONE)
            return
        account.sent = version
        if luck < 0.2:
            self.connection.request("POST", "/sparql", text.encode(), UPDATE)
            time.sleep(self.chance.uniform(0, 0.01))
            self.drop()
            return
        checked(self.connection.exchange("POST", "/sparql", text, UPDATE), HTTPStatus.NO_CONTENT)
        account.acknowledged = version
        self.findings.count(Event.UPDATE)

    def put(self) -> None:
        assert self.own
        account, luck = self.own, self.chance.random()
        text = PREFIX + account.triples(account.acknowledged + 1)
        if luck < 0.15:
            checked(self.connection.exchange("PUT", account.graph_path, text + " :no :end", TURTLE),
                    HTTPStatus.BAD_REQUEST)
            self.findings.count(Event.UNDONE)
        elif luck < 0.3:  # what arrives is good Turtle, but less than was promised
            promise = {**TURTLE, "Content-Length": str(len(text) + 1)}
            self.connection.request("PUT", account.graph_path, text.encode(), promise)
            self.drop()
        else:
            account.sent = account.acknowledged + 1
            checked(self.connection.exchange("PUT", account.graph_path, text, TURTLE), HTTPStatus.NO_CONTENT)
            account.acknowledged = account.sent
            self.findings.count(Event.UPLOAD)

    def post_and_delete(self) -> None:
        path, exchange = f"/store?graph={BASE}passing{self.chance.randrange(100)}", self.connection.exchange
        lines = sorted(f"<{BASE}n{i}> <{BASE}link0> <{BASE}n0> ." for i in self.chance.sample(range(999), 40))
        checked(exchange("POST", path, "\n".join(lines), TURTLE), HTTPStatus.CREATED)
        held = checked(exchange("GET", path, None, {"Accept": "application/n-triples"}), HTTPStatus.OK)
        if sorted(held.decode().splitlines()) != lines:
            self.findings.fail(Fault.WRONG, f"{path} holds {held!r}")
        checked(exchange("DELETE", path), HTTPStatus.NO_CONTENT)
        checked(exchange("GET", path), HTTPStatus.NOT_FOUND)
        self.findings.count(Event.UPLOAD, 2)

    def start(self, text: str, parameters: dict[str, str]) -> None:
        """Asks on a new connection that takes in little before it is read."""
        self.connection.close()
        self.connection.connect()
        self.connection.sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, SMALL_BUFFER)
        self.connection.request("GET", query_path(text, parameters), headers=CSV)

    def read_large(self, response: http.client.HTTPResponse, pause: float) -> bool:
        """Whether it looked complete, in which case it must be."""
        pieces = []
        try:
            while piece := response.read(SLOW_PIECE):
                pieces.append(piece)
                time.sleep(pause)
        except (http.client.IncompleteRead, ConnectionError):
            return False
        finally:
            self.connection.close()
        rows = rows_of(checked((response.status, b"".join(pieces)), HTTPStatus.OK))
        if rows != (expected := self.shared.facts.large_rows):
            fault = Fault.CUT if len(rows) < len(expected) else Fault.WRONG
            self.findings.fail(fault, f"{len(rows)} rows, where {len(expected)} are right")
        return True

    def read_slowly(self) -> None:
        self.start(LARGE, {})
        if not self.read_large(self.connection.getresponse(), 0.03):
            raise Unexpected("the stream of a slow reader broke")
        self.findings.count(Event.SLOW)

    def cancel(self) -> None:
        secret, streams = f"{self.chance.getrandbits(128):032x}", self.chance.random() < 0.5
        self.start(LARGE if streams else ENDLESS, {"query-id": secret})
        response = self.connection.getresponse() if streams else None
        other = Connection(self.shared.port)
        while other.exchange("GET", f"/queries/{secret}")[0] == HTTPStatus.NOT_FOUND:
            time.sleep(0.005)
        other.exchange("DELETE", f"/queries/{secret}")
        other.close()
        if response:
            self.findings.count(Event.BROKEN, not self.read_large(response, 0))
        else:
            response = self.connection.getresponse()
            checked((response.status, response.read()), HTTPStatus.CONFLICT)
            self.findings.count(Event.CANCELLED)

    def time_out(self) -> None:
        if self.chance.random() < 0.5:
            checked(self.connection.exchange("GET", query_path(ENDLESS, {"timeout": "0.01"})),
                    HTTPStatus.GATEWAY_TIMEOUT)
            self.findings.count(Event.TIMEOUT)
            return
        self.start(LARGE, {"timeout": "0.2"})
        time.sleep(0.4)
        try:
            response = self.connection.getresponse()
        except ConnectionError:  # the time ran out just as the stream was to begin
            self.connection.close()
            return
        if response.status == HTTPStatus.GATEWAY_TIMEOUT:
            self.connection.close()
        else:
            self.findings.count(Event.BROKEN, not self.read_large(response, 0))

    def leave(self) -> None:
        self.start(self.chance.choice((LARGE, LARGE, ENDLESS)), {})
        time.sleep(self.chance.uniform(0, 0.02))
        self.drop()

    def watch(self) -> None:
        for path in ("/health", "/metrics"):
            checked(self.connection.exchange("GET", path), HTTPStatus.OK)
        status = json.loads(checked(self.connection.exchange("GET", "/status"), HTTPStatus.OK))
        patterns = {str(pattern["triples"]) for pattern in status["patterns"]}
        self.findings.count(Event.REDISTRIBUTED, len(patterns - self.shared.patterns))
        self.findings.count(Event.EVICTED, len(self.shared.patterns - patterns))
        self.shared.patterns = patterns


Action = Callable[[Client], None]
WRITES = (Client.update, Client.put, Client.post_and_delete)

# How many clients do what, and their mean pause in seconds. Together they need about half a core.
ROLES: tuple[tuple[int, Action, float], ...] = (
    (12, Client.ask, 0.1), (6, Client.audit, 0.1), (4, Client.update, 0.2), (2, Client.put, 0.3),
    (1, Client.post_and_delete, 0.5), (2, Client.read_slowly, 1), (1, Client.cancel, 0.5),
    (1, Client.time_out, 0.7), (2, Client.leave, 1.5), (1, Client.watch, 0.3))


def make_accounts() -> list[Account]:
    return [Account(f"{action.__name__}{number}", in_graph=action is Client.put)
            for count, action, _ in ROLES if action in (Client.update, Client.put) for number in range(count)]
