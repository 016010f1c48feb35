"""The widgets and the report, in Chromium against a real JupyterLab on loopback.

Set SURVPERM_SCREENSHOTS to a folder to keep a picture of each panel.
"""

import json
import os
import re
import secrets
import shutil
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import pytest
from playwright.sync_api import expect, sync_playwright

import survperm as sp
from survperm.results.wording import p_text

BROWSER = os.environ.get("SURVPERM_BROWSER") or next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])),
    None,
)
pytestmark = [
    pytest.mark.skipif(
        not BROWSER and not os.environ.get("SURVPERM_REQUIRE_BROWSER"),
        reason="no Chromium on PATH or in SURVPERM_BROWSER",
    ),
    pytest.mark.xdist_group("browser"),
]
expect.set_options(timeout=120_000)  # a first run compiles the kernels


@pytest.fixture(scope="module")
def page():
    assert BROWSER, "Chromium is required but was not found"
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=BROWSER,
            args=["--disable-gpu", "--disable-quic", "--disable-background-networking"],
        )
        yield browser.new_page(viewport={"width": 1500, "height": 1900})
        browser.close()


@pytest.fixture(scope="module")
def lab_url(tmp_path_factory):
    home, token = tmp_path_factory.mktemp("lab"), secrets.token_hex(16)
    cells = [
        nbformat.v4.new_code_cell(f"import survperm as sp\nsp.{name}()")
        for name in ("explore", "plan")
    ]
    kernel = {
        "kernelspec": {
            "name": "python3",
            "display_name": "Python 3",
            "language": "python",
        }
    }
    nbformat.write(
        nbformat.v4.new_notebook(cells=cells, metadata=kernel), home / "widgets.ipynb"
    )
    folders = {
        f"{name}_DIR": str(home / name)
        for name in [
            "JUPYTER_CONFIG",
            "JUPYTER_RUNTIME",
            "JUPYTERLAB_SETTINGS",
            "JUPYTERLAB_WORKSPACES",
        ]
    }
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
    with open(home / "log", "w") as log:
        server = subprocess.Popen(
            command,
            cwd=home,
            env=os.environ | folders | {"JUPYTER_TOKEN": token},
            stdout=log,
            stderr=log,
        )
    try:
        for _ in range(1200):
            if (
                "is running at" in (home / "log").read_text()
                or server.poll() is not None
            ):
                break
            time.sleep(0.1)
        files = list((home / "JUPYTER_RUNTIME").glob("jpserver-*.json"))
        assert files, (home / "log").read_text()
        yield f"http://127.0.0.1:{json.loads(files[0].read_text())['port']}/lab/tree/widgets.ipynb?token={token}"
    finally:
        server.terminate()
        server.wait(60)


@pytest.fixture(scope="module")
def panels(page, lab_url):
    page.goto(lab_url)
    page.wait_for_function(
        "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel"
        "?.status === 'idle'",
        timeout=120_000,
    )
    page.evaluate("void window.jupyterapp.commands.execute('notebook:run-all-cells')")
    expect(page.locator(".survperm-panel .survperm-code")).to_have_count(2)
    return page.locator(".survperm-panel")


def screenshot(target, name):
    if folder := os.environ.get("SURVPERM_SCREENSHOTS"):
        target.screenshot(path=Path(folder, f"{name}.png"))


def control(panel, label):
    return panel.locator(".widget-inline-hbox:visible").filter(
        has=panel.page.locator("label").get_by_text(label, exact=True)
    )


def change(panel, label, value):
    """Pick an option, or type a slider's value."""
    expect(control(panel, label)).to_have_count(1)
    if control(panel, label).locator("select").count():
        control(panel, label).locator("select").select_option(label=value)
    else:
        readout = control(panel, label).locator(".widget-readout")
        readout.fill(value)
        readout.press("Enter")


def shows(panel, result, code):
    expect(panel.locator(".survperm-code")).to_contain_text(code)
    for p in result.table["pvalue"] if result.pvalue is None else [result.pvalue]:
        expect(panel.locator(".findings")).to_contain_text(p_text(p))
    expect(panel.locator("img")).to_have_count(1)
    panel.page.wait_for_function(
        "image => image.naturalWidth > 400", arg=panel.locator("img").element_handle()
    )


