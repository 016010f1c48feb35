"""Sphinx settings for `make docs`."""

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
