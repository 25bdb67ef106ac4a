"""The site: ``sphinx-build -W -c docs . build/site``, from the root of the repository."""

import re
import shutil
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

project = "hu_quantum"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = [
    "README.md",
    "CONTRIBUTING.md",
    "docs/**",
    "circuits/*.md",
    "oracles/*.md",
    "notebooks/*.ipynb",
]
myst_heading_anchors = 3
myst_enable_extensions = ["dollarmath"]
nb_execution_mode = "off"  # The tests run the notebooks, and check their saved outputs.
smartquotes = False  # they would turn the two hyphens of a flag into a dash
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented"
python_use_unqualified_type_names = True
INTERNAL = (
    "partners, values, rounding_error, moves, sign, exact_offset, reduction_error, exact_value, "
    "user_value, user_bounds, parts, contents, penalised_value, with_penalty, without_penalty, "
    "most_linked"
)
autodoc_default_options = {"members": True, "exclude-members": INTERNAL}
autodoc_member_order = "bysource"
napoleon_use_ivar = True
html_theme = "furo"
html_title = project
html_show_copyright = False

BAR = re.compile(r"``.*?``|\|")  # a literal is matched whole, and left as it is
SECTIONS = {
    "Start": ["tutorial", "glossary"],
    "How to": [
        "how-to/solve-a-file",
        "how-to/prove-an-optimum",
        "how-to/choose-a-portfolio",
        "how-to/take-the-circuits",
        "how-to/solve-an-sdp",
        "how-to/run-on-a-device",
        "how-to/estimate-a-cost",
        "how-to/use-the-answer",
        "how-to/warm-start-qaoa",
        "how-to/factorise-a-matrix",
    ],
    "Explanations": [
        "algorithm",
        "circuits",
        "simulators",
        "devices",
        "resources",
        "classical",
        "exact",
        "pauli",
        "sdp",
        "benchmarks",
        "classical_benchmarks",
    ],
    "Notebooks": [
        f"../notebooks/{path.stem}"
        for path in sorted(Path(__file__).parents[1].glob("notebooks/*.ipynb"))
    ],
    "Reference": [
        "problems",
        "constraints",
        "inputs",
        "results",
        "api",
        "reference",
        "upgrading",
        "../circuits/README",
        "../oracles/README",
    ],
    "Develop": ["../CONTRIBUTING", "architecture"],
}


def add_navigation(app: Sphinx, name: str, source: list[str]) -> None:
    """The sidebar is added here, so that the README stays plain Markdown."""
    if name == root_doc:
        for caption, pages in SECTIONS.items():
            entries = "\n".join(f"docs/{page}" for page in pages)
            source[0] += f"\n```{{toctree}}\n:caption: {caption}\n:hidden:\n\n{entries}\n```\n"


def escape_bars(app: Sphinx, *event: Any) -> None:
    """In our docstrings a bar opens a ket or an absolute value, and never a substitution."""
    lines = event[-1]
    lines[:] = [line if ">>>" in line else BAR.sub(_escaped, line) for line in lines]


def _escaped(found: re.Match[str]) -> str:
    return r"\|" if found[0] == "|" else found[0]


def add_index(app: Sphinx, error: Exception | None) -> None:
    """Web servers open index.html."""
    if error is None:
        shutil.copy(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    """Sphinx calls this."""
    app.connect("source-read", add_navigation)
    app.connect("autodoc-process-docstring", escape_bars)
    app.connect("build-finished", add_index)
