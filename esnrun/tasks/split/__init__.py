"""Which rows play which part. A split follows from lengths, gaps and settings, and never from values."""

from esnrun.tasks.split.roles import Split

__all__ = ["Split"]
