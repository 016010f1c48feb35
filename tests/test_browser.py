"""The widgets and the report, in Chromium against a real JupyterLab on loopback.

Set SURVPERM_SCREENSHOTS to a folder to keep a picture of each panel.
"""

import os
import re
from functools import partial
from pathlib import Path

import pytest
from browser import (
    PATIENCE_SECONDS,
    chromium,
    jupyterlab,
    may_skip_browser_tests,
    open_notebook,
)
from explorer_user import TABLES
from playwright.sync_api import expect

import survperm as sp
from survperm.app.explorer.remedies import ControlVoice
from survperm.results.text.wording import joined, p_text

pytestmark = [
    pytest.mark.skipif(may_skip_browser_tests(), reason="no Chromium"),
]
expect.set_options(timeout=1000 * PATIENCE_SECONDS)
CELLS = ["import survperm as sp\nsp.explore()", "sp.play('shuffle')", "sp.plan()"]


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return tmp_path_factory.mktemp("lab")


@pytest.fixture(scope="module")
def page(browser, home):
    with jupyterlab(home, CELLS) as url:
        page = browser.new_page(viewport={"width": 1300, "height": 4500})
        open_notebook(page, url)
        page.evaluate("void jupyterapp.commands.execute('notebook:run-all-cells')")
        expect(page.locator(".survperm-panel .survperm-code")).to_have_count(2)
        yield page


@pytest.fixture
def explorer(page):
    return page.locator(".survperm-explorer")


def screenshot(target, name):
    if folder := os.environ.get("SURVPERM_SCREENSHOTS"):
        target.screenshot(path=Path(folder, f"{name}.png"))


def await_text(panel, selector, text):
    """Like `expect`, which after a while looks only once a second."""
    panel.page.wait_for_function(
        "([box, part, text]) => box.querySelector(part)?.textContent.includes(text)",
        arg=[panel.element_handle(), selector, text],
        polling=50,
        timeout=1000 * PATIENCE_SECONDS,
    )


def click(panel, caption):
    panel.get_by_role("button", name=caption).click()


def go_to(panel, step):
    panel.locator(".lm-TabBar-tab", has_text=step).click()


def change(panel, label, value):
    """Pick an option, or type a value. The control's fold is opened if need be."""
    has_label = panel.page.locator("label").get_by_text(label, exact=True)
    control = panel.locator(".widget-inline-hbox").filter(has=has_label)
    expect(control).to_have_count(1)
    fold = panel.locator(".jupyter-widget-Collapse").filter(has=has_label)
    if fold.count():
        expect(fold).to_be_visible()
        if not control.is_visible():
            fold.locator(".jupyter-widget-Collapse-header").click()
    if control.locator("select").count():
        control.locator("select").select_option(label=value)
    else:
        box = control.locator("input, .widget-readout")
        box.fill(value)
        box.press("Enter")


def upload(explorer, path):
    go_to(explorer, "Data")
    with explorer.page.expect_file_chooser() as chooser:
        click(explorer, "Upload a file")
    chooser.value.set_files(path)


def download(explorer, caption):
    click(explorer, caption)
    # The link to an earlier file stays until the new one is ready.
    ending = {"Save report": ".html", "Save figure": ".png"}[caption]
    with explorer.page.expect_download() as download:
        explorer.locator(f'a[download$="{ending}"]').click()
    return Path(download.value.path()).read_bytes()


def choose_study(explorer, study, method):
    if f"study “{study}”" not in explorer.locator(".survperm-in-use").inner_text():
        go_to(explorer, "Data")
        change(explorer, "Or choose a study", study)
        await_text(explorer, ".survperm-in-use", study)
    go_to(explorer, "Question")
    change(explorer, "Method", method)


def shows(panel, result, code):
    await_text(panel, ".survperm-code", code)
    verdict = joined(result._summary().findings, ControlVoice())
    assert re.search("p [=<≤>] ", verdict)
    expect(panel.locator(".findings")).to_have_text(verdict)
    expect(panel.locator("img")).to_have_count(1)
    above, below = (panel.locator(n).bounding_box() for n in (".findings", "img"))
    assert above["y"] < below["y"] and not panel.locator(".preparation").is_visible()
    panel.page.wait_for_function(
        "image => image.naturalWidth > 400", arg=panel.locator("img").element_handle()
    )


