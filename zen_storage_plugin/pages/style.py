"""One look for all figures, and one colour and marker for each method."""

import io
import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, NullLocator

from ..representations import REPRESENTATIONS

# Okabe and Ito's palette, which people with colour blindness can tell apart.
PALETTE = ("#0072B2", "#56B4E9", "#009E73", "#D55E00", "#E69F00", "#CC79A7", "#F0E442")
_FAR_APART = (0, 3, 2, 4, 5, 1)
_LEGEND_LETTERS = 120  # that fit side by side
_MARKERS = "osD^vPX"
_DASHES = ("-", (0, (4, 2)), "-", "-", (0, (4, 2)), ":", "-.")
RC: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e6e6e6",
    "lines.linewidth": 1.2,
    "svg.fonttype": "none",
    "svg.hashsalt": "zen_storage",
    "pdf.fonttype": 42,
    # A name with dollar signs in it is a name, not a formula.
    "text.parse_math": False,
}
# With the metadata that is left out, so that equal figures give equal files.
IMAGE_KINDS = {"pdf": ["CreationDate"], "svg": ["Creator", "Date", "Format", "Type"]}
PLAIN_NUMBERS = FuncFormatter(lambda value, _: f"{value:,.10g}")

Look = Callable[[str], dict[str, Any]]
"""Returns the style of the line that has a name."""


@dataclass(frozen=True)
class Chart:
    name: str
    title: str
    caption: str
    figure: Figure

    @cached_property
    def images(self) -> dict[str, bytes]:
        images = {}
        for kind, left_out in IMAGE_KINDS.items():
            image = io.BytesIO()
            with warnings.catch_warnings():
                # The browser draws the text, with fonts of its own.
                warnings.filterwarnings("ignore", "Glyph .* missing")
                self.figure.savefig(
                    image, format=kind, metadata=dict.fromkeys(left_out)
                )
            self.figure.set_layout_engine("none")
            images[kind] = image.getvalue()
        return images

    def draw(self) -> None:
        """Make its images now, and not when a page first asks for them."""
        _ = self.images


def look(method: str, markers: bool = True) -> dict[str, Any]:
    """Equal results lie on top of each other, so markers are open and lines dashed."""
    if method not in REPRESENTATIONS:
        return {"color": "black", "marker": "*" if markers else None, "markersize": 8}
    index = list(REPRESENTATIONS).index(method) % len(PALETTE)
    return {
        "color": PALETTE[index],
        "linestyle": _DASHES[index],
        "marker": _MARKERS[index] if markers else None,
        "markerfacecolor": "none",
        "markersize": 6,
    }


def looks_of(names: Sequence[str]) -> Look:
    """Return styles for lines such as scenarios, which may lie on top of each other."""

    def style(name: str) -> dict[str, Any]:
        index = names.index(name)
        return {
            "color": PALETTE[_FAR_APART[index % len(_FAR_APART)]],
            "linestyle": ("-", "--", ":", "-.")[index % 4],
            "marker": _MARKERS[index % len(_MARKERS)],
            "markerfacecolor": "none",
            "markersize": 5,
        }

    return style


def legend(
    figure: Figure, names: Sequence[str], style: Look, bars: bool = False
) -> None:
    handles = [
        Patch(color=style(name)["color"]) if bars else Line2D([], [], **style(name))
        for name in names
    ]
    columns = max(1, min(len(names), _LEGEND_LETTERS // (max(map(len, names)) + 4)))
    labels = figure.legend(
        handles,
        [""] * len(names),
        loc="outside lower center",
        ncols=columns,
        frameon=False,
    ).get_texts()
    for label, name in zip(labels, names, strict=True):
        label.set_text(name)  # a legend would drop a name that starts with _


def panels(
    count: int, columns: int = 3, height: float = 2.3
) -> tuple[Figure, list[Axes]]:
    columns = min(count, columns)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(9, 0.7 + rows * height), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, n + 1) for n in range(count)]


def method_legend(figure: Figure, methods: Sequence[str], markers: bool = True) -> None:
    legend(figure, methods, lambda method: look(method, markers))


def steps_axis(axes: Axes, steps: Sequence[int]) -> None:
    ticks = sorted(set(steps))
    axes.set_xscale("log")
    axes.set_xlim(ticks[0] / 1.3, ticks[-1] * 1.3)
    ticks = ticks[:: 1 + len(ticks) // 7]
    axes.set_xticks(ticks, [str(tick) for tick in ticks])
    axes.xaxis.set_minor_locator(NullLocator())
    axes.set_xlabel("Representative steps (hours)")


def logarithmic(axes: Axes) -> None:
    """Call after plotting."""
    axes.set_yscale("log")
    low, high = axes.get_ylim()
    if high < 4 * low:
        low, high = low / 2, high * 2
        axes.set_ylim(low, high)
    axes.yaxis.set_major_locator(
        LogLocator(subs=(1, 2, 5) if high < 200 * low else (1,))
    )
    axes.yaxis.set_major_formatter(PLAIN_NUMBERS)
    axes.yaxis.set_minor_formatter(NullFormatter())
