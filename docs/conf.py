"""Build the manual's site from these pages, the docstrings and the examples: `make docs`."""

import re
from pathlib import Path

import npmle
import npmle.metrics
import r_bridge

project, release = "npmle", npmle.__version__
extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_gallery.gen_gallery",
]
html_theme, html_title, html_show_copyright = "furo", f"npmle {release}", False
default_role = "literal"
myst_heading_anchors = 3
autodoc_typehints = "none"  # the docstrings give shapes, which say more
numpydoc_show_class_members = False
sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    # Without R, the example that needs it is shown but not run.
    "filename_pattern": ".*" if r_bridge.available_packages() else r"^(?!.*compare_with_r)",
    "download_all_examples": False,
    "remove_config_comments": True,
    "write_computation_times": False,
    "min_reported_time": 60,
    "within_subsection_order": "FileNameSortKey",
}

PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (npmle, npmle.datasets, npmle.metrics, npmle.plot, r_bridge)
    for name in module.__all__
    if callable(getattr(module, name))
}
# What scikit-learn gives every estimator is described in its own manual.
_INHERITED = "BaseEstimator, TransformerMixin, RuntimeError, Exception, BaseException, object"


def write_reference(app):
    """A page for each public name."""
    folder = Path(app.srcdir) / "reference"
    folder.mkdir(exist_ok=True)
    for name, value in PUBLIC.items():
        directive = f".. autofunction:: {name}\n"
        if isinstance(value, type):
            directive = (
                f".. autoclass:: {name}\n   :members:\n   :inherited-members: {_INHERITED}\n"
            )
        title = name.removeprefix("npmle.")
        (folder / f"{name}.rst").write_text(f"{title}\n{'=' * len(title)}\n\n{directive}")


def link_the_index(app, page, source):
    """api.md stays plain Markdown. On the site, the names that open its rows are links."""

    def link(match):
        full = next((n for n in (match[1], f"npmle.{match[1]}") if n in PUBLIC), None)
        return f"[`{match[1]}`](reference/{full}.rst)" if full else match[0]

    if page == "api":
        source[0] = re.sub(r"`([\w.]+)`", link, source[0])
        source[0] += "\n```{toctree}\n:hidden:\n:glob:\n\nreference/*\n```\n"


def skip_scikit_learns(app, what, name, value, skip, options):
    theirs = str(getattr(value, "__module__", "")).startswith("sklearn")
    return True if theirs or name.startswith("set_") else None


def setup(app):
    app.connect("builder-inited", write_reference)
    app.connect("source-read", link_the_index)
    app.connect("autodoc-skip-member", skip_scikit_learns)
