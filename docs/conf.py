"""Sphinx settings for `make docs`."""

from typing import Any

project = "survperm"
copyright = "The survperm developers"
extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx.ext.mathjax",
    "sphinx-mathjax-offline",
]
html_theme = "furo"
html_title = "survperm"
html_show_sourcelink = False
nb_execution_mode = "off"  # the notebooks are stored with their outputs
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_typehints = "none"
autodoc_preserve_defaults = True  # `logrank_test`, and not `<function logrank_test>`
autodoc_member_order = "bysource"
napoleon_use_ivar = True
napoleon_use_param = False
html_static_path = ["site.css"]
html_css_files = ["site.css"]
default_role = "code"


def open_only_the_current_folder(
    app: Any, page: str, template: str, context: dict[str, Any], doctree: Any
) -> None:
    """Furo would write every notebook into every page's menu, which is slow."""
    whole_menu = context["toctree"]
    context["toctree"] = lambda **options: whole_menu(**options | {"collapse": True})


def setup(app: Any) -> None:
    app.connect("html-page-context", open_only_the_current_folder, priority=100)
