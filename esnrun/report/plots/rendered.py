"""The files of a drawn figure. Importing this module does not import Matplotlib."""

from dataclasses import dataclass


@dataclass(frozen=True)
class RenderedFigure:
    """A drawn figure: its caption, and the content of its PNG file and any PDF file."""

    caption: str
    files: dict[str, bytes]  # by suffix
