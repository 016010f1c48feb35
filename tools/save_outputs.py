"""Rerun notebooks and store their outputs, without whatever changes from run to run.

The arguments are the notebooks to run; the default is all of them. A widget keeps the
picture that take_pictures.py stored for it.
"""

import re
import sys
from pathlib import Path

import nbformat
from joblib import Parallel, delayed
from nbclient import NotebookClient
from stored_notebooks import LIVE_WIDGET, is_widget, notebook_paths, pictures


def is_passing_noise(output: dict) -> bool:
    """Whether `output` is the notice of compiling or a progress bar."""
    is_notice = "survperm: compiling" in output.get("text", "")
    text = output.get("data", {}).get("text/plain", "")
    is_progress_bar = re.search(r"\[\d\d:\d\d<.*/s\]", text) is not None
    return is_notice or is_progress_bar


def tidy(cell: nbformat.NotebookNode) -> None:
    """Remove from a code cell whatever changes from run to run."""
    cell.execution_count = None
    cell.outputs = [output for output in cell.outputs if not is_passing_noise(output)]
    for output in cell.outputs:
        if is_widget(output):
            del output.data[LIVE_WIDGET]  # without a kernel, it would show as an error
            output.metadata.widget = True
        if "execution_count" in output:
            output.execution_count = None


def save(path: Path) -> None:
    notebook = nbformat.read(path, as_version=4)
    metadata = dict(notebook.metadata)
    kept = [list(filter(is_widget, pictures(cell))) for cell in notebook.cells]
    NotebookClient(
        notebook,
        record_timing=False,
        extra_arguments=["--log-level=ERROR"],
        store_widget_state=False,
        resources={"metadata": {"path": path.parent}},
    ).execute()
    notebook.metadata = nbformat.from_dict(metadata)
    for cell, widget_pictures in zip(notebook.cells, kept):
        if cell.cell_type == "code":
            tidy(cell)
            if widget_pictures and any(map(is_widget, cell.outputs)):
                cell.outputs = widget_pictures
    nbformat.write(notebook, path)


def main() -> None:
    Parallel(n_jobs=2)(delayed(save)(path) for path in notebook_paths(sys.argv[1:]))


if __name__ == "__main__":
    main()
