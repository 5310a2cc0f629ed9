"""Serving the app to this computer alone, with no use of the internet."""

import os
import socket
import threading
import time
import warnings
import webbrowser
from collections.abc import Callable
from contextlib import suppress
from importlib import metadata
from typing import Any

from offtake.app.forms.uploads import MAX_BYTES
from scenarios.errors import InputError

HOST = "127.0.0.1"
NEEDED = ("solara", "solara-assets", "altair")  # the distributions of the `app` extra
SOLARA_SETTINGS = {
    "SOLARA_APP": "offtake.app.routes",
    "SOLARA_MODE": "production",  # in any other, the page calls Solara's website
    "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "false",
    "SOLARA_ASSETS_PROXY": "true",
    "SOLARA_ASSETS_CDN": "offline:",  # no address, so a missing asset is not fetched
    "SOLARA_THEME_TITLE": "Offtake",
    "SOLARA_THEME_LOADER": "plain",
    "SOLARA_THEME_VARIANT": "light",
    "SOLARA_THEME_SHOW_BANNER": "false",
}


def serve(port: int, open_browser: bool, announce: Callable[[str], None]) -> None:
    """Serve until interrupted. `announce` gets the address once the app answers there."""
    _require_extra()
    with _listening(port) as listener:
        os.environ.update(SOLARA_SETTINGS)  # Solara reads them as it is imported
        # One is about embedding the app in a website, the other about a part of Mesa not used here.
        warnings.filterwarnings("ignore", ".*ComponentsView: `use_state`")
        warnings.filterwarnings("ignore", "Cookies with samesite=none")
        import uvicorn
        from solara.server.starlette import app

        config = uvicorn.Config(
            for_own_pages(app),
            log_level="error",
            timeout_graceful_shutdown=2,
            ws_max_size=2 * MAX_BYTES,  # an upload comes as one message, in Base64
        )
        server = uvicorn.Server(config)
        address = f"http://{HOST}:{listener.getsockname()[1]}"

        def welcome() -> None:
            while not server.started:
                time.sleep(0.05)
            announce(address)
            if open_browser:  # a text browser would not return until it was closed
                threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
            _warm_up()

        threading.Thread(target=welcome, daemon=True).start()
        with suppress(KeyboardInterrupt):
            server.run([listener])


def for_own_pages(app: Any) -> Any:
    """The app, closed to other websites that are open in the same browser."""
    from starlette.middleware.trustedhost import TrustedHostMiddleware

    async def guarded(scope: Any, receive: Any, send: Any) -> None:
        headers = dict(scope.get("headers", ()))
        own = b"http://" + headers.get(b"host", b"")
        if scope["type"] == "websocket" and headers.get(b"origin", own) != own:
            await send({"type": "websocket.close"})
        else:
            await app(scope, receive, send)

    return TrustedHostMiddleware(guarded, [HOST, "localhost"])


def _require_extra() -> None:
    for name in NEEDED:
        try:
            metadata.version(name)
        except metadata.PackageNotFoundError:
            raise InputError(
                f"The app needs {name}, which is not installed. In Offtake's folder, run:\n"
                '  pip install ".[app]"'
            ) from None


def _listening(port: int) -> socket.socket:
    try:
        return socket.create_server((HOST, port))
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and os.name != "nt" else "it is not free"
        raise InputError(
            f"Port {port} cannot be used ({cause}). If the app is already running, it is at "
            f"http://{HOST}:{port}. Otherwise choose another with --port, or --port 0 for any."
        ) from None


def _warm_up() -> None:
    from offtake.app.lessons.pages import warm_up

    with suppress(RuntimeError):  # no thread can be started once Python is shutting down
        warm_up()
