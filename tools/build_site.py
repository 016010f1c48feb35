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

import nbformat

import survperm

ROOT = Path(__file__).resolve().parents[1]
# Each section of the menu is a folder and its pages, in reading order. A notebook that
# is not listed comes last in the last section of its folder.
SECTIONS = {
    "Start": ("nbs", "index"),
    "Guides": (
        "nbs/guides",
        "permutation_tests which_test your_own_file publishing coming_from planning "
        "validity",
    ),
    "Lessons": (
        "nbs/methods",
        "logrank hazard_ratio wt ip time_ratio npc casanova pairwise versatile rmst "
        "compare",
    ),
    "Look up": (
        "docs",
        "input results publishing command-line validity performance api",
    ),
    "The papers' simulations": ("nbs/replication", "arboretti wylupek wang ditzhaus"),
    "Inputs": (
        "nbs/inputs",
        "sample arguments checks columns other_libraries alignment gaps times events "
        "groups history provenance "
        "file_rows effects contrasts design datasets threads",
    ),
    "Doubtful data": (
        "nbs/inputs",
        "doubts advice clues identifiers repeats stretches counts layouts slips "
        "event_doubts score_order dropping",
    ),
    "Reading files": (
        "nbs/files",
        "table options unpack formats encodings number_formats cells missing_values "
        "spellings rows header name_rows row_names raw_table text_parser text_body "
        "text_files workbooks sheets xlsx_parts xlsx_cells formulas other_workbooks "
        "statistics_files sas_files value_labels stored_dates parquet",
    ),
    "Preparing a table": (
        "nbs/files",
        "prepare draft row_filter outcomes ending_doubts subjects counts wide window "
        "dates date_columns date_text date_numbers date_faults",
    ),
    "The engine": (
        "nbs/engine",
        "kernel cache cores risk permute impute strata_totals progress resample pvalue "
        "combine many_tests interval_search",
    ),
    "Statistics": (
        "nbs/statistics",
        "weights logrank_sums areas whole_groups wald curves estimates crossing cox",
    ),
    "Results": (
        "nbs/results",
        "result story wording notes display report references streams",
    ),
    "Figures": (
        "nbs/results",
        "plot_curves curve_options plot lettering curve_lines at_risk "
        "legend curve_panel curve_charts",
    ),
    "The catalogue": ("nbs/methods", "catalogue entry"),
    "Parts of methods": ("nbs/methods", "ratio_wording pair_runs pair_wording"),
    "Simulation": (
        "nbs/study",
        "hazards scenarios papers copies simulate pvalues power",
    ),
    "Running the replication": ("nbs/replication", "settings measuring experiments"),
    "Command line and widgets": (
        "nbs/app",
        "cli flags matching request outputs messages panel explorer",
    ),
    "The package": ("nbs", "api main ../CONTRIBUTING"),
}


def menu() -> dict[str, list[str]]:
    """The pages of each section."""
    pages = {
        caption: [f"{folder}/{name}" for name in names.split()]
        for caption, (folder, names) in SECTIONS.items()
    }
    last_section = {folder: caption for caption, (folder, _) in SECTIONS.items()}
    listed = {page for section in pages.values() for page in section}
    for folder, caption in last_section.items():
        for notebook in sorted((ROOT / folder).glob("*.ipynb")):
            if f"{folder}/{notebook.stem}" not in listed:
                pages[caption].append(f"{folder}/{notebook.stem}")
    return pages


def front_page() -> str:
    """The README, with the menu."""
    lines = [(ROOT / "README.md").read_text(encoding="utf-8")]
    for caption, pages in menu().items():
        lines += ["```{toctree}", f":caption: {caption}", ":hidden:", "", *pages, "```"]
    return "\n".join(lines)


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


def strip_directives(path: Path) -> None:
    """Remove nbdev's instructions, and the cells that are not for the reader."""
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
