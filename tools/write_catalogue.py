"""Fill the manual's tables of tests from the catalogue. With --check, only compare."""

from pathlib import Path

from generated_tables import markdown_table, update_page

from survperm.app.flags import flag_of, own_options, tests_with
from survperm.methods.catalogue import CATALOGUE, runnable_tests

DOCS = Path(__file__).resolve().parents[1] / "docs"


def yes_or_no(value: bool) -> str:
    return "yes" if value else "no"


def tests_table() -> str:
    entries = [CATALOGUE[name] for name in runnable_tests()]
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


update_page(DOCS / "results.md", {"tests": tests_table()})
update_page(DOCS / "command-line.md", {"options": options_table()})
