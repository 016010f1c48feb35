"""Store a picture of each widget, taken in JupyterLab, as the output of its cell.

The arguments are the notebooks; the default is all of them. Only the cells that show
a widget are run, so each must need nothing but `import survperm as sp`.
"""

import sys
import tempfile
import time
from base64 import b64encode
from io import BytesIO
from pathlib import Path

import nbformat
import numpy as np
from browser import (
    KERNEL_IS_IDLE,
    NO_CHROMIUM,
    PATIENCE_SECONDS,
    chromium,
    find_chromium,
    jupyterlab,
    open_notebook,
)
from PIL import Image, ImageChops, ImageOps
from playwright.sync_api import Locator, Page
from stored_notebooks import PNG, notebook_paths, shows_widget, without_directives

# At this width a widget fits a page of the site without being scaled.
FIXED_WIDTH = ".jp-OutputArea-output > * { width: 860px; box-sizing: border-box }"
STILL_SECONDS = 1.0  # longer than a widget computes before it shows its progress bar
RUN_IN_FIRST_CELL = """async source => {
    const notebook = window.jupyterapp.shell.currentWidget.content;
    notebook.activeCellIndex = 0;
    notebook.activeCell.model.sharedModel.setSource(source);
    await window.jupyterapp.commands.execute("notebook:run-cell");
    const outputs = notebook.activeCell.model.outputs.toJSON();
    return outputs.find(output => output.output_type === "error");
}"""


class NoPicture(Exception):
    """A cell failed, or its widget never came to rest."""


def is_finished(output: Locator) -> bool:
    """Whether the widget has drawn its figure, and nothing is being computed."""
    errors = output.locator(".survperm-error")
    if errors.count():
        raise NoPicture(errors.first.inner_text())
    has_figure = output.locator("img:visible").evaluate_all(
        "images => images.some(image => image.naturalWidth > 0)"
    )
    has_bar = output.locator(".progress:visible").count() > 0
    return has_figure and not has_bar and output.page.evaluate(KERNEL_IS_IDLE)


def screenshot_at_rest(output: Locator) -> bytes:
    """A screenshot of the widget, once it is finished and has stopped changing."""
    widget = output.locator(".jupyter-widgets").first
    deadline = time.monotonic() + PATIENCE_SECONDS
    previous = None
    while time.monotonic() < deadline:
        latest = widget.screenshot() if is_finished(output) else None
        if latest is not None and latest == previous:
            return latest
        previous = latest
        output.page.wait_for_timeout(1000 * STILL_SECONDS if latest else 100)
    raise NoPicture(f"No finished figure appeared in {PATIENCE_SECONDS} seconds.")


def with_palette(image: Image.Image) -> Image.Image:
    """The image in 256 colours. Large flat areas keep their colour exactly."""
    reduced = image.quantize(256, Image.Quantize.MAXCOVERAGE)
    entries, colours = np.asarray(reduced), np.asarray(image)
    palette = [
        np.median(colours[entries == entry], axis=0)
        for entry in range(int(entries.max()) + 1)
    ]
    reduced.putpalette(np.array(palette, dtype=np.uint8).tobytes())
    return reduced


def compact(screenshot: bytes) -> bytes:
    """The screenshot with a palette, and with a thin margin for its empty edges."""
    image = Image.open(BytesIO(screenshot)).convert("RGB")
    _, _, right, bottom = ImageChops.invert(image).getbbox()
    image = ImageOps.expand(image.crop((0, 0, right, bottom)), 6, "white")
    file = BytesIO()
    with_palette(image).save(file, "png", optimize=True)
    return file.getvalue()


def picture_of(page: Page, source: str) -> nbformat.NotebookNode:
    """Run a cell, and make the output that stands for its widget."""
    code = without_directives(source)
    if error := page.evaluate(RUN_IN_FIRST_CELL, f"import survperm as sp\n{code}"):
        raise NoPicture(f"{error['ename']}: {error['evalue']}")
    png = compact(screenshot_at_rest(page.locator(".jp-OutputArea").first))
    data = {
        PNG: b64encode(png).decode(),
        "text/plain": "[A picture of a widget. Run this notebook to use it.]",
    }
    return nbformat.v4.new_output("display_data", data, metadata={"widget": True})


def store_pictures(page: Page, path: Path) -> list[str]:
    """Take the pictures of one notebook. Returns what went wrong."""
    notebook = nbformat.read(path, as_version=4)
    failures = []
    for cell in filter(shows_widget, notebook.cells):
        try:
            cell.outputs = [picture_of(page, cell.source)]
        except NoPicture as error:
            failures.append(f"{path}: {without_directives(cell.source)}\n    {error}")
    nbformat.write(notebook, path)
    return failures


def has_widget(path: Path) -> bool:
    return any(map(shows_widget, nbformat.read(path, as_version=4).cells))


def main() -> None:
    paths = list(filter(has_widget, notebook_paths(sys.argv[1:])))
    if not paths:
        return
    if not find_chromium():
        sys.exit(f"The pictures of the widgets need a browser. {NO_CHROMIUM}")
    with (
        tempfile.TemporaryDirectory() as home,
        jupyterlab(Path(home), [""]) as url,
        chromium() as browser,
    ):
        page = browser.new_page(viewport={"width": 1400, "height": 3000})
        open_notebook(page, url)
        page.add_style_tag(content=FIXED_WIDTH)
        failures = [line for path in paths for line in store_pictures(page, path)]
    if failures:
        sys.exit("These cells have no new picture:\n" + "\n".join(failures))


if __name__ == "__main__":
    main()
