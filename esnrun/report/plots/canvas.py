"""The style of every figure, and the saving of a figure as PNG or PDF. Figures never pass through pyplot."""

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

from esnrun.text import escape_control_characters

# Okabe and Ito's colours, which colour-blind readers can tell apart. Markers and dashes help them.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "osDPX*hp"
DASHES = ("-", "--", "-.", ":")
INK = "#333333"  # for targets, markers and text that belong to no model
DIVIDER: dict[str, Any] = {
    "color": "#999999",
    "linestyle": ":",
    "linewidth": 1,
    "label": "not comparable across this line",
}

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
    "axes.titley": 1.01,  # a fixed position saves a pass over every label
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
def figure_style(texts: Iterable[str] = ()) -> Iterator[None]:
    """Apply the report's Matplotlib style within a `with` block, in which figures are built and saved.

    `texts` are the user's names that will be drawn, which may need additional fonts.
    """
    font_logger = logging.getLogger("matplotlib.font_manager")
    level = font_logger.level
    font_logger.setLevel(logging.ERROR)
    try:
        with mpl.rc_context(), warnings.catch_warnings():
            mpl.rcdefaults()  # ignore the user's matplotlibrc
            mpl.rcParams.update({**_STYLE, "font.family": _font_families("".join(texts))})
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
            yield
    finally:
        font_logger.setLevel(level)


def _font_families(text: str) -> list[str]:
    """Return the default font family, followed by installed ones for the characters of `text` that it lacks."""
    families = []
    missing = {ord(character) for character in text if not character.isascii()}
    for font in sorted(font_manager.fontManager.ttflist, key=lambda font: (font.name != _FONT, font.name)):
        if not missing:
            break
        if font.style != "normal" or font.name.startswith("Last Resort"):
            continue
        try:
            covered = missing.intersection(font_manager.get_font(font.fname).get_charmap())
        except (OSError, RuntimeError):  # removed or damaged since Matplotlib listed it
            continue
        if covered:
            families.append(font.name)
            missing -= covered
    return list(dict.fromkeys([_FONT, *families]))


def shorten_label(text: str, width: int = 48) -> str:
    """Return a name as a one-line label of at most `width` characters, shortened in the middle.

    A leading underscore gets a space before it, since a legend would otherwise skip the label.
    """
    text = " ".join(escape_control_characters(text).split())
    if len(text) > width:
        text = f"{text[: width // 2]}…{text[-(width // 2 - 1) :]}"
    return f" {text}" if text.startswith("_") else text


def set_log_scale(axes: Axes, which: str = "y") -> None:
    """Make the "x" or "y" axis logarithmic, with plain tick labels such as 1e-5 that need no mathtext."""
    axis: Axis = axes.xaxis if which == "x" else axes.yaxis
    axes.set(**{f"{which}scale": "log"})

    def format_tick(value: float, _: float) -> str:
        return f"{value:g}" if 0.01 <= value < 1e4 else f"{value:.0e}".replace("e-0", "e-").replace("+0", "")

    def format_minor_tick(value: float, _: float) -> str:
        low, high = sorted(axis.get_view_interval())
        return format_tick(value, 0) if math.log10(high) - math.log10(low) < 2 else ""

    axis.set_major_formatter(format_tick)
    axis.set_minor_locator(ticker.LogLocator(subs=(2, 5)))
    axis.set_minor_formatter(format_minor_tick)


def render_figure(figure: Figure, suffix: str = "png") -> bytes:
    """Return the content of a PNG or PDF file of the figure. The same figure always gives the same bytes."""
    file = io.BytesIO()
    if suffix == "pdf":
        figure.savefig(file, format="pdf", metadata={"CreationDate": None})
    else:
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        image = Image.frombuffer("RGBA", canvas.get_width_height(), bytes(canvas.buffer_rgba())).convert("RGB")
        # A palette makes the file a third of the size. The octree averages near-whites, so restore pure white.
        image = image.quantize(128, Image.Quantize.FASTOCTREE)
        image.putpalette([255 if level > 250 else level for level in image.getpalette() or []])
        image.save(file, "png")
    return file.getvalue()
