"""Chromium, and a private JupyterLab on loopback, for the tests and the pictures."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import nbformat
from playwright.sync_api import Browser, Page, sync_playwright

PATIENCE_SECONDS = 120  # a first run compiles the kernels
NO_CHROMIUM = "Chromium is neither on PATH nor named by SURVPERM_BROWSER."
KERNEL_IS_IDLE = (
    "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel"
    "?.status === 'idle'"
)


def find_chromium() -> str | None:
    """The path of Chromium, if it is installed."""
    on_path = map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])
    return os.environ.get("SURVPERM_BROWSER") or next(filter(None, on_path), None)


def may_skip_browser_tests() -> bool:
    """Whether Chromium is missing, and SURVPERM_REQUIRE_BROWSER does not insist."""
    return not find_chromium() and not os.environ.get("SURVPERM_REQUIRE_BROWSER")


@contextmanager
def chromium() -> Iterator[Browser]:
    """A headless Chromium."""
    path = find_chromium()
    if path is None:
        raise FileNotFoundError(NO_CHROMIUM)
    flags = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=flags)
        try:
            yield browser
        finally:
            browser.close()


def _write_notebook(path: Path, sources: list[str]) -> None:
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    notebook = nbformat.v4.new_notebook(
        cells=[nbformat.v4.new_code_cell(source) for source in sources],
        metadata={"kernelspec": kernel},
    )
    nbformat.write(notebook, path)


def _start_server(home: Path, token: str) -> subprocess.Popen:
    """Start JupyterLab with its settings, its state and its log inside `home`."""
    kinds = [
        "JUPYTER_CONFIG",
        "JUPYTER_RUNTIME",
        "JUPYTERLAB_SETTINGS",
        "JUPYTERLAB_WORKSPACES",
    ]
    folders = {f"{kind}_DIR": str(home / kind) for kind in kinds}
    command = [
        sys.executable,
        "-m",
        "jupyterlab",
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        "--expose-app-in-browser",
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    environment = os.environ | folders | {"JUPYTER_TOKEN": token}
    with open(home / "log", "w") as log:
        return subprocess.Popen(
            command, cwd=home, env=environment, stdout=log, stderr=log
        )


def _wait_for_port(server: subprocess.Popen, home: Path) -> int:
    """The port that the server chose, once it is listening."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while "is running at" not in (log := (home / "log").read_text()):
        if server.poll() is not None or time.monotonic() > deadline:
            raise RuntimeError(f"JupyterLab did not start:\n{log}")
        time.sleep(0.1)
    (record,) = (home / "JUPYTER_RUNTIME").glob("jpserver-*.json")
    return json.loads(record.read_text())["port"]


@contextmanager
def jupyterlab(home: Path, sources: list[str]) -> Iterator[str]:
    """Serve the empty folder `home`. Gives the URL of a notebook of these cells."""
    _write_notebook(home / "widgets.ipynb", sources)
    token = secrets.token_hex(16)
    server = _start_server(home, token)
    try:
        port = _wait_for_port(server, home)
        yield f"http://127.0.0.1:{port}/lab/tree/widgets.ipynb?token={token}"
    finally:
        server.terminate()
        server.wait(60)


def open_notebook(page: Page, url: str) -> None:
    """Go to a notebook, and wait until its kernel is ready."""
    page.goto(url)
    page.wait_for_function(KERNEL_IS_IDLE, timeout=1000 * PATIENCE_SECONDS)
