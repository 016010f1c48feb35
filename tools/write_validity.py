"""Fill the tables of docs/validity.md from the simulation results. With --check, only compare them."""

import re
import sys
from pathlib import Path

import pandas as pd

from survperm.replication.replicate import agreement, beside_the_paper

ROOT = Path(__file__).resolve().parents[1]
REPLICATION, PAGE = ROOT / "nbs" / "replication", ROOT / "docs" / "validity.md"
RESULTS = pd.read_csv(REPLICATION / "results" / "validity.csv")


def markdown(table: pd.DataFrame, corner: str) -> str:
    rows = [
        [corner, *table.columns],
        ["---"] * (1 + table.shape[1]),
        *table.itertuples(),
    ]
    return "".join("| " + " | ".join(map(str, row)) + " |\n" for row in rows)


def wide(name: str) -> pd.DataFrame:
    return RESULTS[RESULTS["table"] == name].pivot_table(
        "ours", "setting", "test", sort=False
    )


def sizes(table: pd.DataFrame) -> str:
    text = table.map("{:.3f}".format)
    too_high = (table > 0.065) & ~table.columns.isin(["npc", "warned"])
    return markdown(text.mask(too_high, "**" + text + "**"), "Design")


def choosing() -> str:
    power = wide("choosing")
    singles = power.drop(columns="compare")
    best = singles.max(axis=1)
    table = pd.DataFrame(
        {
            "Best single test": singles.idxmax(axis=1),
            "Its power": best.map("{:.2f}".format),
        }
    )
    for name in ("compare", "logrank"):
        table[f"{name}: points behind"] = (
            (100 * (best - power[name])).round().astype(int)
        )
    return markdown(table, "Alternative; subjects")


def papers() -> str:
    names = {
        "arboretti": "Arboretti",
        "wylupek": "Wyłupek",
        "wang": "Wang",
        "ditzhaus": "Ditzhaus",
    }
    cells = pd.concat(
        [
            beside_the_paper(study, REPLICATION).assign(paper=name)
            for study, name in names.items()
        ],
        ignore_index=True,
    )
    table = agreement(cells, by="paper")
    return markdown(table.assign(share=table["share"].map("{:.1%}".format)), "Paper")


blocks = {
    "interaction": sizes(wide("interaction")),
    "choosing": choosing(),
    "agreement": papers(),
}
for how in ("labels", "ip_t", "ip_z"):
    blocks[how] = sizes(
        wide("size")
        .filter(like=f"; {how}")
        .rename(columns=lambda name: name.split(";")[0])
    )

old = PAGE.read_text(encoding="utf-8")
new = re.sub(
    r"(?s)<!-- (\w+) -->\n.*?<!-- end -->",
    lambda m: f"<!-- {m[1]} -->\n\n{blocks[m[1]]}\n<!-- end -->",
    old,
)
if "--check" not in sys.argv:
    PAGE.write_text(new, encoding="utf-8")
elif new != old:
    sys.exit(
        "docs/validity.md does not match the results. Run tools/write_validity.py."
    )
