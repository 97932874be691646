"""The HTTP client, which is the same for both engines."""
import http.client
import socket
import time
import urllib.parse
from collections.abc import Generator, Mapping
from contextlib import closing
from dataclasses import dataclass, field

from .system import failure_of

LOOPBACK = "127.0.0.1"
CSV = {"Accept": "text/csv"}
UPDATE = {"Content-Type": "application/sparql-update"}
NO_ADAPT = {"no-adapt": "true"}
PATIENCE_SECONDS = 120


class Connection(http.client.HTTPConnection):
    """Kept alive, and opened again after `close`."""

    def __init__(self, port: int) -> None:
        super().__init__(LOOPBACK, port, timeout=PATIENCE_SECONDS)

    def exchange(self, method: str, path: str, body: str | None = None,
                 headers: Mapping[str, str] = CSV) -> tuple[int, bytes]:
        self.request(method, path, None if body is None else body.encode(), headers)
        # Virtuoso holds back the end of a response until the rest is acknowledged, which Linux would delay
        # by 40 ms.
        self.sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
        response = self.getresponse()
        return response.status, response.read()

    def timed(self, method: str, path: str, body: str | None = None,
              headers: Mapping[str, str] = CSV) -> tuple[bytes, float]:
        """The reply, which must be a success, and the milliseconds to its last byte."""
        start = time.perf_counter()
        status, reply = self.exchange(method, path, body, headers)
        milliseconds = (time.perf_counter() - start) * 1000
        if status not in (http.client.OK, http.client.NO_CONTENT):
            raise failure_of([method, urllib.parse.unquote_plus(path)], reply)
        return reply, milliseconds

    def update(self, text: str) -> float:
        return self.timed("POST", "/sparql", text, UPDATE)[1]


def query_path(text: str, parameters: Mapping[str, str] | None = None) -> str:
    return "/sparql?" + urllib.parse.urlencode({"query": text, **(parameters or {})})


@dataclass(frozen=True)
class Endpoint:
    port: int
    parameters: Mapping[str, str] = field(default_factory=dict)

    def path(self, text: str) -> str:
        return query_path(text, self.parameters)

    def answers(self, text: str) -> Generator[tuple[bytes, float], None, None]:
        """Asks again and again on one connection: the CSV, and the milliseconds to its last byte."""
        with closing(Connection(self.port)) as connection:
            path = self.path(text)
            while True:
                yield connection.timed("GET", path)
