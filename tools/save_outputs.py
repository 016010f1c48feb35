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
    """Whether `output` is the notice of compiling or a progress bar."""
    is_notice = "survperm: compiling" in output.get("text", "")
    is_progress_bar = "resamples/s" in str(output.get("data", ""))
    return is_notice or is_progress_bar


def tidy(cell: nbformat.NotebookNode) -> None:
    """Remove from a code cell whatever changes from run to run."""
    cell.execution_count = None
    cell.outputs = [output for output in cell.outputs if not is_passing_noise(output)]
    for output in cell.outputs:
        # Without a kernel, a widget would show as an error.
        output.get("data", {}).pop(WIDGET, None)
        if "execution_count" in output:
            output.execution_count = None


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
            tidy(cell)
    nbformat.write(notebook, path)


def main() -> None:
    named = [Path(name) for name in sys.argv[1:]]
    paths = named or sorted((ROOT / "nbs").rglob("*.ipynb"))
    notebooks = [path for path in paths if ".ipynb_checkpoints" not in path.parts]
    Parallel(n_jobs=2)(delayed(save)(path) for path in notebooks)


if __name__ == "__main__":
    main()
