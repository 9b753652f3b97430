"""What all plots share: colours, axes, users' text, and saving."""

import re
import warnings
from functools import lru_cache
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch

from .checks import suggestion
from .errors import MaxPlusError, warn
from .text_files import StrPath, replace_file

# Okabe and Ito's palette, which readers with any colour vision can tell apart.
BLUE, RED, INK, GREY = "#0072B2", "#D55E00", "#222222", "#8A8A8A"
COLOURS = (BLUE, RED, "#009E73", "#E69F00", "#CC79A7", "#56B4E9", INK)
MARKERS = "osD^vPX*"

FONT_SIZE = 9.0
_LARGEST_INCHES = 30.0
_SMALLEST_FONT = 2.5
# Without a frame, the samples in a legend read as data.
_LEGEND = {"frameon": True, "framealpha": 0.95, "edgecolor": "0.6", "fontsize": "small"}


def chart(ax: Axes | None) -> Axes:
    """Axes for curves: the caller's as they are, or new ones."""
    if ax is not None:
        return _checked(ax)
    ax = _new_figure(6.0, 4.0, layout="constrained").add_subplot()
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="0.9", linewidth=0.6)
    ax.set_axisbelow(True)
    return ax


class Diagram:
    """Bare axes whose unit is an inch at full size; text and lines shrink with them to fit."""

    def __init__(
        self, ax: Axes | None, across: tuple[float, float], up: tuple[float, float]
    ) -> None:
        width, height = across[1] - across[0], up[1] - up[0]
        if ax is None:
            fit = min(1.0, _LARGEST_INCHES / max(width, height))
            size = max(width * fit, 1.0), max(height * fit, 1.0)
            ax = _new_figure(*size).add_axes((0, 0, 1, 1))
        self.ax = _checked(ax)
        ax.set(xlim=across, ylim=up, aspect="equal")
        ax.set_axis_off()
        ax.apply_aspect()
        self.scale = ax.get_window_extent().width / ax.figure.dpi / width

    def text(self, x: float, y: float, text: str, size: float = FONT_SIZE, **style: Any) -> None:
        if size * self.scale >= _SMALLEST_FONT:
            style = {"ha": "center", "va": "center", "color": INK, "zorder": 5, **style}
            self.ax.text(x, y, text, fontsize=size * self.scale, **style, **literal(text))

    def arrow(self, *points: tuple[float, float], width: float = 1.0, **style: Any) -> None:
        """A line through the points, whose last stretch is a FancyArrowPatch in this `style`."""
        style = {"shrinkA": 0, "shrinkB": 0, "color": INK, "linewidth": width * self.scale, **style}
        if len(points) > 2:
            xs, ys = zip(*points[:-1], strict=True)
            self.ax.plot(xs, ys, color=style["color"], linewidth=style["linewidth"])
        style |= {"arrowstyle": "-|>", "mutation_scale": (8 + 2 * width) * self.scale}
        self.ax.add_artist(FancyArrowPatch(points[-2], points[-1], **style))


def literal(text: str) -> dict[str, Any]:
    """Options under which matplotlib shows `text` as it is, in fonts that have its letters."""
    fallbacks = {_font_with(letter) for letter in text if not letter.isascii()}
    family = [*matplotlib.rcParams["font.family"], *sorted(filter(None, fallbacks))]
    return {"parse_math": False, "usetex": False, "fontfamily": family}


def label(ax: Axes, title: str, x: str, y: str) -> None:
    ax.set_title(title, fontsize="medium", wrap="$" not in title, **literal(title))
    ax.set_xlabel(x, **literal(x))
    ax.set_ylabel(y, **literal(y))


def legend(ax: Axes, **options: Any) -> None:
    box = ax.legend(**_LEGEND | options)
    for text in (*box.get_texts(), box.get_title()):
        text.update(literal(text.get_text()))


def image_format(path: StrPath) -> str:
    """The kind of image that a file's suffix names."""
    kind = Path(path).suffix.lower().removeprefix(".")
    known = sorted(FigureCanvasBase.get_supported_filetypes().keys() - {"pgf", "raw", "rgba"})
    if kind not in known:
        advice = suggestion(kind, ("png", "pdf", "svg", "eps", "jpg"))
        raise MaxPlusError(f"{path}: the suffix must name a kind of image; {advice}")
    return kind


def save_figure(ax: Axes, path: StrPath) -> None:
    """Replace `path` with the figure of `ax`, and close that figure."""
    from matplotlib import pyplot

    figure: Any = ax.figure
    try:
        with replace_file(path) as scratch, warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            warnings.simplefilter("ignore", DeprecationWarning)  # between our dependencies
            figure.savefig(scratch, format=image_format(path), dpi=150, bbox_inches="tight")
    finally:
        pyplot.close(figure)
    no_font = f"{path}: no installed font has all the letters of the labels; some show as boxes"
    messages = (str(warning.message) for warning in caught)
    for message in {no_font if re.match("Glyph|Matplotlib cur", m) else m for m in messages}:
        warn(message)


def _new_figure(width: float, height: float, **options: Any) -> Figure:
    from matplotlib import pyplot  # so that pyplot.show() and notebooks find the figure

    return pyplot.figure(figsize=(width, height), **options)


def _checked(ax: object) -> Axes:
    if not isinstance(ax, Axes):
        raise MaxPlusError(f"ax must be matplotlib Axes, not {type(ax).__name__}")
    return ax


@lru_cache(maxsize=4096)
def _font_with(letter: str) -> str | None:
    """An installed family that has `letter`, if the default font lacks it."""

    def has_it(file: str) -> bool:
        try:
            return bool(font_manager.get_font(file).get_char_index(ord(letter)))
        except (OSError, RuntimeError):  # removed since matplotlib listed it, or unreadable
            return False

    if has_it(font_manager.findfont(font_manager.FontProperties())):
        return None
    # The last-resort font has a box for every letter.
    fonts = (font for font in font_manager.fontManager.ttflist if "Last" not in font.name)
    return next((font.name for font in fonts if has_it(font.fname)), None)
