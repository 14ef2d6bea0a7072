"""The package's plots as SVG, in a shape that still reads on a phone."""

import io
import warnings
from collections.abc import Callable
from typing import Any

from .._errors import require

# Text stays text, so the browser's fonts draw any script. The salt makes the ids repeatable.
_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "betastacy", "font.size": 11}
_LETTERS = 15  # of a legend, in an inch


def drawn(plot: Callable[..., Any], width: float = 4.4, height: float = 2.9) -> bytes:
    """What ``plot(ax=...)`` draws on axes of so many inches. No window opens."""
    style = require("matplotlib.style", "A report")
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure = require("matplotlib.figure", "A report").Figure((width, height), dpi=72)
        require("matplotlib.backends.backend_svg", "A report").FigureCanvasSVG(figure)
        ax = figure.add_axes((0, 0, 1, 1))
        ax.spines[["top", "right"]].set_visible(False)
        plot(ax=ax)
        if legend := ax.get_legend():
            _above(ax, legend, width, height)
        svg = io.BytesIO()
        unstamped = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        box = figure.get_tightbbox().padded(0.1)  # "tight" would first draw it all for nothing
        figure.savefig(svg, format="svg", bbox_inches=box, metadata=unstamped)
    return svg.getvalue()


def in_percent(axis: Any) -> None:
    axis.set_major_formatter(lambda share, _: f"{round(100 * share, 9):zg}".replace("-", "−"))


def _above(ax: Any, legend: Any, width: float, height: float) -> None:
    """Put a legend over the axes, in as many columns as fit."""
    labels = [one.get_text() for one in legend.get_texts()]
    longest = max(len(line) for label in labels for line in label.split("\n"))
    title = 0.2 * len(ax.get_title("left").splitlines())  # inches
    new = ax.legend(
        legend.legend_handles, [""] * len(labels), frameon=False, fontsize="small",
        loc="lower left", bbox_to_anchor=(0, 1 + title / height), borderaxespad=0.2,
        ncols=max(int(_LETTERS * width / (longest + 6)), 1),
    )  # fmt: skip
    for one, label in zip(new.get_texts(), labels, strict=True):
        one.set(text=label, parse_math=False)