PANELS = {
    "Log-rank": ({"q (late)": "1.5"}, sp.logrank_test, {"weight": "fh(0,1.5)"}),
    "W_T": ({"d": "3"}, sp.wt_test, {"d": 3}),
    "NPC": ({"Combining": "fisher"}, sp.npc_test, {"combine": "fisher"}),
    "IP_T and IP_Z": (
        {"Scheme": "Z"},
        sp.ip_test,
        {"scheme": "Z", "n_resamples": 1999},
    ),
    "Time ratio": (
        {"β0": "2"},
        sp.time_ratio,
        {"null_ratio": 2.0, "n_resamples": 1999},
    ),
    "CASANOVA": (
        {"2nd factor": "celltype", "Design": "nested"},
        sp.casanova_test,
        {"group": "treatment / celltype"},
    ),
    "Partitioned": ({"Min. variance": "2"}, sp.partitioned_test, {"min_variance": 2.0}),
    "RMST": ({"Confidence": "0.8"}, sp.rmst_test, {"confidence_level": 0.8}),
    "Compare (all tests)": ({"Resampling": "ip_z"}, sp.compare, {"resampling": "ip_z"}),
}


@pytest.mark.parametrize("method", PANELS)
def test_a_control_in_each_panel(panels, method, veteran):
    (changes, test, options), panel = PANELS[method], panels.first
    change(panel, "Data", "veteran")
    expect(panel.locator(".survperm-code")).to_contain_text("veteran")
    change(panel, "Method", method)
    expect(panel.locator(".survperm-code")).to_contain_text(test.__name__)
    for label, value in changes.items():
        change(panel, label, value)
    name, value = next(iter(options.items()))
    result = test(
        "time", "event", **{"group": "treatment", **options}, data=veteran, rng=1
    )
    shows(panel, result, repr(value) if name == "group" else f"{name}={value!r}")
    screenshot(panel, test.__name__)


def test_upload_error_and_report(panels, page, gastric, tmp_path):
    panel, path = panels.first, tmp_path / "my trial.xlsx"
    data = gastric.assign(event=gastric["event"] + 1).replace(
        {"chemotherapy": "$5 < <b>dose</b> < $9"}
    )
    data.set_axis(["OS days", "Status", "Arm"], axis=1).to_excel(path, index=False)
    change(panel, "Method", "MaxCombo")
    change(panel, "Resampling", "labels")
    with page.expect_file_chooser() as chooser:
        panel.get_by_role("button", name="Upload a file").click()
    chooser.value.set_files(path)
    expect(panel.locator(".survperm-error")).to_contain_text("event_value")
    expect(panel.locator(".findings, .survperm-code, img:visible")).to_have_count(0)
    screenshot(panel, "error")

    change(panel, "Event value", "2")
    shows(
        panel,
        sp.maxcombo_test("time", "event", "treatment", data=gastric, rng=1),
        "sp.read_table('my trial.xlsx')",
    )
    expect(panel.locator(".survperm-error, b, mjx-container")).to_have_count(0)
    screenshot(panel, "upload")
    panel.get_by_role("button", name="Save report").click()
    with page.expect_download() as download:
        panel.get_by_role("link", name=re.compile("Download")).click()
    assert "MaxCombo test: $5 &lt;" in Path(download.value.path()).read_text(
        encoding="utf-8"
    )


def test_the_planner(panels):
    panel = panels.last
    panel.page.evaluate(
        "void window.jupyterapp.commands.execute('notebook:select-last-run-cell')"
    )
    change(panel, "n treated", "30")
    expect(panel.locator(".survperm-code")).to_contain_text("n=[30, 60]")
    table = eval(panel.locator(".survperm-code").inner_text(), {"sp": sp})
    expect(panel.locator("tr", has_text="logrank")).to_contain_text(
        f"{table.at['logrank', 'power']:.4g}"
    )
    screenshot(panel, "plan")


def test_the_report_opens_without_a_network(page, gastric, tmp_path):
    result = sp.compare("time", "event", "treatment", data=gastric, rng=1)
    result.to_html(tmp_path / "report.html")
    tab, requests = (
        page.context.browser.new_page(viewport={"width": 1100, "height": 1900}),
        [],
    )
    tab.on("request", lambda request: requests.append(request.url))
    tab.goto((tmp_path / "report.html").as_uri())
    expect(tab.locator(".findings")).to_contain_text(p_text(result.pvalue))
    assert tab.locator("img").evaluate("image => image.naturalWidth") > 400
    assert all(url.startswith(("file:", "data:")) for url in requests)
    screenshot(tab, "report")
    tab.close()
