"""Generation: the network runs on its own output."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from esnrun.data.series import Series
from esnrun.network.model import Network
from esnrun.settings import Count, NonNegative, Whole
from esnrun.streams import Streams
from esnrun.tasks.fitting import Demands
from esnrun.tasks.problem import Member, Scored
from esnrun.tasks.rows import Rows
from esnrun.tasks.split import Split
from esnrun.tasks.split.by_step import closed
from esnrun.tasks.stepwise import Stepwise
from esnrun.trainers.design import Design


class Generate(Stepwise):
    """Continue the target in a closed loop: W_back carries the teacher in training, and the output in the test."""

    kind: str = "generate"
    warmup: Whole | None = None
    """Start the test from zero with this many forced, unscored steps, not from the last training state."""
    teacher_noise: NonNegative = 0.0
    """Uniform noise within ± this is added to the scaled teacher during training."""
    output_noise: NonNegative = 0.0
    """Run the test a second time with Gaussian noise of this deviation on the output, for `perturbed_mse`."""
    output_noise_steps: Count = 50
    """How many of the first free steps get that noise."""
    difference: bool = False
    """For a series with a trend: the network hears and generates the target's changes, which are then added up."""

    ignores: ClassVar[frozenset[str]] = frozenset({"trainer.adapt"})

    @property
    def reach(self) -> int:
        return 1

    @property
    def differenced(self) -> bool:
        return self.difference

    @property
    def lead_in(self) -> int:
        return self.warmup or 0

    @property
    def caption(self) -> str:
        return "generate, free run" + (f" after {self.warmup} forced steps" if self.warmup else "")

    def inputs(self, series: Series) -> tuple[str, ...]:
        return tuple(name for name in series.inputs if name not in series.targets)

    def looped(self, split: Split, unscored: np.ndarray) -> Split:
        return closed(split, unscored, self.warmup)

    def pose(self, series: Series, split: Split, demands: Demands) -> "Loop":
        return Loop(task=self, **self.stepwise_fields(series, split, demands))


@dataclass(kw_only=True)
class Loop(Rows):
    task: Generate

    @property
    def feedback(self) -> int:
        return len(self.channels) * self.encoding.depth

    @property
    def echoes(self) -> tuple[int, ...]:
        return tuple(range(self.encoding.width, self.encoding.width + len(self.channels)))

    def design(self, network: Network, streams: Streams, noise: float, validates: bool) -> Design:
        design, size = super().design(network, streams, noise, validates), self.task.teacher_noise
        if not size:
            return design
        jitter = streams("teacher").uniform(-size, size, design.targets.shape)
        return design.hearing(design.signal.teacher[:, : len(self.channels)] + jitter)

    def perturbed(self, members: list[Member], rng: np.random.Generator) -> Scored:
        disturbance = np.zeros((len(self.split), len(self.channels)))
        rows = np.flatnonzero(self.split.scored)[: self.task.output_noise_steps]
        noise = rng.normal(0, self.task.output_noise, (len(rows), len(self.channels)))
        disturbance[rows] = noise / self.encoding.targets.size
        return self.test(members, disturbance)
