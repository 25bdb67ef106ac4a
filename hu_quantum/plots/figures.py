"""Making and saving figures, with no use of pyplot's global state."""

import io
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hu_quantum.errors import InputError, require
from hu_quantum.io.files import PathLike, atomic_writer
from hu_quantum.text import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
else:  # so that typing.get_type_hints works without Matplotlib
    Axes = Figure = Any

PICTURES = (".png", ".svg", ".pdf")
BLUE, ORANGE, GREY = "#1f6fb2", "#e07b1a", "#8a8a8a"
_DOTS_PER_INCH = 130


def check_picture(path: PathLike | None) -> None:
    """Refuse a picture that could not be drawn, before the work that it is to show."""
    if path is None:
        return
    if Path(path).suffix.lower() not in PICTURES:
        raise InputError(f"{path} names no picture format: end it in {', '.join(PICTURES)}")
    require("matplotlib", "plot", "a picture")


def new_figure(panels: int, columns: int = 2) -> tuple[Figure, list[Axes]]:
    """Make a figure of ``panels`` axes, which a notebook shows as its cell's value."""
    figure_type = require("matplotlib.figure", "plot", "a picture").Figure
    columns = min(columns, panels)
    rows = -(-panels // columns)
    figure = figure_type(figsize=(5.2 * columns, 3.7 * rows), layout="constrained")
    figure._repr_png_ = lambda: _rendered(figure, "png")
    axes = [figure.add_subplot(rows, columns, place + 1) for place in range(panels)]
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes


def save(figure: Figure, path: PathLike) -> None:
    """Write the figure in the format that the suffix names, atomically."""
    picture = _rendered(figure, Path(path).suffix[1:].lower())
    with atomic_writer(path) as stream:
        stream.write(picture)


def plain(label: object, longest: int = 18) -> str:
    """Shorten a user's label, and escape it so that Matplotlib never reads it as mathematics."""
    text = printable(label)
    return (text if len(text) <= longest else f"{text[: longest - 1]}…").replace("$", r"\$")


def _rendered(figure: Figure, kind: str) -> bytes:
    picture = io.BytesIO()
    with warnings.catch_warnings():
        # A label in a script that the font lacks is drawn as boxes, which says so well enough.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(picture, format=kind, dpi=_DOTS_PER_INCH, bbox_inches="tight")
    return picture.getvalue()
