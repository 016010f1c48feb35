"""What the tools and the tests know about the notebooks as they are stored."""

import json
import re
from collections.abc import Iterable
from pathlib import Path

from nbformat import NotebookNode, v4

ROOT = Path(__file__).resolve().parents[1]
LIVE_WIDGET = "application/vnd.jupyter.widget-view+json"
PNG = "image/png"


def notebook_paths(names: Iterable[str] = ()) -> list[Path]:
    """The named notebooks, or all of them if none is named."""
    paths = [Path(name) for name in names] or sorted((ROOT / "nbs").rglob("*.ipynb"))
    return [path for path in paths if ".ipynb_checkpoints" not in path.parts]


def read_notebook(path: Path) -> NotebookNode:
    """Like `nbformat.read`, without its slow check of the format."""
    return v4.to_notebook_json(json.loads(path.read_text(encoding="utf-8")))


def without_directives(source: str) -> str:
    """A cell's code, without the lines that begin with `#|`."""
    return re.sub(r"(?m)^#\|.*\n", "", source)


def alt_text(cell: NotebookNode) -> str:
    """What the cell's `#| fig-alt:` lines say that its picture shows."""
    lines = re.findall(r"(?m)^#\| *fig-alt:(.*)$", cell.source)
    return " ".join(" ".join(lines).split())


def pictures(cell: NotebookNode) -> list[NotebookNode]:
    """The outputs of a cell that are images."""
    return [
        output
        for output in cell.get("outputs", [])
        if any(kind.startswith("image/") for kind in output.get("data", {}))
    ]


def is_widget(output: NotebookNode) -> bool:
    """Whether `output` is a live widget, or stands for one."""
    is_marked = output.get("metadata", {}).get("widget", False)
    return is_marked or LIVE_WIDGET in output.get("data", {})


def shows_widget(cell: NotebookNode) -> bool:
    """Whether a cell showed a widget when it last ran, or is a call that will."""
    if cell.cell_type != "code":
        return False
    code = without_directives(cell.source)
    is_call = re.fullmatch(r"(?s)sp\.(explore|plan|play)\(.*\)\s*", code) is not None
    return is_call or any(map(is_widget, cell.outputs))
