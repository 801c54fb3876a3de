"""Serving the page on this computer alone, with nothing fetched from or sent to any other."""

import errno
import json
import sys
import threading
import time
import webbrowser
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer
from typing import TYPE_CHECKING, Any

from foragesim.app.page import page_html
from foragesim.scenarios.errors import InputError, RunError

if TYPE_CHECKING:
    from foragesim.app.menu import Entry

HOST = "127.0.0.1"
_LONGEST_REQUEST = 10_000  # bytes
_PROGRESS_EVERY = 0.2  # seconds


class Server(ThreadingTCPServer):
    daemon_threads = True
    allow_reuse_address = sys.platform != "win32"  # where it would let two servers share a port
    entries: dict[str, "Entry"]  # the page opens on the first

    @property
    def address(self) -> str:
        return f"http://{HOST}:{self.server_address[1]}"


class _Handler(BaseHTTPRequestHandler):
    """`/` is the page. Posting to `/open` describes an entry, and to `/run` records one."""

    server: Server
    timeout = 60

    def handle(self) -> None:
        with suppress(ConnectionError, TimeoutError):  # the tab has gone, which ends its recording
            super().handle()

    def log_message(self, format: str, *args: Any) -> None:
        pass

    def do_GET(self) -> None:
        if not self._is_our_own():
            self.send_error(HTTPStatus.FORBIDDEN)
        elif self.path.partition("?")[0] != "/":
            self.send_error(HTTPStatus.NOT_FOUND)
        else:
            self._begin("text/html")
            self.wfile.write(page_html(list(self.server.entries.values())).encode())

    def do_POST(self) -> None:
        if not self._is_our_own():
            return self.send_error(HTTPStatus.FORBIDDEN)
        if self.path not in ("/open", "/run"):
            return self.send_error(HTTPStatus.NOT_FOUND)
        try:
            length = min(max(int(self.headers["Content-Length"]), 0), _LONGEST_REQUEST)
            asked = json.loads(self.rfile.read(length))
            entry, stops = self.server.entries[asked["name"]], list(asked.get("stops", ()))
        except (ValueError, KeyError, TypeError, RecursionError):
            return self.send_error(HTTPStatus.BAD_REQUEST)
        self._begin("application/x-ndjson")
        self._reported = time.monotonic()
        try:
            opening = self.path == "/open"
            self._say(
                answer=entry.as_data(True) if opening else entry.film(stops, True, self._tick)
            )
        except (InputError, RunError) as problem:
            self._say(problem=str(problem))
        return None

    def _is_our_own(self) -> bool:
        """Another site can neither point its own name at this computer, nor post to it."""
        host = self.headers.get("Host", "")
        own_page = self.headers.get("Origin") in (None, f"http://{host}")
        return own_page and host.partition(":")[0] in (HOST, "localhost")

    def _begin(self, kind: str) -> None:
        self.send_response(HTTPStatus.OK)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Cache-Control", "no-store")
        self.send_header("X-Content-Type-Options", "nosniff")
        self.end_headers()

    def _tick(self, share: float) -> None:
        if time.monotonic() > self._reported + _PROGRESS_EVERY:
            self._reported = time.monotonic()
            self._say(progress=float(share))

    def _say(self, **message: Any) -> None:
        self.wfile.write(f"{json.dumps(message)}\n".encode())


def listen(port: int) -> Server:
    """Port 0 is any free one."""
    if not 0 <= port <= 65535:
        raise InputError(f"--port {port}: give a number up to 65535, or 0 for any free port.")
    try:
        return Server((HOST, port), _Handler)
    except OSError as error:
        problem = (
            "is in use" if error.errno == errno.EADDRINUSE else f"is closed ({error.strerror})"
        )
        raise InputError(
            f"--port {port}: that port {problem}. Choose another, or 0 for any free port."
        ) from None


def serve(server: Server, entries: list["Entry"], browser: bool) -> None:
    """Runs until interrupted."""
    server.entries = {entry.name: entry for entry in entries}
    with suppress(KeyboardInterrupt):
        print(f"The page is at {server.address} (Ctrl+C stops it)", flush=True)
        if browser:  # a browser in the terminal would not return until it had the page
            threading.Thread(target=webbrowser.open, args=[server.address], daemon=True).start()
        server.serve_forever()
