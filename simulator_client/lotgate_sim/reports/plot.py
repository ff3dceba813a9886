"""Draws with matplotlib, if that extra is installed."""

from __future__ import annotations

import io
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from lotgate_sim.reports.page import Plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SETTINGS: Any = {
    "text.parse_math": False,  # Names are users' text.
    "svg.fonttype": "none",
    "svg.hashsalt": "lotgate",
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#e3e6ea",
    "legend.frameon": False,
}


def plot(title: str, inches: tuple[float, float], draw: Callable[[Figure], object]) -> Plot:
    try:
        from matplotlib import rc_context
        from matplotlib.figure import Figure
    except ImportError:
        return Plot(title, None)
    with rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # The browser draws the text, in its own fonts.
        figure = Figure(inches, layout="constrained")
        draw(figure)
        file = io.BytesIO()
        figure.savefig(file, format="svg", metadata={"Date": None, "Creator": None})
    return Plot(title, file.getvalue())
