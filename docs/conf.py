"""Sphinx settings for `make docs`.

The source folder is the whole repository, so a relative link means the same on the site as on a Git host. A link to a
file that is no page, such as a model or a script, gets a copy of that file.
"""

import sys
from pathlib import Path

import persuasion_dsl

sys.path.insert(0, str(Path(__file__).parent / "site"))

project = "persuasion-dsl"
release = persuasion_dsl.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "manual_site"]

root_doc = "docs/index"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/**"]
exclude_patterns = [".*", "build"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 6
smartquotes_action = "D"  # Dashes only, so that a quoted value can be pasted into Python.
highlight_language = "text"

default_role = "py:obj"
add_module_names = False
autodoc_member_order = "bysource"
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented_params"
python_use_unqualified_type_names = True
napoleon_numpy_docstring = False
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"{project} {release}"
html_math_renderer = "mathml"
html_static_path = ["site/manual.css"]
html_css_files = ["manual.css"]
html_copy_source = False
html_show_copyright = False
