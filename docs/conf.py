"""Sphinx's settings for the manual. `make docs` builds it in build/site, and fails on any warning."""

from tiptop_gpu import __version__

project = "tiptop-gpu"
release = __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

myst_heading_anchors = 4  # as GitHub names them, so that the same links work there

smartquotes = False  # they would turn --flag into a dash
default_role = "literal"  # `this`, in a docstring
add_module_names = False
autodoc_typehints = "none"  # the docstrings give the types in words
napoleon_use_ivar = True
napoleon_use_param = False
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = project
html_show_copyright = False
html_copy_source = False
html_static_path = ["site.css"]
html_css_files = ["site.css"]
