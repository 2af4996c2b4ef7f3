"""Progress on standard error: a bar in a terminal, and an occasional plain line in a log."""

import sys
import time
from datetime import timedelta
from typing import Any, Self

from esnrun.activity import Activity
from esnrun.text import escape_control_characters

_LINE_SECONDS = 10  # between two plain lines
_LONG_SECONDS = 2  # when nothing has finished for this long, the progress within one trial is shown


class Progress:
    """A context manager that shows how many of `total` items are done, and the time left.

    Where the items differ in cost, `work` is their total cost, and the time left is estimated from that.
    """

    def __init__(self, title: str, total: int, shown: bool, unit: str = "trials", work: float | None = None) -> None:
        self._title = escape_control_characters(title)
        self._total = total
        self._shown = shown and total > 0
        self._unit = unit
        self._done = 0
        self._bar: Any = None

        self._is_weighted = work is not None
        self._work_left = work or total
        self._work_timed = 0.0  # the work that was done since `_start_time`
        self._start_time = time.monotonic()
        self._last_line_time = self._start_time
        self._last_advance_time = self._start_time

        self._time_left_text = ""
        self._activity_text = ""
        self._followed_trial: int | None = None

    def __enter__(self) -> Self:
        if self._shown and sys.stderr.isatty():
            self._start_bar()
        elif self._shown:
            print(f"{self._title}: 0/{self._total} {self._unit}", file=sys.stderr, flush=True)
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar:
            self._bar.stop()

    def advance(self, count: int, work: float = 0.0) -> None:
        """Record that `count` more items are done, and update the display. `work` is their estimated total cost."""
        now = time.monotonic()
        if not self._is_weighted:
            work = count
        if self._done:
            self._work_timed += work
        else:  # the time taken to start the workers says nothing about the pace
            self._start_time = now
        self._done += count
        self._work_left = max(self._work_left - work, 0)
        if self._work_timed:
            seconds_left = (now - self._start_time) * self._work_left / self._work_timed
            self._time_left_text = f"{timedelta(seconds=round(seconds_left))} left"

        self._last_advance_time = now
        self._followed_trial = None
        self._activity_text = ""
        self._show(self._time_left_text)

    def on_activity(self, trial: int, activity: Activity) -> None:
        """Record what a running trial is doing. Until an item finishes, only the first trial to report is followed."""
        if activity.fraction is not None and self._followed_trial in (None, trial):
            percentage = f", {activity.fraction:.0%}" if activity.fraction else ""
            self._followed_trial = trial
            self._activity_text = f"trial {trial} is {activity.description}{percentage}"
        self.refresh()

    def refresh(self) -> None:
        """Show what one running trial is doing, if no item has finished for a while."""
        if self._activity_text and time.monotonic() - self._last_advance_time > _LONG_SECONDS:
            self._show(", ".join(filter(None, [self._time_left_text, self._activity_text])))

    def _start_bar(self) -> None:
        """Start drawing the progress bar in the terminal."""
        from rich import progress
        from rich.console import Console

        title = progress.TextColumn("{task.description}", markup=False)
        columns = (title, progress.BarColumn(), progress.MofNCompleteColumn(), "{task.fields[remark]}")
        self._bar = progress.Progress(*columns, console=Console(stderr=True), transient=True)
        self._bar_task = self._bar.add_task(self._title, total=self._total, remark="")
        self._bar.start()

    def _show(self, remark: str) -> None:
        """Update the bar with the count and a remark. Without a bar, print them if the last line is old enough."""
        if self._bar:
            self._bar.update(self._bar_task, completed=self._done, remark=remark)
        elif self._shown and remark and time.monotonic() - self._last_line_time > _LINE_SECONDS:
            self._last_line_time = time.monotonic()
            print(f"{self._title}: {self._done}/{self._total} {self._unit}, {remark}", file=sys.stderr, flush=True)
