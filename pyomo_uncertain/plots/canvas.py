"""The axes that a picture is drawn on. matplotlib is imported only here, and only when needed."""

from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

from pyomo_uncertain._atomic_write import replacing
from pyomo_uncertain._errors import ArgumentError
from pyomo_uncertain._extras import require

BLUE, RED, GREEN, AMBER, GREY = "#1f6fb2", "#c8402f", "#2b8a4b", "#c98a00", "#77777f"
Destination = str | PathLike[str] | None


def check_picture(path: Destination) -> None:
    """Refuse a picture that could not be saved, before the work that it would show is done."""
    if not path:
        return
    known = require("matplotlib.backend_bases", "plot").FigureCanvasBase.get_supported_filetypes()
    if (Path(path).suffix[1:].lower() or "png") not in known:
        raise ArgumentError(
            f"{path} is no format for a picture. End the name in .png, .svg or .pdf."
        )


@contextmanager
def canvas(path: Destination, ax: Any, size: tuple[float, float] = (6.4, 4.0)) -> Iterator[Any]:
    """Yield the caller's axes or new ones, and save them if given a path. No text is TeX."""
    check_picture(path)
    matplotlib = require("matplotlib", "plot")
    with matplotlib.rc_context({"text.parse_math": False, "text.usetex": False}):
        if ax is None:
            # A picture that only goes to a file needs no window, and so no pyplot.
            module = require("matplotlib.figure" if path else "matplotlib.pyplot", "plot")
            figure = (module.Figure if path else module.figure)(figsize=size, layout="constrained")
            ax = figure.add_subplot()
            ax.spines[["top", "right"]].set_visible(False)
        yield ax
        if path:
            with replacing(path) as draft:
                ax.figure.savefig(draft, dpi=130, format=draft.suffix[1:].lower() or "png")
