"""The properties of a task kind that other code may depend on, so that none has to know a kind by its name."""

from dataclasses import dataclass


@dataclass(frozen=True)
class TaskTraits:
    """What sets a task kind apart from one-step prediction of numbers."""

    closed_loop: bool = False
    """The network's output is fed back: teacher-forced in training, and free-running in the test."""
    classes: bool = False
    """The target is a class instead of numbers."""
    per_sequence: bool = False
    """There is one output for each sequence instead of one for each step."""

    @property
    def numeric_series(self) -> bool:
        """Whether the target is a number at every step."""
        return not self.classes and not self.per_sequence


@dataclass(frozen=True)
class TaskFilter:
    """The traits that a trainer or a metric requires of a task. None allows either value."""

    closed_loop: bool | None = None
    classes: bool | None = None
    per_sequence: bool | None = None

    def accepts(self, traits: TaskTraits) -> bool:
        """Return whether a task is of the kind required, in being closed-loop, classifying, or per sequence."""
        return all(required in (None, getattr(traits, name)) for name, required in vars(self).items())


ANY_TASK = TaskFilter()
STEP_TASKS = TaskFilter(per_sequence=False)
OPEN_LOOP_STEP_TASKS = TaskFilter(closed_loop=False, per_sequence=False)
CLOSED_LOOP_TASKS = TaskFilter(closed_loop=True)
CLASS_TASKS = TaskFilter(classes=True)
NUMERIC_TASKS = TaskFilter(classes=False)
