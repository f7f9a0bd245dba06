"""Sphinx's settings.

The source folder is the repository's root, so that a relative link between a page and a notebook
works in the site as it does on GitHub. The sidebar is in contents.md.
"""

import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path[:0] = [str(HERE.parent), str(HERE / "_site")]

import pdzoom  # noqa: E402

project = "pdzoom"
release = pdzoom.__version__

extensions = ["myst_nb", "sphinx.ext.napoleon", "sphinx_copybutton", "public_calls"]
root_doc = "docs/contents"
include_patterns = ["docs/**", "notebooks/*.ipynb"]
exclude_patterns = [".*", "build", "**/.ipynb_checkpoints"]
templates_path = ["_site/templates"]

# GitHub's forms: $…$, $$…$$ and fences of "math", and its anchors for headings.
myst_enable_extensions = ["amsmath", "dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 4
# The site shows the saved outputs; `make test-notebooks` runs the code.
nb_execution_mode = "off"

# Docstrings quote the values of keywords, which readers copy.
smartquotes = False
napoleon_google_docstring = False
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"
copybutton_exclude = ".linenos, .gp, .go"

html_theme = "pydata_sphinx_theme"
html_title = project
html_static_path = ["_site/static"]
html_css_files = ["pdzoom.css"]
html_additional_pages = {"index": "redirect.html"}
html_show_copyright = False
html_show_sourcelink = False
html_sidebars = {"**": ["all-pages"]}
html_theme_options = {
    "logo": {"text": project, "link": "docs/index"},
    "navbar_center": [],
    "article_header_start": [],
    "secondary_sidebar_items": ["page-toc"],
    "show_toc_level": 2,
}
