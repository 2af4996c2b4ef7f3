"""A figure after drawing. Importing this module does not import Matplotlib."""

from dataclasses import dataclass


@dataclass(frozen=True)
class RenderedFigure:
    caption: str
    files: dict[str, bytes]  # by suffix
