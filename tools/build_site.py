"""Build the site in _site/ from the README, docs/, the notebooks and the docstrings.

Any warning or dead link fails the build. An argument names another folder for it.
"""

import re
import shutil
import subprocess
import sys
import tempfile
from html import unescape
from pathlib import Path
from urllib.parse import unquote

from site_menu import write_menu
from site_notebooks import prepare_for_site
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
    return "\n\n".join(blocks) + "\n"


def dead_links(site: Path) -> list[str]:
    links = (
        (page, unescape(link))
        for page in site.rglob("*.html")
        for link in re.findall(
            r'(?:href|src)="([^"#?]+)', page.read_text(encoding="utf-8")
        )
    )
    return [
        f"{page.name}: {link}"
        for page, link in links
        if ":" not in link and not (page.parent / unquote(link)).exists()
    ]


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
    options = ["-q", "-W", "-c", source / "docs", "-d", cache]
    command = [sys.executable, "-m", "sphinx", *options, source, built]
    if subprocess.run(command).returncode:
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
