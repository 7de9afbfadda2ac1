"""How Sphinx builds the manual: sphinx-build -W docs docs/_build"""

import warnings

import specdepth

project, author, release = "specdepth", "The specdepth developers", specdepth.__version__
project_copyright = author
extensions = [
    "matplotlib.sphinxext.plot_directive",
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["_build", "_templates", "tutorials"]
templates_path = ["_templates"]
html_theme, html_title = "furo", "specdepth"
html_static_path, html_css_files = ["_static"], ["code.css"]
default_role = "py:obj"
myst_heading_anchors = 3

autodoc_typehints = "none"
autosummary_ignore_module_all, autosummary_imported_members = False, True
# What a function returns is told in sentences, and not as a list of types.
napoleon_custom_sections, napoleon_use_ivar = ["Returns"], True
strip_signature_backslash = True
plot_include_source, plot_html_show_formats, plot_html_show_source_link = True, False, False
plot_formats, plot_pre_code = [("png", 100)], "import numpy as np\nfrom specdepth.plot import *"
sphinx_gallery_conf = {
    "examples_dirs": "tutorials",
    "gallery_dirs": "gallery",
    "filename_pattern": r"\.py$",
    "within_subsection_order": "FileNameSortKey",
    "download_all_examples": False,
    "write_computation_times": False,
    "min_reported_time": 600,
}
warnings.simplefilter("ignore", specdepth.SpecdepthWarning)


def _draw_examples(app, what, name, obj, options, lines):
    """Show the figure that each plotting function's example draws."""
    if name.startswith("specdepth.plot.") and ".. rubric:: Examples" in lines:
        start = lines.index(".. rubric:: Examples") + 2
        lines[start:] = [".. plot::", "", *(f"   {line}" for line in lines[start:])]


def setup(app):
    app.connect("autodoc-process-docstring", _draw_examples, priority=600)
