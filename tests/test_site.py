"""The stored pictures, and the site that `make test` builds in build/site."""

import re
from html.parser import HTMLParser

import pytest
from browser import chromium, may_skip_browser_tests
from build_site import dead_links
from site_menu import in_reading_order
from site_notebooks import WIDGET_CAPTION
from stored_notebooks import (
    LIVE_WIDGET,
    ROOT,
    alt_text,
    notebook_paths,
    pictures,
    read_notebook,
    shows_widget,
)

SITE = ROOT / "build" / "site"
needs_browser = pytest.mark.skipif(may_skip_browser_tests(), reason="no Chromium")


@pytest.fixture(scope="module")
def cells():
    """Every stored cell, by its notebook and its number."""
    return {
        f"{path.relative_to(ROOT)}, cell {number}": cell
        for path in notebook_paths()
        for number, cell in enumerate(read_notebook(path).cells)
    }


def is_meaningful(alt):
    """Sphinx falls back on the file's name, which is one word."""
    return len((alt or "").split()) >= 4


def test_every_widget_is_stored_as_a_picture(cells):
    widgets = {place: cell for place, cell in cells.items() if shows_widget(cell)}
    assert widgets
    missing = [
        place
        for place, cell in widgets.items()
        if not pictures(cell) or LIVE_WIDGET in str(cell.outputs)
    ]
    assert not missing, "Run `make pictures` for:\n" + "\n".join(missing)


def test_every_stored_picture_has_alt_text(cells):
    missing = [
        place
        for place, cell in cells.items()
        if pictures(cell) and not is_meaningful(alt_text(cell))
    ]
    assert not missing, "Add a `#| fig-alt:` line to:\n" + "\n".join(missing)


@pytest.fixture(scope="module")
def pages():
    """The HTML of each page of the site."""
    if not SITE.exists():
        pytest.skip("run `python tools/build_site.py build/site` first")
    return {
        path.relative_to(SITE).as_posix(): path.read_text(encoding="utf-8")
        for path in sorted(SITE.rglob("*.html"))
        if "_static" not in path.parts
    }


