"""Generation: the network runs on its own output."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from esnrun.data.series import Series
from esnrun.network.network import Network
from esnrun.settings import NonNegativeFloat, NonNegativeInt, PositiveInt
from esnrun.streams import RandomStreams
from esnrun.tasks.dataset import EnsembleMember, Predictions
from esnrun.tasks.fit_encoding import EncodingNeeds
from esnrun.tasks.split import Split
from esnrun.tasks.split.by_step import closed
from esnrun.tasks.step_dataset import StepDataset
from esnrun.tasks.step_task import StepTask
from esnrun.trainers.training_set import TrainingSet
from esnrun.traits import TaskTraits


class Generate(StepTask):
    """Continue the target in a closed loop: W_back carries the teacher in training, and the output in the test."""

    kind: str = "generate"
    warmup: NonNegativeInt | None = None
    """Start the test from zero with this many forced, unscored steps, not from the last training state."""
    teacher_noise: NonNegativeFloat = 0.0
    """Uniform noise within ± this is added to the scaled teacher during training."""
    output_noise: NonNegativeFloat = 0.0
    """Run the test a second time with Gaussian noise of this deviation on the output, for `perturbed_mse`."""
    output_noise_steps: PositiveInt = 50
    """How many of the first free steps get that noise."""
    difference: bool = False
    """For a series with a trend: the network hears and generates the target's changes, which are then added up."""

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
    def caption(self) -> str:
        return "generate, free run" + (f" after {self.warmup} forced steps" if self.warmup else "")

    @property
    def has_teacher_noise(self) -> bool:
        return self.teacher_noise > 0

    def unused_key_reasons(self) -> dict[str, str]:
        if self.output_noise:
            return {}
        return {"task.output_noise_steps": "task.output_noise is 0"}

    def inputs(self, series: Series) -> tuple[str, ...]:
        return tuple(name for name in series.inputs if name not in series.targets)

    def add_feedback(self, split: Split, unscored: np.ndarray) -> Split:
        return closed(split, unscored, self.warmup)

    def make_dataset(self, series: Series, split: Split, demands: EncodingNeeds) -> "ClosedLoopDataset":
        return ClosedLoopDataset(task=self, **self.stepwise_fields(series, split, demands))


@dataclass(kw_only=True)
class ClosedLoopDataset(StepDataset):
    task: Generate

    @property
    def feedback(self) -> int:
        return len(self.channels) * self.encoding.feedback_depth

    @property
    def last_value_inputs(self) -> tuple[int, ...]:
        return tuple(range(self.encoding.width, self.encoding.width + len(self.channels)))

    def training_set(self, network: Network, streams: RandomStreams, noise: float, validates: bool) -> TrainingSet:
        design, size = super().training_set(network, streams, noise, validates), self.task.teacher_noise
        if not size:
            return design
        jitter = streams("teacher").uniform(-size, size, design.targets.shape)
        return design.with_teacher(design.signal.teacher[:, : len(self.channels)] + jitter)

    def extra_test_outputs(self, members: list[EnsembleMember], streams: RandomStreams) -> dict[str, np.ndarray]:
        outputs = {f"snapshot_{step}": test.outputs for step, test in self.snapshots(members).items()}
        if self.task.output_noise:
            outputs["perturbed"] = self.perturbed(members, streams("output_noise")).outputs
        return outputs

    def perturbed(self, members: list[EnsembleMember], rng: np.random.Generator) -> Predictions:
        disturbance = np.zeros((len(self.split), len(self.channels)))
        rows = np.flatnonzero(self.split.scored)[: self.task.output_noise_steps]
        noise = rng.normal(0, self.task.output_noise, (len(rows), len(self.channels)))
        disturbance[rows] = noise / self.encoding.targets.size
        return self.test(members, disturbance)
