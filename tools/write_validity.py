"""Fill the tables of docs/validity.md from the simulation results.

With --check, only compare them.
"""

from pathlib import Path

import pandas as pd
from generated_tables import markdown_table, update_page

from survperm.base.types import RESAMPLINGS
from survperm.replication.comparison import agreement, beside_the_paper

ROOT = Path(__file__).resolve().parents[1]
REPLICATION = ROOT / "nbs" / "replication"
PAGE = ROOT / "docs" / "validity.md"
PAPERS = {
    "arboretti": "Arboretti",
    "wylupek": "Wyłupek",
    "wang": "Wang",
    "ditzhaus": "Ditzhaus",
}
LARGEST_TOLERABLE_SIZE = 0.065
GOAL_FOR_VERDICTS = 0.06


def markdown(table: pd.DataFrame, corner: str) -> str:
    """`table` in Markdown, with `corner` as the heading of its index."""
    return markdown_table([corner, *table.columns], table.itertuples())


def rates(table: str) -> pd.DataFrame:
    """One table of the validity study, with a row per setting and a column per test."""
    results = pd.read_csv(REPLICATION / "results" / "validity.csv")
    chosen = results[results["table"] == table]
    return chosen.pivot_table("ours", index="setting", columns="test", sort=False)


def size_table(sizes: pd.DataFrame, limit: float = LARGEST_TOLERABLE_SIZE) -> str:
    """Rates of false alarms, in bold where they are above `limit`."""
    text = sizes.map("{:.3f}".format)
    # NPC rightly rejects unequal censoring, and the other two are not tests.
    is_size = ~sizes.columns.isin(["npc", "warned", "imputed"])
    text = text.mask(sizes.isna(), "")
    too_high = (sizes > limit) & is_size
    return markdown(text.mask(too_high, "**" + text + "**"), "Design")


def matched_table() -> str:
    """The matched designs, with a row for each design and way of resampling."""
    sizes = rates("matched").stack().rename("size").reset_index()
    sizes[["test", "resampling"]] = sizes["test"].str.split("; ", expand=True)
    sizes["setting"] += "; " + sizes["resampling"]
    return size_table(sizes.pivot_table("size", "setting", "test", sort=False))


def verdict_table() -> str:
    """The verdicts that follow a second run, and how often there is one."""
    interaction = rates("interaction").rename(index="interaction; {}".format)
    sizes = pd.concat([rates("size"), interaction]).filter(like="; verdict")
    sizes.columns = sizes.columns.str.removesuffix("; verdict")
    return size_table(sizes.rename(columns={"share": "imputed"}), GOAL_FOR_VERDICTS)


def choosing_table() -> str:
    """How far `compare` and the log-rank test fall behind the best single test."""
    power = rates("choosing")
    singles = power.drop(columns="compare")
    best = singles.max(axis=1)
    table = singles.idxmax(axis=1).to_frame("Best single test")
    table["Its power"] = best.map("{:.2f}".format)
    for name in ("compare", "logrank"):
        points = 100 * (best - power[name])
        table[f"{name}: points behind"] = points.round().astype(int)
    return markdown(table, "Alternative; subjects")


def tails_table() -> str:
    """Null markers below each level, per 100,000."""
    shares = rates("tails")
    names = shares.columns.str.removeprefix("share; ").str.replace("; ", ", p < ")
    return markdown(shares.map("{:,.0f}".format).set_axis(names, axis=1), "Carriers")


def agreement_table() -> str:
    """How many of each paper's figures we reproduce."""
    cells = [
        beside_the_paper(study, REPLICATION).assign(paper=name)
        for study, name in PAPERS.items()
    ]
    table = agreement(pd.concat(cells, ignore_index=True), by="paper")
    table["share"] = table["share"].map("{:.1%}".format)
    return markdown(table, "Paper")


def all_tables() -> dict[str, str]:
    """Each table, by the name that marks its place on the page."""
    tables = {
        "interaction": size_table(rates("interaction").filter(regex="labels|ip_")),
        "verdict": verdict_table(),
        "matched": matched_table(),
        "tails": tails_table(),
        "cutpoint": size_table(rates("cutpoint")),
        "gray": size_table(rates("gray")),
        "choosing": choosing_table(),
        "agreement": agreement_table(),
    }
    for resampling in RESAMPLINGS:
        suffix = f"; {resampling}"
        sizes = rates("size").filter(like=suffix)
        sizes.columns = sizes.columns.str.removesuffix(suffix)
        tables[resampling] = size_table(sizes)
    return tables


update_page(PAGE, all_tables())
