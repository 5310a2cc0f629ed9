"""The app in real Chromium, from one server, with every outside request blocked."""

import os
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from playwright.sync_api import expect, sync_playwright

PATIENCE = 240  # seconds; the first run compiles the kernels
NAMES = ("chromium", "chromium-browser", "google-chrome", "chrome", "microsoft-edge", "msedge")
QUIET = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)
expect.set_options(timeout=1000 * PATIENCE)


@pytest.fixture(scope="module")
def browser():
    setting = os.environ.get("OFFTAKE_BROWSER")
    found = next(filter(None, map(shutil.which, [setting] if setting else NAMES)), None)
    if not found:
        give_up = pytest.fail if os.environ.get("OFFTAKE_REQUIRE_BROWSER") == "1" else pytest.skip
        give_up("No browser was found. Install Chromium, or set OFFTAKE_BROWSER to its path.")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found, args=QUIET.split())


@pytest.fixture(scope="module")
def server(browser, tmp_path_factory):
    """The app's address, and the file that gets its complaints."""
    log = tmp_path_factory.mktemp("app") / "errors.txt"
    command = [sys.executable, "-m", "offtake", "app", "--port", "0", "--no-open"]
    with (
        log.open("wb") as errors,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=errors, encoding="utf-8") as app,
        ThreadPoolExecutor(1) as reader,
    ):
        try:
            greeting = reader.submit(app.stdout.readline).result(PATIENCE)
            address = re.search(r"http://127\.0\.0\.1:\d+", greeting)
            assert address, log.read_text(encoding="utf-8")
            yield address[0], log
        finally:
            app.kill()


@pytest.fixture
def visit(browser, server):
    """Opens tabs of one window. Afterwards, nothing may have gone outside or gone wrong."""
    (address, log), faults = server, []
    window = browser.new_context(viewport={"width": 1366, "height": 768})
    window.set_default_timeout(1000 * PATIENCE)

    def block(route):
        faults.append(f"outside request: {route.request.url}")
        route.abort()

    window.route(lambda url: not url.startswith(f"{address}/"), block)
    window.on("response", lambda answer: answer.status >= 400 and faults.append(answer.url))
    window.on("weberror", lambda error: faults.append(str(error.error)))

    def open_tab(path):
        tab = window.new_page()
        tab.on("websocket", lambda own: address[4:] in own.url or faults.append(own.url))
        tab.goto(f"{address}/{path}")
        return tab

    yield open_tab
    texts = [tab.inner_text("body") for tab in window.pages]
    window.close()
    assert not faults
    for text in (*texts, log.read_text(encoding="utf-8")):
        assert not re.search("Traceback|Error|error in step|could not be", text), text
