"""The `predict` task: open-loop prediction from true inputs."""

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
    """For a series with a trend: the network receives and predicts the target's changes. Errors are still in the
    target's units."""

    @property
    def target_kind(self) -> TargetKind:
        """A number for each step, which at a horizon of 0 belongs to the same step as its input."""
        return TargetKind(same_step=not self.horizon)

    @property
    def steps_ahead(self) -> int:
        return self.horizon

    @property
    def differenced(self) -> bool:
        return self.difference

    @property
    def caption(self) -> str:
        return f"{self.kind}, horizon {self.horizon}"

    def inputs(self, series: Series) -> tuple[str, ...]:
        """Return the input columns, or raise a SettingError if a horizon of 0 leaves nothing to predict."""
        if self.horizon:
            return series.inputs
        if self.difference:
            raise SettingError("task.difference", "has no change to predict at horizon 0. Raise that, or remove it.")
        leaked = set(series.inputs) & set(series.targets)
        if leaked:
            cause = f"is 0 and '{min(leaked)}' is both input and target, so the network is handed the answer"
            raise SettingError("task.horizon", f"{cause}. Raise it, or change data.inputs.")
        return series.inputs
