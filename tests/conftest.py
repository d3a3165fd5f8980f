"""Fixtures for tests that need a browser, or toy notebooks in place of the real ones."""

import os
import shutil
import sys
from contextlib import ExitStack

import pytest


@pytest.fixture
def toys(tmp_path, monkeypatch):
    """An empty folder that ``rsrm`` takes for its notebooks, and a fresh current folder."""
    folder = tmp_path / "project" / "notebooks"
    folder.mkdir(parents=True)
    (tmp_path / "caller").mkdir()
    monkeypatch.chdir(tmp_path / "caller")
    monkeypatch.setattr("rsrmlib.cli._sources.folder", lambda: folder)
    return folder


@pytest.fixture
def browser():
    """Headless Chromium, found on PATH or named by RSRMLIB_BROWSER."""
    names = [os.environ.get("RSRMLIB_BROWSER"), "chromium", "chromium-browser", "google-chrome"]
    path = next(filter(None, map(shutil.which, filter(None, names))), None)
    if path is None:
        required = os.environ.get("RSRMLIB_REQUIRE_BROWSER") == "1"
        (pytest.fail if required else pytest.skip)("No Chromium on PATH or in RSRMLIB_BROWSER.")

    from playwright.sync_api import sync_playwright

    # Not kept for the session: Playwright's event loop would be in the way of other tests.
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(
            executable_path=path,
            args=[
                "--disable-gpu",
                "--disable-quic",
                "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
            ],
        )
        yield launched
        launched.close()


@pytest.fixture
def open_notebook(browser, tmp_path):
    """A function that opens a copy of a notebook in JupyterLab, and returns an `OpenNotebook`."""
    from jupyter_lab import OpenNotebook, serve

    folder = tmp_path / "lab"
    folder.mkdir()
    with ExitStack() as stack:
        command = [sys.executable, "-m", "jupyterlab", "--allow-root"]
        server = stack.enter_context(serve(command, folder, tmp_path / "jupyter"))

        def open_copy(source):
            shutil.copy(source, folder)
            page = stack.enter_context(browser.new_page(viewport={"width": 1400, "height": 1000}))
            page.set_default_timeout(90_000)
            page.goto(f"{server.url}/lab/tree/{source.name}?reset&token={server.token}")
            return OpenNotebook(page, folder)

        yield open_copy
