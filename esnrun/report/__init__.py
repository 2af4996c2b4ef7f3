"""Everything that is derived from a run's stored trials: statistics, tables, plots and the page."""

from esnrun.report.files import Report, write_report

__all__ = ["Report", "write_report"]
