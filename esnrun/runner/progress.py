"""Progress on standard error: a bar in a terminal, and a plain line now and then in a log."""

import sys
import time
from datetime import timedelta
from typing import Any, Self

from esnrun.activity import Activity
from esnrun.text import printable

_LINE_SECONDS = 10
_LONG_SECONDS = 2  # with nothing finished for so long, a trial's own progress is shown


class Progress:
    """Counts items. The time left goes by their `work`, where that is given: trials differ a thousandfold."""

    def __init__(self, title: str, total: int, shown: bool, unit: str = "trials", work: float | None = None) -> None:
        self._title, self._total, self._shown = printable(title), total, shown and total > 0
        self._unit, self._done, self._bar = unit, 0, None
        self._weighed, self._work_left, self._work_timed = work is not None, work or total, 0.0
        self._began = self._spoke = self._advanced = time.monotonic()
        self._left, self._within = "", ""
        self._followed: int | None = None

    def __enter__(self) -> Self:
        if self._shown and sys.stderr.isatty():
            from rich import progress
            from rich.console import Console

            title = progress.TextColumn("{task.description}", markup=False)
            columns = (title, progress.BarColumn(), progress.MofNCompleteColumn(), "{task.fields[left]}")
            bar: Any = progress.Progress(*columns, console=Console(stderr=True), transient=True)
            self._bar, self._task = bar, bar.add_task(self._title, total=self._total, left="")
            bar.start()
        elif self._shown:
            print(f"{self._title}: 0/{self._total} {self._unit}", file=sys.stderr, flush=True)
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar:
            self._bar.stop()

    def advance(self, count: int, work: float = 0.0) -> None:
        now, work = time.monotonic(), work if self._weighed else count
        if self._done:
            self._work_timed += work
        else:  # starting the workers says nothing about the pace
            self._began = now
        self._done, self._work_left = self._done + count, max(self._work_left - work, 0)
        seconds = (now - self._began) * self._work_left / (self._work_timed or 1)
        self._left = f"{timedelta(seconds=round(seconds))} left" if self._work_timed else ""
        self._advanced, self._followed, self._within = now, None, ""
        self._show(self._left)

    def hear(self, trial: int, activity: Activity) -> None:
        """Until something finishes, it follows the first trial that it hears from."""
        if activity.share is not None and self._followed in (None, trial):
            share = f", {activity.share:.0%}" if activity.share else ""
            self._followed, self._within = trial, f"trial {trial} is {activity.what}{share}"
        self.wait()

    def wait(self) -> None:
        if self._within and time.monotonic() - self._advanced > _LONG_SECONDS:
            self._show(", ".join(filter(None, [self._left, self._within])))

    def _show(self, remark: str) -> None:
        if self._bar:
            self._bar.update(self._task, completed=self._done, left=remark)
        elif self._shown and remark and time.monotonic() - self._spoke > _LINE_SECONDS:
            self._spoke = time.monotonic()
            print(f"{self._title}: {self._done}/{self._total} {self._unit}, {remark}", file=sys.stderr, flush=True)
