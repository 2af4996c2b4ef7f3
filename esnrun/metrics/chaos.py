"""Metrics for chaotic systems: a network's Lyapunov exponents, and how long its free run follows the true series."""

from typing import Annotated

import numpy as np
from pydantic import Field

from esnrun.experiment import Experiment, TrialOutcome
from esnrun.metrics.base import MAX_PARTS, MetricSettings
from esnrun.metrics.errors import safe_scale
from esnrun.network import stability
from esnrun.network.signals import slice_signal
from esnrun.settings import PositiveFloat, PositiveInt
from esnrun.tasks.step_dataset import as_step_dataset

_MAX_ORBIT_STEPS = 20_000


class SpectrumSettings(MetricSettings):
    """The config keys of `lyapunov_spectrum`."""

    count: Annotated[PositiveInt, Field(le=MAX_PARTS)] = 3
    """Number of exponents. The second is in the column `lyapunov_spectrum_2`, and so on."""

    def part_numbers(self) -> range:
        """Return the ranks of the Lyapunov exponents after the largest, for columns like `lyapunov_spectrum_2`."""
        return range(2, self.count + 1)


class ValidTimeSettings(MetricSettings):
    """The config keys of `valid_time`."""

    threshold: PositiveFloat = 0.4
    """The error at which a free run stops being valid, as a share of the root of the targets' total variance."""
    starts: Annotated[PositiveInt, Field(le=1000)] = 1
    """Number of free runs to average. They start from true values, spread over the first half of the test."""
    exponent: PositiveFloat | None = None
    """The data's largest Lyapunov exponent: per unit of time for `lorenz` and `rossler`, else per step.
    With it the result is in Lyapunov times, and without it in steps. `lorenz` supplies its own."""

    def unit(self, experiment: Experiment) -> str:
        """Return "Lyapunov times" if the data's Lyapunov exponent is known, and otherwise "steps"."""
        return "Lyapunov times" if self.exponent or experiment.data.lyapunov_exponent else "steps"


def _exponents_along_test(outcome: TrialOutcome, count: int) -> np.ndarray:
    """Return the `count` largest Lyapunov exponents, per step, of the ensemble's first network as it runs the test."""
    member = outcome.members[0]
    dataset = as_step_dataset(outcome.dataset)
    split = dataset.split
    test_signal = dataset.signal_of(split.testing)
    orbit_start = int(split.scored[split.testing].argmax()) + 1
    state = dataset.initial_state(member, split.test_segments[0])
    member.network.run(slice_signal(test_signal, 0, orbit_start), state)
    orbit = slice_signal(test_signal, orbit_start, orbit_start + _MAX_ORBIT_STEPS)
    # A reset or a teacher-forced step would erase the perturbations whose growth is measured.
    orbit = orbit._replace(resets=np.zeros_like(orbit.resets), teacher_forced=np.zeros_like(orbit.teacher_forced))
    return stability.lyapunov_exponents(member.network, orbit, state, outcome.streams("lyapunov"), count)


def lyapunov(outcome: TrialOutcome) -> float:
    """The largest Lyapunov exponent per step along the test run: below 0 it settles, above 0 it is chaotic."""
    return _exponents_along_test(outcome, 1)[0]


def lyapunov_spectrum(outcome: TrialOutcome, settings: SpectrumSettings) -> dict[int, float]:
    """The largest Lyapunov exponents along the test run: per unit of time for `lorenz` and `rossler`, else per step.

    Return the largest under 0, and the others under 2, 3 and so on.
    """
    largest, *others = _exponents_along_test(outcome, settings.count) / outcome.experiment.data.time_step
    return {0: largest} | dict(zip(settings.part_numbers(), others, strict=True))


def valid_time(outcome: TrialOutcome, settings: ValidTimeSettings) -> float:
    """How long a free run's error stays below a share of the attractor's size (Pathak et al. 2018)."""
    dataset = as_step_dataset(outcome.dataset)
    scale = safe_scale(outcome.test.targets).max()
    max_error = settings.threshold * np.sqrt((outcome.test.targets / scale).var(axis=0).sum())
    valid_steps = []
    for segment in dataset.split.test_segments:
        scored = dataset.split.scored[segment.rows]
        targets = dataset.targets.values[segment.rows]
        for number, start in enumerate(_free_run_starts(scored, settings.starts)):
            # The first free run is the test itself. Each later one is teacher-forced up to its start.
            free_run = segment._replace(teacher_forced_rows=start + 1) if number else segment
            outputs = dataset.run_segment(outcome.members, free_run)
            errors = np.linalg.norm(outputs / scale - targets / scale, axis=1)
            invalid = (scored & ~(errors <= max_error))[start:]  # a NaN error is invalid too
            if invalid.any():
                valid_steps.append(int(invalid.argmax()))
            else:
                valid_steps.append(len(invalid))
                outcome.notes.append("A free run was still valid when the test ended, so valid_time is too short.")

    mean_steps = float(np.mean(valid_steps))
    source = outcome.experiment.data
    exponent = settings.exponent or source.lyapunov_exponent
    if not exponent:
        return mean_steps
    return mean_steps * (exponent * source.time_step)


def _free_run_starts(scored: np.ndarray, count: int) -> np.ndarray:
    """Return up to `count` rows at which to start free runs, spread over the first half of the mask `scored`."""
    rows = np.flatnonzero(scored)
    if not len(rows):
        return rows
    return np.unique(rows[np.arange(count) * len(rows) // (2 * count)])
