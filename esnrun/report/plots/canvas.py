"""The look of every figure, and turning one into a file. Figures never pass through pyplot."""

import io
import logging
import math
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
from matplotlib import font_manager, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from esnrun.text import printable

# Okabe and Ito's colours, which colour-blind readers can tell apart. Markers and dashes help them.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "osDPX*hp"
DASHES = ("-", "--", "-.", ":")
INK = "#333333"
DIVIDER: dict[str, Any] = {"color": "#999999", "linestyle": ":", "linewidth": 1, "label": "not comparable across"}

_FONT = "DejaVu Sans"  # ships with Matplotlib
_STYLE: dict[Any, Any] = {
    "axes.axisbelow": True,
    "axes.edgecolor": "#777777",
    "axes.formatter.limits": (-4, 5),
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.prop_cycle": f"cycler(color={list(COLOURS)})",
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 9.5,
    "axes.titley": 1.01,  # a fixed place spares a pass over every label
    "axes.unicode_minus": False,
    "figure.dpi": 120,
    "font.size": 9,
    "grid.color": "#e8e8e8",
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    "pdf.fonttype": 42,
    "text.parse_math": False,  # names are text, even with dollar signs
    "timezone": "UTC",  # `rcdefaults` leaves this one
}


@contextmanager
def style(texts: Iterable[str] = ()) -> Iterator[None]:
    """Build and save figures inside this. `texts` are the user's names, which may need another font."""
    fonts = logging.getLogger("matplotlib.font_manager")
    level = fonts.level
    fonts.setLevel(logging.ERROR)
    try:
        with mpl.rc_context(), warnings.catch_warnings():
            mpl.rcdefaults()  # the user's matplotlibrc has no say
            mpl.rcParams.update({**_STYLE, "font.family": _families("".join(texts))})
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
            yield
    finally:
        fonts.setLevel(level)


def _families(text: str) -> list[str]:
    """The usual font, then installed ones for the characters that it lacks."""
    families = []
    missing = {ord(character) for character in text if not character.isascii()}
    for font in sorted(font_manager.fontManager.ttflist, key=lambda font: (font.name != _FONT, font.name)):
        if not missing:
            break
        if font.style != "normal" or font.name.startswith("Last Resort"):
            continue
        try:
            found = missing.intersection(font_manager.get_font(font.fname).get_charmap())
        except (OSError, RuntimeError):  # removed or damaged since Matplotlib listed it
            continue
        if found:
            families.append(font.name)
            missing -= found
    return list(dict.fromkeys([_FONT, *families]))


def label(text: str, width: int = 48) -> str:
    """A name on one line, shortened in the middle. Legends would skip one that starts with an underscore."""
    text = " ".join(printable(text).split())
    if len(text) > width:
        text = f"{text[: width // 2]}…{text[-(width // 2 - 1) :]}"
    return f" {text}" if text.startswith("_") else text


def log_scale(axes: Axes, which: str = "y") -> None:
    """A logarithmic axis with plain labels such as 1e-5. Matplotlib's own need mathtext."""
    axis: Axis = axes.xaxis if which == "x" else axes.yaxis
    (axes.set_xscale if which == "x" else axes.set_yscale)("log")

    def plain(value: float, _: float) -> str:
        return f"{value:g}" if 0.01 <= value < 1e4 else f"{value:.0e}".replace("e-0", "e-").replace("+0", "")

    def between(value: float, _: float) -> str:
        low, high = sorted(axis.get_view_interval())
        return plain(value, 0) if math.log10(high) - math.log10(low) < 2 else ""

    axis.set_major_formatter(plain)
    axis.set_minor_locator(ticker.LogLocator(subs=(2, 5)))
    axis.set_minor_formatter(between)


def save(figure: Figure, suffix: str = "png") -> bytes:
    """The figure as a PNG or PDF file. The same figure gives the same bytes."""
    file = io.BytesIO()
    if suffix == "pdf":
        figure.savefig(file, format="pdf", metadata={"CreationDate": None})
    else:
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        image = Image.frombuffer("RGBA", canvas.get_width_height(), bytes(canvas.buffer_rgba())).convert("RGB")
        # A palette makes the file a third of the size. The octree averages near-whites, so restore the paper.
        image = image.quantize(128, Image.Quantize.FASTOCTREE)
        image.putpalette([255 if level > 250 else level for level in image.getpalette() or []])
        image.save(file, "png")
    return file.getvalue()
