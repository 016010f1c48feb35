"""Rerun notebooks and store their outputs, without whatever changes from run to run.

The arguments are the notebooks to run; the default is all of them.
"""

import sys
from pathlib import Path

import nbformat
from joblib import Parallel, delayed
from nbclient import NotebookClient

ROOT = Path(__file__).resolve().parents[1]
WIDGET = "application/vnd.jupyter.widget-view+json"


def is_passing_noise(output: dict) -> bool:
    return "survperm: compiling" in output.get("text", "") or "resamples/s" in str(
        output.get("data", "")
    )


def save(path: Path) -> None:
    notebook = nbformat.read(path, as_version=4)
    metadata = dict(notebook.metadata)
    NotebookClient(
        notebook,
        record_timing=False,
        extra_arguments=["--log-level=ERROR"],
        store_widget_state=False,
        resources={"metadata": {"path": path.parent}},
    ).execute()
    notebook.metadata = nbformat.from_dict(metadata)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.execution_count = None
            cell.outputs = [
                output for output in cell.outputs if not is_passing_noise(output)
            ]
            for output in cell.outputs:
                output.get("data", {}).pop(
                    WIDGET, None
                )  # without a kernel it would show as an error
                if "execution_count" in output:
                    output.execution_count = None
    nbformat.write(notebook, path)


paths = [Path(name) for name in sys.argv[1:]] or sorted((ROOT / "nbs").rglob("*.ipynb"))
Parallel(2)(
    delayed(save)(path) for path in paths if ".ipynb_checkpoints" not in path.parts
)
