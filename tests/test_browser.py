"""The explorer in a real browser, under Voilà and under JupyterLab."""

import json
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
from urllib.request import ProxyHandler, build_opener

import nbformat
import pandas as pd
import pytest
from conftest import real_file, require
from playwright.sync_api import expect, sync_playwright

from rkd_nb import datasets, rkd, table
from rkd_nb.results.summary import show_set

BIN = Path(sys.executable).parent
pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::rkd_nb.RKDWarning")]
expect.set_options(timeout=90_000)


@contextmanager
def served(command, folder, **how):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    homes = ("JUPYTER_CONFIG_DIR", "JUPYTER_RUNTIME_DIR", "JUPYTER_DATA_DIR")
    env = (
        os.environ
        | {name: str(folder / name) for name in homes}
        | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}", "JUPYTER_PREFER_ENV_PATH": "0"}
    )
    server = subprocess.Popen(
        [*command, f"--port={port}"], cwd=folder, env=env, start_new_session=True, **how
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


def wait_for(path, pattern):
    for _ in range(600):
        if path.exists() and (found := re.search(pattern, path.read_text())):
            return found[0]
        time.sleep(0.1)
    pytest.fail(f"{pattern} never appeared in {path.name}")


@pytest.fixture(scope="module")
def explorer(tmp_path_factory):
    """The address that the command prints. The user's own `python3` kernel is broken."""
    folder = tmp_path_factory.mktemp("explorer")
    decoy = folder / "JUPYTER_DATA_DIR" / "kernels" / "python3"
    decoy.mkdir(parents=True)
    spec = {"argv": ["false"], "display_name": "Another environment", "language": "python"}
    (decoy / "kernel.json").write_text(json.dumps(spec))
    with (
        (folder / "printed.txt").open("w") as printed,
        served([BIN / "rkd-explore", "--no-browser"], folder, stdout=printed),
    ):
        yield wait_for(folder / "printed.txt", r"http://\S+(?=\n)")


@pytest.fixture
def page():
    path = shutil.which("chromium") or shutil.which("google-chrome")
    require(path, "Chromium is not on the PATH")
    with sync_playwright() as driver:
        browser = driver.chromium.launch(
            executable_path=path, args=["--disable-background-networking"]
        )
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.route(re.compile(r"^https?://(?!127\.0\.0\.1)"), lambda route: route.abort())
        yield page
        browser.close()


def enter(page, entries):
    """Type in each box, or choose from each menu."""
    for label, text in entries.items():
        control = page.get_by_label(label, exact=True)
        if control.evaluate("element => element.tagName") == "SELECT":
            control.select_option(label=text)
        else:
            control.fill(text)
            control.press("Enter")


def check(page, fit):
    """The page comes to show the library's fit, and still does after any echo could return."""
    for pause in (0, 1500):
        page.wait_for_timeout(pause)
        expect(page.locator(".rkd-stale")).to_have_count(0)
        expect(page.locator(".rkd-figures")).to_contain_text(show_set(fit.confidence_set))
        expect(page.locator(".rkd-summary")).to_contain_text(show_set(fit.confidence_set))
        expect(page.locator(".rkd-call")).to_contain_text(f"L={fit.L_rule or fit.L!r}")
    return fit


def check_the_python(page):
    """The code on the page runs as it is, and gives the interval on the page."""
    variables = {}
    exec(page.locator(".rkd-call").inner_text(), variables)
    expect(page.locator(".rkd-figures")).to_contain_text(show_set(variables["fit"].confidence_set))


def download(page, label):
    with page.expect_download(timeout=180_000) as started:
        page.get_by_role("button", name=label).click()
    return started.value.path().read_bytes()


def check_downloads(page, fits):
    sheet = table({f"({i + 1})": fit for i, fit in enumerate(fits)}).journal()
    assert download(page, "Table").decode() == sheet.to_latex()
    assert download(page, "Figure").startswith(b"%PDF")
    report = download(page, "Report").decode()
    printed = re.findall(r"\[\S+, \S+\]", re.sub("<[^>]*>", " ", sheet.to_html()))
    assert len(printed) >= len(fits) and all(interval in report for interval in printed)
    return report


def drive(page, folder):
    call, summary = page.locator(".rkd-call"), page.locator(".rkd-summary")
    simulated = {"data": datasets.simulated_ui(), "cutoff": "cutoff", "kink_size": -0.04}

    def library(L):
        return rkd("weeks", "earnings", L=L, **simulated)

    expect(summary).to_contain_text("simulated data")
    first = check(page, library("auto"))
    enter(page, {"L =": "2.5e-7"})
    check(page, library(2.5e-7))
    page.get_by_role("button", name="quartic").click()
    check(page, library("quartic"))
    assert download(page, "Figure").startswith(b"%PDF")

    slider = page.get_by_label("Slider for L")
    slider.hover()
    track = slider.bounding_box()
    page.mouse.down()
    page.mouse.move(track["x"] - 20, track["y"], steps=60)
    page.mouse.up()
    expect(call).not_to_contain_text("quartic")
    chosen = slider.get_attribute("aria-valuetext")  # set in the browser, by the hand's position
    moved = check(page, library(float(chosen)))
    assert moved.L < first.L and slider.input_value() == "0"

    page.get_by_label("Window").fill("0.001")
    page.keyboard.press("Enter")
    expect(page.locator(".rkd-message")).to_contain_text("distinct value")
    page.get_by_label("Window").fill("")
    page.keyboard.press("Enter")
    expect(summary).to_be_visible()
    page.get_by_text("More options").click()
    enter(page, {"Shape": "concave"})
    expect(call).to_contain_text("concave")
    enter(page, {"Shape": "none"})
    expect(call).not_to_contain_text("concave")
    expect(page.locator(".rkd-stale")).to_have_count(0)
    expect(page.get_by_label("Shape").locator("option:checked")).to_have_text("none")
    assert page.locator(".rkd-main img").bounding_box()["width"] > 800  # or its text is tiny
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
    page.get_by_label("Outcome", exact=True).select_option(label="<b>weeks</b>")
    page.get_by_label("Running", exact=True).select_option(label="earnings")
    page.get_by_label("Cutoff", exact=True).fill("5125")
    page.keyboard.press("Enter")
    expect(summary).to_contain_text("<b>weeks</b> against earnings")
    check(page, rkd("<b>weeks</b>", "earnings", data=mine, cutoff=5125, L="auto"))
    page.screenshot(path=folder / "uploaded.png")


def test_voila(page, explorer, tmp_path):
    page.goto(explorer, timeout=90_000)
    parts = [
        "h1",
        ".rkd-figures",
        ".rkd-slider",
        ".rkd-several",
        ".rkd-main img",
        ".rkd-download",
    ]
    for part in parts:
        expect(page.locator(part).last).to_be_in_viewport(ratio=1)
    drive(page, tmp_path)


@pytest.mark.parametrize("query", ["", "?token=wrong"])
def test_the_page_needs_the_token(explorer, query):
    address, _, token = explorer.partition("?token=")
    assert len(token) >= 32 and address.startswith("http://127.0.0.1:")
    with build_opener(ProxyHandler({})).open(address + query) as answer:
        assert "/login" in answer.url and b"kernelId" not in answer.read()


WATCH_FOR_STALE = """new MutationObserver(() => {
  window.stale ??= document.querySelector(".rkd-stale .rkd-summary")?.textContent;
}).observe(document.querySelector(".rkd-main"), { attributes: true })"""


def test_illinois_from_upload_to_download(page, explorer, illinois, monkeypatch):
    page.goto(explorer, timeout=90_000)
    page.get_by_label("Data file").set_input_files(real_file("illinois_ui.csv"), timeout=90_000)
    expect(page.get_by_text("12,101 rows")).to_be_visible()
    page.get_by_role("button", name="quartic").click()
    enter(page, {"Keep rows": "dependants_allowance == 0", "Kink size": "-0.48/26"})
    enter(page, {"Outcome": "weekly_benefit", "Running": "earnings", "Window": "5000"})
    enter(page, {"Cutoff": "161*26/0.48"})
    expect(page.locator(".rkd-summary")).to_contain_text("weekly_benefit against")
    expect(page.locator(".rkd-stale")).to_have_count(0)
    page.evaluate(WATCH_FOR_STALE)
    enter(page, {"Outcome": "weeks_paid"})
    design = {"cutoff": 161 * 26 / 0.48, "kink_size": -0.48 / 26, "window": 5000}
    design["data"] = illinois.query("dependants_allowance == 0")
    check(page, rkd("weeks_paid", "earnings", L="quartic", **design))
    assert "weekly_benefit" in page.evaluate("window.stale")

    enter(page, {"L =": "1e-7", "Covariates": "age", "Elasticity at": "161"})
    enter(page, {"Predetermined": "male", "Other kinks": "51*26/0.48"})
    expect(page.locator(".rkd-call")).to_contain_text("other_kinks")
    fit = rkd("weeks_paid", "earnings", L=1e-7, covariates=["age"], **design)
    check(page, fit.elasticity(161))
    monkeypatch.chdir(real_file("illinois_ui.csv").parent)
    check_the_python(page)
    report = check_downloads(page, [fit, fit.elasticity(161)])
    assert "Kept 6,429 of 12,101 rows" in report
    assert re.search(r"predetermined=\[\S+male", report) and "other_kinks" in report

    enter(page, {"New columns": "paid = weekly_benefit + dependants_allowance", "Keep rows": ""})
    expect(page.get_by_label("Treatment", exact=True)).to_contain_text("paid")
    enter(page, {"Treatment": "paid", "L treatment": "1e-6", "Elasticity at": ""})
    paid = illinois.weekly_benefit + illinois.dependants_allowance
    del design["kink_size"]
    design |= {"data": illinois, "treatment": paid, "L": 1e-7, "L_treatment": 1e-6}
    check(page, rkd("weeks_paid", "earnings", covariates=["age"], **design))
    check_the_python(page)


def test_sweden_from_upload_to_download(page, explorer):
    path = real_file("swedish_grants.csv")
    page.goto(explorer, timeout=90_000)
    page.get_by_label("Data file").set_input_files(path, timeout=90_000)
    expect(page.get_by_text("2,511 rows")).to_be_visible()
    enter(page, {"Outcome": "pers_admin", "Running": "forcing", "Treatment": "costequalgrants"})
    enter(page, {"Fixed effects": "year", "Cluster": "code", "L =": "0.005"})
    enter(page, {"L treatment": "0.1", "Cutoff": "0"})
    design = {"data": pd.read_csv(path), "treatment": "costequalgrants", "cluster": "code"}
    design |= {"absorb": ["year"], "L": 0.005, "L_treatment": 0.1}
    fit = check(page, rkd("pers_admin", "forcing", **design))
    check_downloads(page, [fit])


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
        "--no-browser",
        "--ip=127.0.0.1",
        f"--IdentityProvider.token={token}",
        "--LabApp.news_url=None",
    ]
    command += [
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    with served(command + ["--allow-root"] * (os.geteuid() == 0), tmp_path) as address:
        page.set_viewport_size({"width": 1300, "height": 1700})
        page.goto(f"{address}/lab/tree/a.ipynb?token={token}")
        expect(page.get_by_text(re.compile(r"Python 3.*\| Idle"))).to_be_visible()
        page.locator(".jp-Cell .cm-content").first.click()
        page.keyboard.press("Control+Enter")
        drive(page, tmp_path)
