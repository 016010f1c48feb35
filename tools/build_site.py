"""Build the site in _site/ from the README, docs/, the notebooks and the docstrings.

Any warning or dead link fails the build. An argument names another folder for the site.
"""

import re
import shutil
import subprocess
import sys
import tempfile
from html import unescape
from pathlib import Path
from urllib.parse import unquote

import nbformat

import survperm

ROOT = Path(__file__).resolve().parents[1]
SECTIONS = {
    "Start": "nbs/ index",
    "Guides": "nbs/guides/ permutation_tests which_test your_own_file coming_from planning",
    "Lessons": "nbs/methods/ logrank wt ip time_ratio npc casanova pairwise versatile rmst compare",
    "Look up": "docs/ input results command-line validity performance api",
    "Evidence": (
        "nbs/guides/ validity replication_arboretti replication_wylupek replication_wang replication_ditzhaus"
    ),
    "The engine": (
        "nbs/core/ checks columns sample kernel risk weights permute impute progress resample sums areas "
        "design wald pvalue combine steps"
    ),
    "Results and plots": "nbs/core/ curves plot notes report result keywords datasets settings",
    "Simulation": "nbs/study/ hazards scenarios papers simulate power sample_size experiments replicate",
    "Files and widgets": "nbs/app/ unpack numbers layout table cli panel controls widgets planner",
    "The package": "nbs/ api main ../CONTRIBUTING",
}


def front_page() -> str:
    """The README, with the menu."""
    text = (ROOT / "README.md").read_text(encoding="utf-8")
    for caption, pages in SECTIONS.items():
        folder, *names = pages.split()
        text += (
            f"\n```{{toctree}}\n:caption: {caption}\n:hidden:\n\n"
            + "".join(f"{folder}{name}\n" for name in names)
            + "```\n"
        )
    return text


def api_page() -> str:
    """The public names, and then the classes of their results."""
    page = (
        "API reference\n=============\n\nThese names are public. Everything else in the package is "
        "internal.\n"
    )
    for name in survperm.__all__:
        kind = (
            "autoclass" if isinstance(getattr(survperm, name), type) else "autofunction"
        )
        page += f"\n.. {kind}:: survperm.{name}\n" + "   :members:\n" * (
            kind == "autoclass"
        )
    page += "\nWhat each test's result adds\n----------------------------\n"
    results = survperm.Result.__subclasses__()
    for result in results + [
        child for parent in results for child in parent.__subclasses__()
    ]:
        page += f"\n.. autoclass:: {result.__module__}.{result.__name__}()\n"
    return page


def strip_directives(path: Path) -> None:
    """Remove nbdev's instructions, and the cells that hold nothing else or ask to be hidden."""
    notebook = nbformat.read(path, as_version=4)
    notebook.metadata.language_info = {"name": "python", "pygments_lexer": "python"}
    notebook.cells = [
        cell
        for cell in notebook.cells
        if not cell.source.startswith(("#| hide", "#| default_exp"))
    ]
    for cell in notebook.cells:
        cell.source = re.sub(r"(?m)^#\|.*\n", "", cell.source)
        if cell.metadata.get("jupyter", {}).get("source_hidden"):
            cell.metadata.tags = ["hide-input"]
    nbformat.write(notebook, path)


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


site = Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT / "_site"
with tempfile.TemporaryDirectory() as folder:
    source = Path(folder, "source")
    for name in ("docs", "nbs"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns(".*"))
    shutil.copy(ROOT / "CONTRIBUTING.md", source)
    (source / "index.md").write_text(front_page(), encoding="utf-8")
    (source / "docs/api.rst").write_text(api_page(), encoding="utf-8")
    for path in source.rglob("*.ipynb"):
        strip_directives(path)
    command = [
        sys.executable,
        "-m",
        "sphinx",
        "-q",
        "-W",
        "-c",
        source / "docs",
        "-d",
        Path(folder, "cache"),
        source,
        Path(folder, "site"),
    ]
    if subprocess.run(command).returncode:
        sys.exit("Sphinx reported the problems above.")
    shutil.copytree(Path(folder, "site"), site, dirs_exist_ok=True)
    if dead := dead_links(Path(folder, "site")):
        sys.exit("Dead links: " + ", ".join(dead))
print(f"The site is in {site / 'index.html'}")
