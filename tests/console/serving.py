"""A store under phd-server, and a reverse proxy before it."""
import http.client
import subprocess
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

PREFIX = "/under/a/prefix/"


@contextmanager
def start_server(programs: Path, data: Path, *flags: str) -> Iterator[str]:
    """Loads the data on four workers, at random, and gives the server's URL."""
    store = data.with_suffix(".store")
    subprocess.check_call([programs / "phd-load", store, data, "--workers", "4", "--placement", "random"])
    command = [str(programs / "phd-server"), str(store), "--listen", "127.0.0.1:0", "--quiet", *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout
            yield server.stdout.readline().split()[-1] + "/"
        finally:
            server.terminate()
    assert server.returncode == 0, f"phd-server ended with status {server.returncode}"


@contextmanager
def start_proxy(target: str, emptied: set[str]) -> Iterator[str]:
    """Serves the target below PREFIX only. The paths that are in `emptied` at the time lose their content."""

    class Handler(BaseHTTPRequestHandler):
        def relay(self) -> None:
            if not self.path.startswith(PREFIX):
                self.send_error(404)
                return
            path = self.path[len(PREFIX):]
            headers = {name: value for name, value in self.headers.items()
                       if name.lower() not in ("accept-encoding", "if-none-match")}
            upstream = http.client.HTTPConnection(target.split("/")[2])
            body = self.rfile.read(int(self.headers["Content-Length"] or 0))
            upstream.request(self.command, "/" + path, body, headers)
            response = upstream.getresponse()
            self.send_response(response.status)
            for name, value in response.getheaders():
                if name.lower() not in ("transfer-encoding", "content-length", "connection"):
                    self.send_header(name, value)
            with suppress(ConnectionError):  # the console leaves a huge result early
                self.end_headers()
                while path not in emptied and (chunk := response.read(1 << 16)):
                    self.wfile.write(chunk)
            upstream.close()

        do_GET = do_POST = do_DELETE = relay

        def log_message(self, format: str, *arguments: object) -> None:
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as proxy:
        threading.Thread(target=proxy.serve_forever, args=(0.05,)).start()
        try:
            yield f"http://127.0.0.1:{proxy.server_port}{PREFIX}"
        finally:
            proxy.shutdown()
