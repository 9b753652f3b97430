"""The places on each link of a buffer plan."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from maxplus._support import BLUE, INK, RED, chart, label, legend, literal, shortened

_MOST_NAMES = 40
_LONGEST_NAME = 28


def plot_buffers(
    links: Sequence[str], plans: Sequence[Sequence[int]], even: float, title: str, ax: Axes | None
) -> Axes:
    """Bars for the first of the `plans`, with whiskers over all of them."""
    ax = chart(ax)
    sizes, xs = np.array(plans), np.arange(len(links))
    ax.bar(xs, sizes[0], color=BLUE, width=0.7, label="chosen")
    if (varies := np.ptp(sizes, axis=0) > 0).any():
        spans = np.array([sizes[0] - sizes.min(axis=0), sizes.max(axis=0) - sizes[0]])[:, varies]
        style = {"fmt": "none", "ecolor": INK, "capsize": 3, "label": "runners-up"}
        ax.errorbar(xs[varies], sizes[0, varies], spans, **style)  # type: ignore[arg-type]
    ax.axhline(even, color=RED, linestyle="--", linewidth=1, label="even split")
    every = -(-len(links) // _MOST_NAMES)
    names = [shortened(name, _LONGEST_NAME) for name in links[::every]]
    ax.set_xticks(xs[::every], names, rotation=90 if len(links) > 12 else 30, fontsize="small")
    for text in ax.get_xticklabels():
        text.update({"ha": "center" if len(links) > 12 else "right", **literal(text.get_text())})
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set_ylim(0, 1.2 * max(sizes.max(), 1))  # room for the legend
    ax.xaxis.grid(False)
    label(ax, title, "link", "waiting places")
    legend(ax, loc="upper center", ncols=3)
    return ax
