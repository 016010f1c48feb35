"""Draw the figure at the top of the README."""

from pathlib import Path

import survperm as sp

gastric = sp.load_dataset("gastric")
result = sp.compare("time", "event", "treatment", data=gastric, rng=1)
figure = result.plot_curves(
    pvalue=True,
    medians=True,
    percent=True,
    labels=["Chemotherapy", "With radiation"],
    title="Gastric cancer trial",
    xlabel="Days since randomisation",
    size=(7.5, 4),
)
figure.savefig(Path(__file__).resolve().parents[1] / "docs" / "gastric.png", dpi=110)
