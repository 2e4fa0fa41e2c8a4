"""Headless Chromium, and servers on loopback for it to visit."""

import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from urllib.parse import urlsplit

import pytest

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@contextmanager
def visiting(url):
    """A page at ``url``. It fails on a console error, and on a request to anywhere else."""
    api = pytest.importorskip("playwright.sync_api", reason="needs the dev extra")
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs Chromium on the PATH")
    faults, home = [], urlsplit(url).netloc

    def guard(route):
        if urlsplit(route.request.url).netloc == home:
            route.continue_()
        else:
            faults.append(route.request.url)
            route.abort()

    with api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        page = browser.new_page(viewport={"width": 1320, "height": 1000})
        page.set_default_timeout(120_000)
        page.route("**/*", guard)
        page.on("pageerror", faults.append)
        page.on("console", lambda line: line.type == "error" and faults.append(line.text))
        page.goto(url)
        yield page
        assert not faults


@contextmanager
def running(command, **environment):
    process = subprocess.Popen(
        list(map(str, command)), stdout=subprocess.PIPE, text=True, env=os.environ | environment
    )
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(20)
        except subprocess.TimeoutExpired:
            process.kill()
        process.stdout.close()


@contextmanager
def exploring(path, *options):
    """The page that ``csemtk explore`` serves."""
    command = [sys.executable, "-m", "csemtk", "explore", path, "--port", "0", *options]
    with running(command) as server:
        url = server.stdout.readline().split()[-1]
        assert url.startswith("http://127.0.0.1:")
        with visiting(url) as page:
            yield page
