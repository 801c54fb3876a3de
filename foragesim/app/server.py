"""Serving the page on this computer alone, with nothing fetched from or sent to any other."""

import errno
import os
import socket
import threading
import time
import warnings
import webbrowser
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from typing import TYPE_CHECKING

from foragesim.scenarios.errors import InputError, RunError

if TYPE_CHECKING:
    from foragesim.app.menu import Entry

HOST = "127.0.0.1"
_INSTALL = 'In the foragesim folder, run: pip install ".[app]"'
_SOLARA_SETTINGS = {
    "SOLARA_APP": "foragesim.app.page",
    "SOLARA_MODE": "production",
    "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "false",
    "SOLARA_ASSETS_PROXY": "true",  # scripts and fonts come from the solara-assets package,
    "SOLARA_ASSETS_CDN": "offline:///",  # and one that it lacks is never fetched
    "SOLARA_KERNEL_CULL_TIMEOUT": "1h",
    "SOLARA_THEME_LOADER": "plain",
    "SOLARA_THEME_SHOW_BANNER": "false",
    "SOLARA_THEME_TITLE": "foragesim",
}


def require_extra() -> None:
    try:
        installed = {name: version(name) for name in ("solara", "solara-assets", "altair")}
    except PackageNotFoundError as missing:
        raise RunError(f"the page needs the app extra ({missing.name}). {_INSTALL}") from None
    if installed["solara"] != installed["solara-assets"]:
        raise RunError(
            f"solara {installed['solara']} cannot work offline with solara-assets "
            f"{installed['solara-assets']}. {_INSTALL}"
        )


def listen(port: int) -> socket.socket:
    """Port 0 is any free one."""
    if not 0 <= port <= 65535:
        raise InputError(f"--port {port}: give a number up to 65535, or 0 for any free port.")
    try:
        return socket.create_server((HOST, port))
    except OSError as error:
        problem = (
            "is in use" if error.errno == errno.EADDRINUSE else f"is closed ({error.strerror})"
        )
        raise InputError(
            f"--port {port}: that port {problem}. Choose another, or 0 for any free port."
        ) from None


def serve(listener: socket.socket, first: "Entry | None", browser: bool) -> None:
    """Runs until interrupted, and prints the address once the page can be loaded."""
    os.environ.update(_SOLARA_SETTINGS)  # Solara reads these as it is imported
    # Solara's remarks on Mesa's source and on embedding the page are of no use to a teacher.
    warnings.filterwarnings("ignore", "Cookies with samesite|.*found despite early return")
    import uvicorn
    from solara.server.starlette import app
    from starlette.middleware.trustedhost import TrustedHostMiddleware

    from foragesim.app import page

    if first is not None:
        page.ENTRIES.insert(0, first)
    # Another site cannot then reach the page by pointing its own name at this computer.
    guarded = TrustedHostMiddleware(app, allowed_hosts=[HOST, "localhost"])
    server = uvicorn.Server(uvicorn.Config(guarded, log_level="error", timeout_graceful_shutdown=2))
    address = f"http://{HOST}:{listener.getsockname()[1]}"

    def greet() -> None:
        while not server.started:
            time.sleep(0.05)
        print(f"The page is at {address} (Ctrl+C stops it)", flush=True)
        if browser:
            webbrowser.open(address)

    threading.Thread(target=greet, daemon=True).start()
    with suppress(KeyboardInterrupt):
        server.run([listener])
