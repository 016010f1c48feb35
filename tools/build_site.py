"""Build the site in _site/ from the README, docs/, the notebooks and the docstrings.

Any warning or dead link fails the build. An argument names another folder for it.
"""

import gc
import os
import re
import shutil
import sys
import tempfile
from html import unescape
from pathlib import Path
from urllib.parse import unquote

from site_menu import write_menu
from site_notebooks import prepare_for_site
from sphinx.cmd.build import build_main
from stored_notebooks import ROOT

import survperm


def api_page() -> str:
    """The public names, and then the classes of their results."""
    blocks = [
        "API reference\n=============",
        "These names are public. Everything else in the package is internal.",
    ]
    for name in survperm.__all__:
        if isinstance(getattr(survperm, name), type):
            blocks.append(f".. autoclass:: survperm.{name}\n   :members:")
        else:
            blocks.append(f".. autofunction:: survperm.{name}")
    blocks.append("What each test's result adds\n----------------------------")
    for parent in survperm.Result.__subclasses__():
        for result in [parent, *parent.__subclasses__()]:
            blocks.append(f".. autoclass:: {result.__module__}.{result.__name__}()")
    # A result with two parents is listed once.
    return "\n\n".join(dict.fromkeys(blocks)) + "\n"


def dead_links(site: Path) -> list[str]:
    """The links within the site that lead to no file, or to no place in their page."""
    pages = {path: path.read_text(encoding="utf-8") for path in site.rglob("*.html")}
    links = {}
    for page, html in pages.items():
        for file, anchor in re.findall(r'(?:href|src)="([^"#?]*)#?([^"?]*)', html):
            if ":" not in file:
                links[page.parent, file or page.name, anchor] = page

    dead = []
    for (folder, file, anchor), page in links.items():
        target = Path(os.path.normpath(folder / unquote(unescape(file))))
        has_anchor = not anchor or f'id="{unquote(anchor)}"' in pages.get(target, "")
        if not (target.exists() and has_anchor):
            dead.append(f"{page.relative_to(site)}: {file}#{anchor}".rstrip("#"))
    return dead


def write_sources(source: Path) -> None:
    """Gather what Sphinx reads."""
    for name in ("docs", "nbs"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns(".*"))
    shutil.copy(ROOT / "CONTRIBUTING.md", source)
    write_menu(source)
    (source / "docs/api.rst").write_text(api_page(), encoding="utf-8")
    for path in source.rglob("*.ipynb"):
        prepare_for_site(path)


def run_sphinx(source: Path, cache: Path, built: Path) -> None:
    # Sphinx keeps millions of objects, which Python would search for garbage too often.
    gc.set_threshold(200_000)
    options = ["-q", "-W", "-c", source / "docs", "-d", cache, source, built]
    if build_main(list(map(str, options))):
        sys.exit("Sphinx reported the problems above.")


def main() -> None:
    site = Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT / "_site"
    with tempfile.TemporaryDirectory() as folder:
        source, built = Path(folder, "source"), Path(folder, "site")
        write_sources(source)
        run_sphinx(source, Path(folder, "cache"), built)
        shutil.copytree(built, site, dirs_exist_ok=True)
        if dead := dead_links(built):
            sys.exit("Dead links: " + ", ".join(dead))
    print(f"The site is in {site / 'index.html'}")


if __name__ == "__main__":
    main()
