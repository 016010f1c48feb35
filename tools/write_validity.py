"""Fill the tables of docs/validity.md from the simulation results.

With --check, only compare them.
"""

from pathlib import Path

import pandas as pd
from generated_tables import markdown_table, update_page

from survperm.replication.comparison import (
    agreement,
    beside_the_paper,
    marked_sizes,
    validity_rates,
)

PAGE = Path(__file__).resolve().parents[1] / "docs" / "validity.md"
PAPERS = {
    "arboretti": "Arboretti",
    "wylupek": "Wyłupek",
    "wang": "Wang",
    "ditzhaus": "Ditzhaus",
}


def markdown(table: pd.DataFrame, corner: str) -> str:
    """`table` in Markdown, with `corner` as the heading of its index."""
    return markdown_table([corner, *table.columns], table.itertuples())


def largest_table() -> str:
    """Each test's largest rate of false alarms, under each way of resampling."""
    labels = validity_rates("size", "labels").drop(columns=["npc", "warned"])
    is_unequal = labels.index.str.endswith(("first", "second"))
    largest = {
        "Labels, equal follow-up": labels[~is_unequal].max(),
        "Labels, unequal follow-up": labels[is_unequal].max(),
        "IP_T": validity_rates("size", "ip_t").max(),
        "IP_Z": validity_rates("size", "ip_z").max(),
        "Verdict": validity_rates("size", "verdict").drop(columns="share").max(),
    }
    return markdown(marked_sizes(pd.concat(largest, axis=1), mark="**{}**"), "Test")


def agreement_table() -> str:
    """How many of each paper's figures we reproduce."""
    cells = [
        beside_the_paper(study).assign(paper=name) for study, name in PAPERS.items()
    ]
    table = agreement(pd.concat(cells, ignore_index=True), by="paper")
    table["share"] = table["share"].map("{:.1%}".format)
    return markdown(table, "Paper")


update_page(PAGE, {"largest": largest_table(), "agreement": agreement_table()})
