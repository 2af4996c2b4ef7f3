"""Prediction from true inputs."""

from typing import ClassVar

from esnrun.data.series import Series, TargetKind
from esnrun.errors import SettingError
from esnrun.settings import NonNegativeInt
from esnrun.tasks.step_task import StepTask


class Predict(StepTask):
    """Predict the target some steps ahead, with true inputs throughout."""

    kind: str = "predict"
    horizon: NonNegativeInt = 1
    """How many steps after its input a target lies."""
    difference: bool = False
    """For a series with a trend: the network hears and predicts the target's changes. Errors stay in its units."""

    unused_keys: ClassVar[frozenset[str]] = frozenset({"reservoir.feedback_scaling", "trainer.retrain"})

    @property
    def target_kind(self) -> TargetKind:
        return TargetKind(same_step=not self.horizon)

    @property
    def steps_ahead(self) -> int:
        return self.horizon

    @property
    def differenced(self) -> bool:
        return self.difference

    @property
    def caption(self) -> str:
        return f"predict, horizon {self.horizon}"

    def inputs(self, series: Series) -> tuple[str, ...]:
        if not self.horizon and self.difference:
            raise SettingError("task.difference", "has no change to predict at horizon 0. Raise that, or remove it.")
        if not self.horizon and (given := set(series.inputs) & set(series.targets)):
            problem = f"is 0 and '{min(given)}' is both input and target, so the network is handed the answer"
            raise SettingError("task.horizon", f"{problem}. Raise it, or change data.inputs.")
        return series.inputs
