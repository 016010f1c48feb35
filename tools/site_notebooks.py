"""Turn the copy of a stored notebook into a page of the site."""

import ast
import re
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from stored_notebooks import alt_text, pictures, shows_widget, without_directives

WIDGET_CAPTION = (
    "This is a picture of the widget. "
    "To move its controls, run the cell in a Jupyter notebook."
)
# A docstring's placeholders are filled in on import. The site shows its source.
PLACEHOLDERS = {
    "data": "(The columns of the data are described in the API reference.)",
    "outcomes": "(The columns of the data are described in the API reference.)",
    "options": "(The shared keywords are described in the API reference.)",
}


def folded_subject(cell: NotebookNode) -> str:
    """What a folded cell holds, to follow "Show" or "Hide"."""
    if pictures(cell):
        return "the code that draws this figure"
    statements = ast.parse(cell.source).body
    if all(isinstance(node, ast.Import | ast.ImportFrom) for node in statements):
        return "the imports"
    definitions = ast.FunctionDef | ast.ClassDef
    names = [node.name for node in statements if isinstance(node, definitions)]
    if cell.outputs or not names:
        return "the code"
    return "the code of " + ", ".join(names)


def prepare_code(cell: NotebookNode) -> None:
    """Put a code cell's directives into the terms of MyST-NB."""
    settings = {}
    if alt := alt_text(cell):
        settings["image"] = {"alt": alt}
    if shows_widget(cell) and pictures(cell):
        settings["figure"] = {"caption": WIDGET_CAPTION, "classes": "widget-picture"}
    cell.source = re.sub(
        r"(?m)^( +)\{(data|outcomes|options)\}$",
        lambda found: found[1] + PLACEHOLDERS[found[2]],
        without_directives(cell.source),
    )
    if cell.metadata.get("jupyter", {}).get("source_hidden"):
        cell.metadata.tags = ["hide-input"]
        subject = folded_subject(cell)
        settings["code_prompt_show"] = f"Show {subject}"
        settings["code_prompt_hide"] = f"Hide {subject}"
    cell.metadata.mystnb = settings


def prepare_for_site(path: Path) -> None:
    """Rewrite a notebook without the cells that are not for the reader."""
    notebook = nbformat.read(path, as_version=4)
    notebook.metadata.language_info = {"name": "python", "pygments_lexer": "python"}
    notebook.cells = [
        cell
        for cell in notebook.cells
        if not cell.source.startswith(("#| hide", "#| default_exp"))
    ]
    for cell in notebook.cells:
        if cell.cell_type == "code":
            prepare_code(cell)
    nbformat.write(notebook, path)
