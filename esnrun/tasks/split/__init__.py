"""The split of a series into training, validation and test rows.

A split depends only on lengths, gaps and config keys, and never on the values of the series.
"""

from esnrun.tasks.split.roles import Split

__all__ = ["Split"]
