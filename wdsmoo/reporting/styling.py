"""The look that all plots share. Nothing here leaves matplotlib's settings changed."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from matplotlib import rcParams, style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wdsmoo.common.text import visible
from wdsmoo.reporting import font_fallback, latex

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, YELLOW, BLACK = "#CC79A7", "#56B4E9", "#F0E442", "#000000"
GREY, LIGHT_GREY = "#6E6E6E", "#DDDDDD"
COLOURS = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, BLACK)
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
DASHES = ("-", "--", "-.", ":")
_SETTINGS = threading.RLock()  # matplotlib has one set for all threads


def series_style(index: int) -> dict[str, Any]:
    """Colour and dashes for the nth line, so that colour is never the only cue."""
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": DASHES[index % len(DASHES)]}


def new_figure(width: float = 7.0, height: float = 4.2) -> Figure:
    """A figure that pyplot does not know of, so it needs no display and no closing."""
    return Figure(figsize=(width, height), layout="constrained")


def axes(ax: Axes | None, width: float = 7.0, height: float = 4.2) -> Axes:
    """The axes to draw on: the caller's, or a new pyplot figure's, so that `plt.show()` works."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=(width, height), layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


@contextmanager
def report_look() -> Iterator[None]:
    """Matplotlib's own defaults, whatever the caller has set, with more fonts to fall back on."""
    with _SETTINGS:
        fonts = {"font.family": ["DejaVu Sans", *font_fallback.fallbacks()]}
        with style.context(["default", fonts]):
            yield


def plain(text: object) -> str:
    """A user's ID or title as a label that matplotlib neither reads as maths nor hides.

    A character that the fonts lack is shown by its code, so that two IDs never look the same.
    """
    if rcParams["text.usetex"]:
        return latex.escaped(str(text))
    label = visible(text, font_fallback.can_draw)
    label = label.replace("$", r"\$") if rcParams["text.parse_math"] else label
    return f" {label}" if label.startswith("_") else label
