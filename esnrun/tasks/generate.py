"""The `generate` task: the network continues a series in a closed loop, running on its own output."""

from typing import ClassVar

import numpy as np

from esnrun.data.series import Series
from esnrun.network.network import Network
from esnrun.settings import NonNegativeFloat, NonNegativeInt, PositiveInt, UsageContext
from esnrun.streams import RandomStreams
from esnrun.tasks.dataset import EnsembleMember, Predictions, Targets
from esnrun.tasks.encoding import Encoding
from esnrun.tasks.split import Split
from esnrun.tasks.split.by_step import close_loop
from esnrun.tasks.step_dataset import StepDataset
from esnrun.tasks.step_task import StepTask
from esnrun.trainers.training_set import TrainingSet
from esnrun.traits import TaskTraits


class Generate(StepTask):
    """Continue the target in a closed loop: W_back carries the teacher in training, and the output in the test."""

    kind: str = "generate"
    warmup: NonNegativeInt | None = None
    """Start the test from the zero state with this many teacher-forced, unscored steps. By default it continues from
    the last training state."""
    teacher_noise: NonNegativeFloat = 0.0
    """Uniform noise within ± this is added to the scaled teacher during training."""
    output_noise: NonNegativeFloat = 0.0
    """Run the test a second time with Gaussian noise of this standard deviation on the output, for `perturbed_mse`."""
    output_noise_steps: PositiveInt = 50
    """Number of steps at the start of the free run that get `output_noise`."""
    difference: bool = False
    """For a series with a trend: the network receives and generates the target's changes, which are then added up."""

    traits: ClassVar[TaskTraits] = TaskTraits(closed_loop=True)
    unused_keys: ClassVar[frozenset[str]] = frozenset({"trainer.adapt"})

    @property
    def steps_ahead(self) -> int:
        return 1

    @property
    def differenced(self) -> bool:
        return self.difference

    @property
    def warmup_rows(self) -> int:
        return self.warmup or 0

    @property
    def has_teacher_noise(self) -> bool:
        return self.teacher_noise > 0

    @property
    def has_output_noise(self) -> bool:
        return self.output_noise > 0

    @property
    def caption(self) -> str:
        if self.warmup:
            return f"{self.kind}, free run after {self.warmup} teacher-forced steps"
        return f"{self.kind}, free run"

    def unused_keys_in(self, context: UsageContext) -> dict[str, str]:
        reasons = super().unused_keys_in(context)
        if not self.output_noise:
            reasons["task.output_noise_steps"] = "task.output_noise is 0"
        return reasons

    def inputs(self, series: Series) -> tuple[str, ...]:
        """Return the input columns other than the targets, which arrive through the feedback instead."""
        return tuple(name for name in series.inputs if name not in series.targets)

    def split(self, series: Series, default_rows: int | None) -> Split:
        """Divide a series into teacher-forced training rows and a test that runs free after any warm-up."""
        split, test_washouts = self.open_loop_split(series, default_rows)
        return close_loop(split, test_washouts, self.warmup)

    def new_dataset(self, series: Series, split: Split, encoding: Encoding, targets: Targets) -> "ClosedLoopDataset":
        return ClosedLoopDataset(series, split, encoding, targets, self)


class ClosedLoopDataset(StepDataset):
    """The dataset of `generate`, which is teacher-forced in training and free-running in the test."""

    def __init__(self, series: Series, split: Split, encoding: Encoding, targets: Targets, task: Generate) -> None:
        super().__init__(series, split, encoding, targets, task.fold_settings)
        self.task = task

    @property
    def feedback(self) -> int:
        return len(self.channels) * self.encoding.feedback_depth

    @property
    def last_value_inputs(self) -> tuple[int, ...]:
        """The index of each target's latest fed-back value in [inputs; feedback]."""
        first_feedback = self.encoding.width
        return tuple(range(first_feedback, first_feedback + len(self.channels)))

    def training_set(self, network: Network, streams: RandomStreams, noise: float, validates: bool) -> TrainingSet:
        """Return the training rows for a network, with `task.teacher_noise` added to the fed-back targets only.

        `noise` is the size of the state noise during training. With `validates`, validation folds are included.
        """
        training_set = super().training_set(network, streams, noise, validates)
        amplitude = self.task.teacher_noise
        if not amplitude:
            return training_set
        teacher_noise = streams("teacher").uniform(-amplitude, amplitude, training_set.targets.shape)
        latest_teacher = training_set.signal.teacher[:, : len(self.channels)]
        return training_set.with_teacher(latest_teacher + teacher_noise)

    def extra_test_outputs(self, members: list[EnsembleMember], streams: RandomStreams) -> dict[str, np.ndarray]:
        """Return the outputs of further free runs of the test, by the name to store each under.

        `snapshot_N` uses the network that the trainer kept after N optimiser steps. `perturbed` has `task.output_noise`
        added to the first outputs, which are fed back.
        """
        outputs = {f"snapshot_{step}": test.outputs for step, test in self.snapshots(members).items()}
        if self.task.output_noise:
            outputs["perturbed"] = self.predict_perturbed(members, streams).outputs
        return outputs

    def predict_perturbed(self, members: list[EnsembleMember], streams: RandomStreams) -> Predictions:
        """Return the predictions of a test whose first scored outputs get `task.output_noise` before being fed back."""
        noisy_rows = np.flatnonzero(self.split.scored)[: self.task.output_noise_steps]
        noise = streams("output_noise").normal(0, self.task.output_noise, (len(noisy_rows), len(self.channels)))
        disturbance = np.zeros((len(self.split), len(self.channels)))
        disturbance[noisy_rows] = noise / self.encoding.targets.size
        return self.predict_test(members, disturbance)
