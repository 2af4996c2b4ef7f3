"""Whether a network has learnt a chaotic system: its Lyapunov exponents, and how long it follows the truth."""

from typing import Annotated

import numpy as np
from pydantic import Field

from esnrun.experiment import Experiment, TrialOutcome
from esnrun.metrics.base import MOST_PARTS, MetricSettings
from esnrun.metrics.errors import safe_scale
from esnrun.network import stability
from esnrun.network.signals import slice_signal
from esnrun.settings import PositiveFloat, PositiveInt
from esnrun.tasks.step_dataset import StepDataset

_LONGEST_ORBIT = 20_000


class Spectrum(MetricSettings):
    count: Annotated[PositiveInt, Field(le=MOST_PARTS)] = 3
    """How many. The second is in `lyapunov_spectrum_2`, and so on."""

    def parts(self) -> range:
        return range(2, self.count + 1)


class ValidTime(MetricSettings):
    threshold: PositiveFloat = 0.4
    """The error that ends it, as a share of the root of the targets' total variance."""
    starts: Annotated[PositiveInt, Field(le=1000)] = 1
    """Take the mean of so many free runs. They start from true values, spread over the first half of the test."""
    exponent: PositiveFloat | None = None
    """The data's largest Lyapunov exponent: per unit of time for `lorenz` and `rossler`, else per step.
    It makes the result Lyapunov times. `lorenz` gives its own; other data is measured in steps without one."""

    def unit(self, experiment: Experiment) -> str:
        return "Lyapunov times" if self.exponent or experiment.data.lyapunov_exponent else "steps"


def _exponents(outcome: TrialOutcome, count: int) -> np.ndarray:
    member, problem = outcome.members[0], outcome.dataset
    assert isinstance(problem, StepDataset)
    split = problem.split
    state, first = problem.initial_state(member, split.test_segments[0]), int(split.scored[split.testing].argmax()) + 1
    tested = problem.signal_of(split.testing)
    member.network.run(slice_signal(tested, 0, first), state)
    orbit = slice_signal(tested, first, first + _LONGEST_ORBIT)
    orbit = orbit._replace(resets=np.zeros_like(orbit.resets), teacher_forced=np.zeros_like(orbit.teacher_forced))
    return stability.lyapunov_exponents(member.network, orbit, state, outcome.streams("lyapunov"), count)


def lyapunov(outcome: TrialOutcome) -> float:
    """The largest Lyapunov exponent per step along the test run: below 0 it settles, above 0 it is chaotic."""
    return _exponents(outcome, 1)[0]


def lyapunov_spectrum(outcome: TrialOutcome, keys: Spectrum) -> dict[int, float]:
    """The largest Lyapunov exponents along the test run: per unit of time for `lorenz` and `rossler`, else per step."""
    first, *others = _exponents(outcome, keys.count) / outcome.experiment.data.time_step
    return {0: first} | dict(zip(keys.parts(), others, strict=True))


def valid_time(outcome: TrialOutcome, keys: ValidTime) -> float:
    """How long a free run's error stays below a share of the attractor's size (Pathak et al. 2018)."""
    problem, source, unit = outcome.dataset, outcome.experiment.data, safe_scale(outcome.test.targets).max()
    assert isinstance(problem, StepDataset)
    most, lengths = keys.threshold * np.sqrt((outcome.test.targets / unit).var(axis=0).sum()), []
    for stretch in problem.split.test_segments:
        scored, truth = problem.split.scored[stretch.rows], problem.targets.values[stretch.rows]
        rows = np.flatnonzero(scored)
        for start in np.unique(rows[np.arange(keys.starts) * len(rows) // (2 * keys.starts)]) if len(rows) else ():
            freed = stretch if start == rows[0] else stretch._replace(teacher_forced_rows=start + 1)
            errors = np.linalg.norm(problem.outputs(outcome.members, freed) / unit - truth / unit, axis=1)
            lost = (scored & ~(errors <= most))[start:]
            lengths.append(int(np.append(lost, True).argmax()))
            if not lost.any():
                outcome.notes.append("A free run was still valid when the test ended, so valid_time is too short.")
    exponent = keys.exponent or source.lyapunov_exponent
    return float(np.mean(lengths)) * (exponent * source.time_step if exponent else 1)