class AltTexts(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.found = []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        if tag == "img":
            self.found.append(dict(attributes).get("alt"))


def test_every_image_on_the_site_has_alt_text(pages):
    illustrated = {name: html for name, html in pages.items() if "<img" in html}
    images = [
        (name, alt)
        for name, html in illustrated.items()
        for alt in AltTexts(html).found
    ]
    assert images
    assert not sorted({name for name, alt in images if not is_meaningful(alt)})


def test_a_picture_of_a_widget_says_that_it_is_one(pages):
    assert WIDGET_CAPTION in pages["nbs/index.html"]


def test_no_placeholder_of_a_docstring_is_shown(pages):
    placeholder = re.compile(r"(?m)(^|>) *\{(data|outcomes|options)\}(<|$)")
    shown = {name for name, html in pages.items() if placeholder.search(html)}
    assert shown <= {"nbs/results/keywords.html", "CONTRIBUTING.html"}  # they explain


def test_the_menu_folds_the_internals(pages):
    unfolded = re.findall(r'toctree-l1[^>]*><a [^>]*href="([^"]+)', pages["index.html"])
    assert unfolded[0] == "nbs/index.html"
    assert not [link for link in unfolded if re.match("nbs/(engine|files)/", link)]
    assert {"nbs/methods/classical/logrank.html", "inside/files.html"} <= set(unfolded)
    assert 'href="files-read.html"' in pages["inside/files.html"]


def test_a_notebook_is_listed_after_those_that_it_imports():
    order = [path.stem for path in in_reading_order(ROOT.glob("nbs/study/*.ipynb"))]
    assert order.index("scenarios") < order.index("pvalues") < order.index("power")


def test_a_dead_link_or_anchor_is_noticed(tmp_path):
    links = ["b.html#there", "b.html#gone", "#lost", "c.html", "#", "https://x.org/#y"]
    (tmp_path / "a.html").write_text("".join(f'<a href="{to}">' for to in links))
    (tmp_path / "b.html").write_text('<h2 id="there">')
    dead = ["a.html: b.html#gone", "a.html: a.html#lost", "a.html: c.html"]
    assert dead_links(tmp_path) == dead


def test_no_page_loads_anything_from_the_network(pages):
    remote = re.compile(r'<(?!a )\w+ [^>]*\b(?:src|href)="(?:\w+:)?//')
    assert not [name for name, html in pages.items() if remote.search(html)]


# Only a table may be wider than its box, and then the box scrolls.
LAYOUT_FAULTS = """async () => {
    document.querySelectorAll("details").forEach(fold => fold.open = true);
    await window.MathJax?.startup?.promise;
    const faults = [], root = document.documentElement;
    const report = (fault, box) => {
        faults.push(fault + box.textContent.replace(/\\s+/g, " ").slice(0, 60));
    };
    if (root.scrollWidth > root.clientWidth) faults.push("the page is too wide");
    const article = document.querySelector("article");
    if (!article) return faults;
    const edge = article.getBoundingClientRect().right + 1;
    const boxes = "pre, p, li, img, dt, div.math, .table-wrapper, .cell_output .output";
    for (const box of article.querySelectorAll(boxes)) {
        if (box.closest("table")) continue;
        const scrolls = box.querySelector("table")
            && getComputedStyle(box).overflowX === "auto";
        const spills = box.scrollWidth > box.clientWidth + 1 && !scrolls;
        if (spills || box.getBoundingClientRect().right > edge) report("wide: ", box);
    }
    for (const formula of article.querySelectorAll(".math")) {
        const isDrawn = formula.querySelector("mjx-container:not(:has(mjx-merror))");
        if (!isDrawn) report("not drawn: ", formula);
    }
    return faults;
}"""


@pytest.fixture(scope="module")
def tab():
    with chromium() as browser:
        yield browser.new_page(viewport={"width": 1300, "height": 900}, offline=True)


SWAP_ARTICLE = """async html => {
    const article = document.querySelector("article");
    await MathJax.startup.promise;
    MathJax.typesetClear();
    article.innerHTML = html;
    await Promise.all([...article.querySelectorAll("img")].map(img => img.decode()));
    await MathJax.typesetPromise([article]);
}"""


@needs_browser
def test_every_page_fits_and_needs_no_network(pages, tab):
    """Loading a page is slow, so most only lend their article to the last one."""
    loaded = ["index.html", "genindex.html", "search.html", "docs/api.html"]
    loaded += ["nbs/index.html", "nbs/methods/wt.html"]
    requests, faults = [], []
    tab.on("request", lambda request: requests.append(request.url))
    for name in dict.fromkeys([*loaded, *pages]):
        if name in loaded:
            tab.goto((SITE / name).as_uri())
        else:
            article = re.search(r"(?s)<article[^>]*>(.*)</article>", pages[name])[1]
            folder = (SITE / name).parent.as_uri()
            tab.evaluate(SWAP_ARTICLE, article.replace(' src="', f' src="{folder}/'))
        faults += [f"{name}: {fault}" for fault in tab.evaluate(LAYOUT_FAULTS)]
    assert not faults, "\n".join(faults)
    assert not [url for url in requests if not url.startswith(("file:", "data:"))]


@needs_browser
@pytest.mark.parametrize(
    "html",
    [
        f'<pre style="white-space:pre">{"code " * 99}</pre>',
        f'<p class="note" style="white-space:nowrap">{"note " * 99}</p>',
        '<div style="width:2000px">a box</div>',
        '<span class="math">never typeset</span>',
    ],
    ids=["code", "note", "page", "formula"],
)
def test_a_fault_of_layout_is_noticed(pages, tab, html):
    tab.goto((SITE / "CONTRIBUTING.html").as_uri())
    tab.locator("article").evaluate("(box, html) => box.innerHTML = html", html)
    assert tab.evaluate(LAYOUT_FAULTS)
