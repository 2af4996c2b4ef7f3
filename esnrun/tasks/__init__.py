"""Tasks: what a network is asked to do, and how a series is split and encoded for that.

A new task kind is a subclass of `StepTask` or `SequenceTask` in a file of its own, listed in `TASKS`.
"""

from esnrun.settings import Registry
from esnrun.tasks.base import Task
from esnrun.tasks.classify import Classify
from esnrun.tasks.generate import Generate
from esnrun.tasks.label import Label
from esnrun.tasks.predict import Predict
from esnrun.tasks.regress import Regress
from esnrun.traits import TaskFilter

TASKS: Registry[Task] = Registry("kind", Predict, Generate, Classify, Label, Regress)


def kinds_matching(tasks: TaskFilter) -> list[str]:
    """Return the values of `task.kind`, such as "generate", that meet a trainer's or a metric's requirement `tasks`."""
    return [name for name, task in TASKS.items() if tasks.accepts(task.traits)]