def test_from_a_sheet_with_dates_to_a_report_by_clicking(explorer):
    upload(explorer, TABLES / "dates_and_marker.xlsx")
    expect(explorer.locator(".survperm-question")).to_contain_text("how long")
    await_text(explorer, ".survperm-in-use", "dates_and_marker")
    expect(explorer.locator(".findings, img:visible")).to_have_count(0)
    screenshot(explorer, "question")

    click(explorer, "Use these dates")
    click(explorer, "Next: the question")
    change(explorer, "Method", "Log-rank")
    await_text(explorer, ".survperm-code", "logrank_test")
    change(explorer, "How p is found", "by the large-sample formula")
    await_text(explorer, ".survperm-code", "asymptotic")
    right = p_text(0.01372)  # from R's survdiff
    expect(explorer.locator(".findings")).to_contain_text(right)

    report = download(explorer, "Save report").decode()
    assert right in report and "80 subjects" in report and "Date of surgery" in report
    assert download(explorer, "Save figure").startswith(b"\x89PNG")
    explorer.get_by_text("Python code that repeats this").click()
    names = {}
    exec(explorer.locator(".survperm-code").inner_text(), names)
    assert names["result"].pvalue == pytest.approx(0.01372, rel=5e-4)
    screenshot(explorer, "dates")
    change(explorer, "How p is found", "by shuffling, exactly if possible")


PANELS = {
    "Log-rank": (
        {
            "Times that count most": "Fleming–Harrington, by sliders",
            "Stress on late times (γ)": "1.5",
        },
        sp.logrank_test,
        {"weight": "fh(0,1.5)"},
    ),
    "W_T": ({"Most components (d)": "3"}, sp.wt_test, {"d": 3}),
    "NPC": (
        {"Way of combining": "the product of the p's (Fisher)"},
        sp.npc_test,
        {"combine": "fisher"},
    ),
    "IP_T and IP_Z": (
        {"Way of shuffling": "labels, after imputing (IP_Z)"},
        sp.ip_test,
        {"scheme": "Z", "n_resamples": 1999},
    ),
    "Time ratio": (
        {"Ratio to test (β0)": "2"},
        sp.time_ratio,
        {"null_ratio": 2.0, "reference": "standard", "n_resamples": 1999},
    ),
    "CASANOVA": (
        {"Second factor": "celltype", "Design": "nested"},
        sp.casanova_test,
        {"group": "treatment / celltype"},
    ),
    "Partitioned": (
        {"Least variance": "2"},
        sp.partitioned_test,
        {"min_variance": 2.0},
    ),
    "RMST": ({"Confidence level": "80%"}, sp.rmst_test, {"confidence_level": 0.8}),
}


@pytest.mark.parametrize("method", PANELS)
def test_a_control_in_each_panel(explorer, method, veteran):
    changes, test, options = PANELS[method]
    choose_study(explorer, "veteran", method)
    await_text(explorer, ".survperm-code", test.__name__)
    for label, value in changes.items():
        change(explorer, label, value)
    name, value = next(iter(options.items()))
    result = test(
        "time", "event", **{"group": "treatment", **options}, data=veteran, rng=1
    )
    shows(explorer, result, repr(value) if name == "group" else f"{name}={value!r}")
    screenshot(explorer, test.__name__)


def test_a_marker_is_cut_by_clicking(explorer):
    choose_study(explorer, "transbig", "Log-rank")
    go_to(explorer, "Columns")
    change(explorer, "Groups to compare", "202240_at")
    expect(explorer.get_by_role("button", name="median")).to_be_visible()
    screenshot(explorer, "marker")
    click(explorer, "best cut")
    transbig = sp.load_dataset("transbig")
    result = sp.cutpoint("time", "event", "202240_at", data=transbig, rng=1)
    shows(explorer, result, "sp.cutpoint")
    explorer.get_by_text("Details", exact=True).click()
    expect(explorer.locator(".preparation")).to_be_visible()
    screenshot(explorer, "cutpoint")
    explorer.get_by_text("Details", exact=True).click()
    expect(explorer.locator(".preparation")).to_be_hidden()


def test_competing_risks_by_clicking(explorer):
    choose_study(explorer, "bmt", "Log-rank")
    go_to(explorer, "Columns")
    change(explorer, "Event column", "outcome")
    change(explorer, "Value that means the event", "relapse")
    click(explorer, "Switch to Gray's test")
    go_to(explorer, "Question")
    change(explorer, "Competing event", "death")
    bmt = sp.load_dataset("bmt")
    result = sp.gray_test(
        "time", "outcome", "disease", data=bmt, event_value="relapse", rng=1
    )
    shows(explorer, result, "competing=")
    screenshot(explorer, "gray")


def test_several_endpoints_by_clicking(explorer):
    choose_study(explorer, "bmt", "Several endpoints")
    go_to(explorer, "Columns")
    change(explorer, "Event column", "event")
    go_to(explorer, "Question")
    change(explorer, "Second endpoint's time", "gvhd_time")
    explorer.get_by_label("That endpoint's event").first.select_option(label="gvhd")
    columns = ["time", "gvhd_time"], ["event", "gvhd"], "disease"
    result = sp.endpoints_test(*columns, data=sp.load_dataset("bmt"), rng=1)
    shows(explorer, result, "'gvhd'")
    screenshot(explorer, "endpoints")


