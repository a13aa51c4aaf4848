"""The explorer in a real browser, under Voilà and under JupyterLab."""

import os
import re
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import nbformat
import pytest
from conftest import require
from playwright.sync_api import expect, sync_playwright

from rkd_nb import datasets, rkd
from rkd_nb.analysis.summary import show_set

BIN = Path(sys.executable).parent
expect.set_options(timeout=90_000)


@contextmanager
def served(command, folder):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    homes = ("JUPYTER_CONFIG_DIR", "JUPYTER_RUNTIME_DIR", "JUPYTER_DATA_DIR")
    env = (
        os.environ
        | {name: str(folder / name) for name in homes}
        | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
    )
    server = subprocess.Popen(
        [*command, "--no-browser", f"--port={port}"], cwd=folder, env=env, start_new_session=True
    )
    try:
        for _ in range(600):
            assert server.poll() is None, "the server stopped"
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.1)
        yield f"http://127.0.0.1:{port}"
    finally:
        os.killpg(server.pid, signal.SIGTERM)
        server.wait(30)


@pytest.fixture
def page():
    path = shutil.which("chromium") or shutil.which("google-chrome")
    require(path, "Chromium is not on the PATH")
    with sync_playwright() as driver:
        browser = driver.chromium.launch(
            executable_path=path, args=["--disable-background-networking"]
        )
        page = browser.new_page(viewport={"width": 1300, "height": 1700})
        page.route(re.compile(r"^https?://(?!127\.0\.0\.1)"), lambda route: route.abort())
        yield page
        browser.close()


def drive(page, folder):
    call, summary = page.locator(".rkd-call"), page.locator(".rkd-summary")

    def check(data, y, x, **options):
        """The interval on screen is the library's, at the L in the call on screen."""
        shown = page.locator(".widget-html-content:has(.rkd-call)").inner_text()
        L = re.search(r"L=('\w+'|[\d.e+-]+)", shown)[1]
        fit = rkd(y, x, data=data, L=L.strip("'") if "'" in L else float(L), **options)
        assert show_set(fit.confidence_set) in shown
        return fit

    expect(summary).to_contain_text("simulated data")
    first = check(datasets.simulated_ui(), "weeks", "earnings", cutoff="cutoff", kink_size=-0.04)

    handle, track = page.locator(".noUi-handle"), page.locator(".noUi-base").bounding_box()
    handle.hover()
    page.mouse.down()
    page.mouse.move(track["x"] - 20, track["y"], steps=60)
    page.mouse.up()
    expect(call).not_to_contain_text("quartic")
    moved = check(datasets.simulated_ui(), "weeks", "earnings", cutoff="cutoff", kink_size=-0.04)
    assert moved.L < first.L

    page.get_by_label("Window").fill("0.001")
    page.keyboard.press("Enter")
    expect(page.locator(".rkd-message")).to_contain_text("distinct value")
    page.get_by_label("Window").fill("")
    page.keyboard.press("Enter")
    expect(summary).to_be_visible()
    page.screenshot(path=folder / "simulated.png")

    with (folder / "huge.csv").open("wb") as huge:
        huge.truncate(600_000_000)  # sparse, so it takes no room
    page.get_by_label("Data file").set_input_files(folder / "huge.csv")
    expect(page.locator(".rkd-message")).to_contain_text("limit for uploads is 500 MB")

    mine = (
        datasets.simulated_ui(600_000, seed=1)
        .query("period == 5")
        .rename(columns={"weeks": "<b>weeks</b>"})
    )
    mine.to_csv(folder / "mine.csv", sep=";", decimal=",", index=False)
    assert (
        folder / "mine.csv"
    ).stat().st_size > 10 * 2**20  # more than Jupyter takes in one message
    page.get_by_label("Data file").set_input_files(folder / "mine.csv")
    expect(page.get_by_text(f"mine.csv: {len(mine):,} rows")).to_be_visible()
    page.get_by_label("Outcome").select_option(label="<b>weeks</b>")
    page.get_by_label("Running", exact=True).select_option(label="earnings")
    page.get_by_label("Cutoff").fill("5125")
    page.keyboard.press("Enter")
    expect(summary).to_contain_text("<b>weeks</b> against earnings")
    check(mine, "<b>weeks</b>", "earnings", cutoff=5125)
    page.screenshot(path=folder / "uploaded.png")


def test_voila(page, tmp_path):
    with served([BIN / "rkd-explore"], tmp_path) as address:
        page.goto(address, timeout=90_000)
        drive(page, tmp_path)


def test_jupyterlab(page, tmp_path):
    cell = nbformat.v4.new_code_cell("from rkd_nb import explore\nexplore()")
    kernel = {"name": "python3", "display_name": "Python 3"}
    nbformat.write(
        nbformat.v4.new_notebook(cells=[cell], metadata={"kernelspec": kernel}),
        tmp_path / "a.ipynb",
    )
    token = secrets.token_hex(16)
    command = [
        BIN / "jupyter-lab",
        "--ip=127.0.0.1",
        f"--IdentityProvider.token={token}",
        "--LabApp.news_url=None",
    ]
    command += [
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    with served(command + ["--allow-root"] * (os.geteuid() == 0), tmp_path) as address:
        page.goto(f"{address}/lab/tree/a.ipynb?token={token}")
        expect(page.get_by_text(re.compile(r"Python 3.*\| Idle"))).to_be_visible()
        page.locator(".jp-Cell .cm-content").first.click()
        page.keyboard.press("Control+Enter")
        drive(page, tmp_path)
