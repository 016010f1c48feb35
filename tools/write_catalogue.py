"""Write the manual's tables of tests, and the stored `--help`, from the catalogue.

With --check, only compare.
"""

import os
import sys
from pathlib import Path

from generated_tables import markdown_table, update_page

from survperm.app.cli.flags import (
    SHORT_HELP,
    flag_of,
    make_parser,
    own_options,
    tests_with,
)
from survperm.methods.catalogue import CATALOGUE

DOCS = Path(__file__).resolve().parents[1] / "docs"


def yes_or_no(value: bool) -> str:
    return "yes" if value else "no"


def tests_table() -> str:
    others = ("pairwise", "hazard_ratio")
    entries = [entry for name, entry in CATALOGUE.items() if name not in others]
    rows = [
        [
            f"`{entry.function.__name__}`",
            f"`{entry.name}`",
            entry.groups,
            yes_or_no(entry.one_sided),
            yes_or_no(entry.asymptotic),
            ", ".join(f"`{keyword}`" for keyword in entry.defaults),
            entry.citation,
        ]
        for entry in entries
    ]
    header = ["Test", "Name", "Groups", "One-sided", "Asymptotic", "Options", "Source"]
    return markdown_table(header, rows)


def options_table() -> str:
    rows = [
        [f"`{flag_of(keyword)}`", ", ".join(tests_with(keyword)), option.help]
        for keyword, option in own_options().items()
    ]
    return markdown_table(["Flag", "For", "Meaning"], rows)


def update_help(file: str, text: str) -> None:
    path = DOCS.parent / "survperm" / "data" / file
    if "--check" not in sys.argv:
        path.write_bytes(text.encode())
    # Versions of Python break the lines in different places.
    elif "".join(path.read_text(encoding="utf-8").split()) != "".join(text.split()):
        sys.exit(f"{path.name} is out of date. Run `make export`.")


os.environ["COLUMNS"] = "80"
update_help("help.txt", SHORT_HELP)
update_help("help-all.txt", make_parser().format_help())
update_page(DOCS / "results.md", {"tests": tests_table()})
update_page(DOCS / "command-line.md", {"options": options_table()})
