"""Keep the tables of a Markdown page up to date.

A generated table stands between the lines `<!-- name -->` and `<!-- end -->`.
"""

import re
import sys
from collections.abc import Iterable
from pathlib import Path


def markdown_table(header: list[str], rows: Iterable[Iterable[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)


def update_page(page: Path, tables: dict[str, str]) -> None:
    """Fill in `tables`. If the script was run with --check, only compare them."""

    def filled(match: re.Match[str]) -> str:
        return f"<!-- {match[1]} -->\n\n{tables[match[1]]}\n<!-- end -->"

    old = page.read_text(encoding="utf-8")
    new = re.sub(r"(?s)<!-- (\w+) -->\n.*?<!-- end -->", filled, old)
    if "--check" not in sys.argv:
        page.write_text(new, encoding="utf-8")
    elif new != old:
        sys.exit(f"The tables of {page.name} are out of date. Run {sys.argv[0]}.")