def test_a_long_run_dims_the_result_and_can_be_cancelled(explorer):
    choose_study(explorer, "pbc", "Compare (all tests)")
    await_text(explorer, ".survperm-code", "sp.compare")
    change(explorer, "Number of shuffles", "999,999")
    expect(explorer.locator("img")).to_have_css("opacity", "0.3")
    assert explorer.locator(".progress").bounding_box()["height"] >= 16
    screenshot(explorer, "working")
    click(explorer, "Cancel")
    expect(explorer.locator(".survperm-question")).to_contain_text("cancelled")
    expect(explorer.locator(".findings")).to_have_count(0)
    change(explorer, "Number of shuffles", "9,999")
    expect(explorer.locator("img")).to_be_visible()


def test_an_error_is_mended_and_labels_stay_text(explorer, gastric, tmp_path):
    path = tmp_path / "my trial.xlsx"
    data = gastric.assign(event=gastric["event"] + 1).replace(
        {"chemotherapy": "$5 < <b>dose</b> < $9"}
    )
    data.set_axis(["OS days", "Status", "Arm"], axis=1).to_excel(path, index=False)
    go_to(explorer, "Question")
    change(explorer, "Method", "MaxCombo")
    upload(explorer, path)
    expect(explorer.locator(".survperm-error")).to_contain_text("means the event")
    expect(explorer.locator(".findings, .survperm-code, img:visible")).to_have_count(0)
    screenshot(explorer, "error")

    click(explorer, "2 means the event")
    result = sp.compare(*data, data=data, event_value=2, rng=1)  # It starts clean.
    shows(explorer, result, "my trial.xlsx")
    expect(explorer.locator(".survperm-error, b, mjx-container")).to_have_count(0)
    assert b"$5 &lt; &lt;b&gt;dose" in download(explorer, "Save report")


def test_a_teaching_widget(page):
    widget = page.locator(".survperm-demonstration")
    expect(widget).to_contain_text("Now shuffle them")
    click(widget, "Shuffle 1,000 times")
    expect(widget).to_contain_text("of 1,000. So p =")
    expect(widget).not_to_contain_text("Now shuffle them")
    screenshot(widget, "shuffle")


def test_the_planner(page, monkeypatch):
    monkeypatch.setattr(sp, "power", partial(sp.power, workers=1))
    panel = page.locator(".survperm-panel").last
    change(panel, "Treated patients", "30")
    await_text(panel, ".survperm-code", "n=[30, 60]")
    call = panel.locator(".survperm-code").inner_text().split("\n\n", 1)[1]
    table = eval(call, {"sp": sp})
    expect(panel.locator(".findings")).to_contain_text(
        f"Log-rank has a power of {table.at['logrank', 'power']:.1%}"
    )
    screenshot(panel, "plan")


def test_a_file_too_large_to_upload(explorer, home, gastric):
    gastric.assign(remark="x" * 125_000).to_csv(home / "large.csv", index=False)
    assert (home / "large.csv").stat().st_size > 10 * 2**20
    in_use = explorer.locator(".survperm-in-use")
    choose_study(explorer, "aml", "Log-rank")
    upload(explorer, home / "large.csv")
    expect(explorer.get_by_text("it has not arrived")).to_be_visible()
    expect(in_use).to_contain_text("aml")

    upload(explorer, TABLES / "event_yn.csv")
    expect(in_use).to_contain_text("event_yn.csv")
    go_to(explorer, "Data")
    change(explorer, "Or open a file by its path", "large.csv")
    expect(in_use).to_contain_text("“large.csv”, with 90 rows")


def test_enter_reads_the_same_path_again(explorer, home, gastric):
    go_to(explorer, "Data")
    change(explorer, "Or open a file by its path", "later.csv")
    expect(explorer.get_by_text("No such file")).to_be_visible()
    gastric.head(70).to_csv(home / "later.csv", index=False)
    explorer.get_by_label("Or open a file by its path").press("Enter")
    expect(explorer.locator(".survperm-in-use")).to_contain_text("with 70 rows")


def test_a_reload_is_no_lost_upload(page, explorer):
    page.evaluate("jupyterapp.commands.execute('docmanager:save')")
    page.reload()
    expect(explorer.locator(".survperm-in-use")).to_be_visible()
    page.wait_for_timeout(2500)  # The note would come after a second.
    expect(explorer.get_by_text("it has not arrived")).to_have_count(0, timeout=1000)


def test_the_report_opens_without_a_network(browser, gastric, tmp_path):
    result = sp.compare("time", "event", "treatment", data=gastric, rng=1)
    result.to_html(tmp_path / "report.html")
    tab, requests = browser.new_page(viewport={"width": 1100, "height": 1900}), []
    tab.on("request", lambda request: requests.append(request.url))
    tab.goto((tmp_path / "report.html").as_uri())
    expect(tab.locator(".findings")).to_contain_text(p_text(result.pvalue))
    assert tab.locator("img").evaluate("image => image.naturalWidth") > 400
    assert all(url.startswith(("file:", "data:")) for url in requests)
    screenshot(tab, "report")
    tab.close()
