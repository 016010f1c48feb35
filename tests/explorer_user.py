"""Someone who works the explorer by its visible labels and buttons alone."""

import re
from base64 import b64decode
from datetime import datetime
from html import unescape
from pathlib import Path

import ipywidgets as widgets
import pytest

import survperm as sp
from survperm.results.figures.chart import Chart

TABLES = Path(__file__).with_name("tables")


@pytest.fixture
def no_pictures(monkeypatch):
    """Figures are made, but not turned into pixels, which takes most of a run."""
    monkeypatch.setattr(Chart, "render", lambda chart, format, dpi=90: b"picture")


def parts_of(widget):
    """`widget` and all that can be seen in it, in any tab or fold."""
    if widget.layout.display != "none":
        yield widget
        for child in getattr(widget, "children", ()):
            yield from parts_of(child)


def text_of(html):
    return unescape(re.sub(r"(?s)<style>.*?</style>|<[^>]*>", " ", html)).strip()


class User:
    def __init__(self, *arguments, **keywords):
        self.widget = sp.explore(*arguments, **keywords)

    def controls(self):
        return [
            part
            for part in parts_of(self.widget.steps.tabs)
            if isinstance(part, widgets.ValueWidget)
            and not isinstance(part, widgets.HTML)
        ]

    def control(self, label):
        """The control with this label, or the last of several."""
        found = [each for each in self.controls() if each.description == label]
        assert found, f"no {label} among {[c.description for c in self.controls()]}"
        return found[-1]

    def set(self, label, shown):
        """Pick what a menu shows, or type into a box."""
        control = self.control(label)
        if isinstance(control, widgets.Dropdown):
            control.label = shown
        elif isinstance(control, widgets.SelectMultiple):
            control.label = tuple(shown)
        else:
            control.value = shown

    def buttons(self):
        parts = parts_of(self.widget)
        return {p.description: p for p in parts if isinstance(p, widgets.Button)}

    def click(self, caption):
        assert caption in self.buttons(), (list(self.buttons()), self.messages())
        self.buttons()[caption].click()

    def do(self, *actions):
        """Click each caption, and set each pair of label and choice."""
        for action in actions:
            if isinstance(action, str):
                self.click(action)
            else:
                self.set(*action)

    def upload(self, name, content):
        file = {"name": name, "type": "", "size": len(content)}
        file |= {"content": memoryview(content), "last_modified": datetime.now()}
        self.control("Upload a file").value = [file]

    def download(self, caption):
        self.click(caption)
        return b64decode(re.search(r'base64,([^"]*)"', self.widget.link.value)[1])

    def _texts(self):
        return [p.value for p in parts_of(self.widget) if isinstance(p, widgets.HTML)]

    def messages(self, kinds="question|error|warning|note"):
        """The texts of the messages of these kinds."""
        opening = f'<div class="survperm-({kinds}) '
        return [text_of(html) for html in self._texts() if re.match(opening, html)]

    def codes(self, *kinds):
        """The codes of the error and of the warnings and notes on show, by kind."""
        notices = filter(None, [self.widget.refusal, *self.widget.notices])
        return [notice.code for notice in notices if notice.kind in kinds]

    def reads(self):
        """All the words on show, but for the code."""
        texts = [html for html in self._texts() if "survperm-code" not in html]
        return "\n".join([*map(text_of, texts), *self.buttons()])

    def code(self):
        """The code as it would be copied from the page."""
        (html,) = [html for html in self._texts() if "survperm-code" in html]
        return unescape(re.search(r"(?s)survperm-code[^>]*>(.*)</div>", html)[1])
