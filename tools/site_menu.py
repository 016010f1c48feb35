"""The site's menu: the reader's pages in full, then the internals, folded by folder."""

import re
from collections.abc import Iterable
from pathlib import Path

from stored_notebooks import ROOT, notebook_paths, read_notebook

# Each section is a folder, and the reading order of its pages, which may lie in its
# subfolders. Any other page of the folder comes last, unless it is source code.
FOR_READERS = {
    "Start": ("nbs", "index"),
    "Guides": (
        "nbs/guides",
        "survival_curves permutation_tests which_test your_own_file publishing "
        "coming_from planning validity",
    ),
    "Lessons": (
        "nbs/methods",
        "logrank hazard_ratio wt ip time_ratio npc casanova pairwise versatile rmst "
        "compare cutpoint screen endpoints gray rivals",
    ),
    "Look up": (
        "docs",
        "glossary explorer input results notices markers planning publishing "
        "command-line validity performance api",
    ),
    "The papers' simulations": (
        "nbs/replication",
        "arboretti wylupek wang ditzhaus validity",
    ),
}
# The internals follow the folders of nbs/. One that is not here comes last, under its
# own name.
CAPTIONS = {
    "base": "Errors, notices and checks",
    "inputs": "From columns to a sample",
    "inputs/columns": "Reading the columns",
    "inputs/doubts": "Doubtful data",
    "files": "From files to subjects",
    "files/read": "Reading files",
    "files/prepare": "Preparing a table",
    "engine": "The engine",
    "engine/runtime": "Compiling and threads",
    "statistics": "The mathematics",
    "statistics/tails": "Far tails",
    "results": "Results",
    "results/text": "Findings in words",
    "methods": "The catalogue, and parts of methods",
    "study": "Simulation",
    "replication": "Running the replication",
    "teaching": "Teaching widgets",
    "app": "The front ends",
    "app/cli": "The command line",
    "app/explorer": "The explorer",
    "app/planner": "The planner",
}
NOTEBOOKS = ROOT / "nbs"


def page_of(path: Path) -> str:
    """The name by which Sphinx knows a file."""
    return path.relative_to(ROOT).with_suffix("").as_posix()


def is_source(path: Path) -> bool:
    return '"#| default_exp' in path.read_text(encoding="utf-8")


def readers_section(folder: Path, names: list[str]) -> list[str]:
    """The pages called `names`, and then the others that are for the reader."""
    shallow_first = sorted(folder.rglob("*.ipynb"), key=lambda path: len(path.parts))
    listed = [
        next((path for path in shallow_first if path.stem == name), folder / name)
        for name in names
    ]
    beside = sorted([*folder.glob("*.md"), *folder.glob("*.ipynb")])
    others = [path for path in beside if not is_source(path)]
    return list(dict.fromkeys(map(page_of, listed + others)))


def readers_pages() -> dict[str, list[str]]:
    """The pages of each of the reader's sections."""
    return {
        caption: readers_section(ROOT / folder, names.split())
        for caption, (folder, names) in FOR_READERS.items()
    }


def internal_notebooks() -> list[Path]:
    """The notebooks that none of the reader's sections has."""
    taken = {page for section in readers_pages().values() for page in section}
    return [path for path in notebook_paths() if page_of(path) not in taken]


def imported_by(notebook: Path) -> list[Path]:
    """The notebooks that the module of `notebook` imports at its top."""
    cells = read_notebook(notebook).cells
    code = "\n".join(c.source for c in cells if c.source.startswith("#| export"))
    modules = re.findall(r"(?m)^from survperm\.([\w.]+) import", code)
    return [NOTEBOOKS / f"{module.replace('.', '/')}.ipynb" for module in modules]


def in_reading_order(notebooks: Iterable[Path]) -> list[Path]:
    """Each notebook after those that it imports."""
    waiting, ordered = sorted(notebooks), []

    def place(notebook: Path) -> None:
        if notebook in waiting:
            waiting.remove(notebook)
            for needed in imported_by(notebook):
                place(needed)
            ordered.append(notebook)

    while waiting:
        place(waiting[0])
    return ordered


def toctree(pages: list[str], caption: str = "") -> str:
    """The directive that puts `pages` in the menu."""
    options = [":hidden:", f":caption: {caption}"] if caption else [":hidden:"]
    entries = [f"/{page}" for page in pages]
    return "\n".join(["```{toctree}", *options, "", *entries, "```"])


def listing(notebook: Path) -> str:
    """A link to a notebook, and the line that stands under its title."""
    opening = read_notebook(notebook).cells[0].source
    link = f"- [](../{page_of(notebook)}.ipynb)"
    if subtitle := re.search(r"(?m)^> (.*)", opening):
        # The subtitle's own links would lead nowhere from the page of the listing.
        words = re.sub(r"\[(.*?)\]\(.*?\)", r"\1", subtitle[1])
        return f"{link}. {words.rstrip('.')}."
    return link


def write_topic(source: Path, folder: Path, notebooks: list[Path]) -> str:
    """Write the page that lists `folder`, and its subfolders'. Returns its name."""
    own = in_reading_order(path for path in notebooks if path.parent == folder)
    topics = write_subfolders(source, folder, notebooks)
    name = folder.relative_to(NOTEBOOKS).as_posix()
    blocks = [
        f"# {CAPTIONS.get(name, folder.name.capitalize())}",
        f"The notebooks of `nbs/{name}/` are source code with its explanation. Each "
        "comes after those that it builds on. You do not need them to use survperm.",
        "\n".join([*(f"- [](../{topic}.md)" for topic in topics), *map(listing, own)]),
        toctree([*topics, *map(page_of, own)]),
    ]
    topic = "inside/" + name.replace("/", "-")
    (source / f"{topic}.md").write_text("\n\n".join(blocks), encoding="utf-8")
    return topic


def write_subfolders(source: Path, folder: Path, notebooks: list[Path]) -> list[str]:
    """Write a page for each subfolder that holds some of `notebooks`."""
    above = {parent for path in notebooks for parent in path.parents}
    in_order = dict.fromkeys([*(NOTEBOOKS / name for name in CAPTIONS), *sorted(above)])
    subfolders = [each for each in in_order if each in above and each.parent == folder]
    return [write_topic(source, each, notebooks) for each in subfolders]


def write_menu(source: Path) -> None:
    """Write the folders' pages, and the front page: the README with the menu."""
    (source / "inside").mkdir()
    notebooks = internal_notebooks()
    topics = write_subfolders(source, NOTEBOOKS, notebooks)
    topics += [page_of(path) for path in notebooks if path.parent == NOTEBOOKS]
    blocks = [(ROOT / "README.md").read_text(encoding="utf-8")]
    blocks += [toctree(pages, caption) for caption, pages in readers_pages().items()]
    blocks.append(toctree(["CONTRIBUTING", *topics], "Inside the package"))
    (source / "index.md").write_text("\n\n".join(blocks), encoding="utf-8")
