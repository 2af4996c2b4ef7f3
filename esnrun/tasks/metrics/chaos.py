"""Whether a network has learnt a chaotic system: its Lyapunov exponents, and how long it follows the truth."""

from typing import Annotated

import numpy as np
from pydantic import Field

from esnrun.network import stability
from esnrun.network.signals import part
from esnrun.settings import Count, Positive
from esnrun.tasks.experiment import Experiment, Outcome
from esnrun.tasks.metrics.base import MOST_PARTS, Keys
from esnrun.tasks.metrics.errors import unit_of
from esnrun.tasks.rows import Rows

_LONGEST_ORBIT = 20_000


class Spectrum(Keys):
    count: Annotated[Count, Field(le=MOST_PARTS)] = 3
    """How many. The second is in `lyapunov_spectrum_2`, and so on."""

    def parts(self) -> range:
        return range(2, self.count + 1)


class ValidTime(Keys):
    threshold: Positive = 0.4
    """The error that ends it, as a share of the root of the targets' total variance."""
    starts: Annotated[Count, Field(le=1000)] = 1
    """Take the mean of so many free runs. They start from true values, spread over the first half of the test."""
    exponent: Positive | None = None
    """The data's largest Lyapunov exponent: per unit of time for `lorenz` and `rossler`, else per step.
    It makes the result Lyapunov times. `lorenz` gives its own; other data is measured in steps without one."""

    def unit(self, experiment: Experiment) -> str:
        return "Lyapunov times" if self.exponent or experiment.data.exponent else "steps"


def _exponents(outcome: Outcome, count: int) -> np.ndarray:
    member, problem = outcome.members[0], outcome.problem
    assert isinstance(problem, Rows)
    split = problem.split
    state, first = problem.state_at(member, split.stretches[0]), int(split.scored[split.testing].argmax()) + 1
    tested = problem.signal_of(split.testing)
    member.network.run(part(tested, 0, first), state)
    orbit = part(tested, first, first + _LONGEST_ORBIT)
    orbit = orbit._replace(resets=np.zeros_like(orbit.resets), forced=np.zeros_like(orbit.forced))
    return stability.lyapunov_exponents(member.network, orbit, state, outcome.streams("lyapunov"), count)


def lyapunov(outcome: Outcome) -> float:
    """The largest Lyapunov exponent per step along the test run: below 0 it settles, above 0 it is chaotic."""
    return _exponents(outcome, 1)[0]


def lyapunov_spectrum(outcome: Outcome, keys: Spectrum) -> dict[int, float]:
    """The largest Lyapunov exponents along the test run: per unit of time for `lorenz` and `rossler`, else per step."""
    first, *others = _exponents(outcome, keys.count) / outcome.experiment.data.interval
    return {0: first} | dict(zip(keys.parts(), others, strict=True))


def valid_time(outcome: Outcome, keys: ValidTime) -> float:
    """How long a free run's error stays below a share of the attractor's size (Pathak et al. 2018)."""
    problem, source, unit = outcome.problem, outcome.experiment.data, unit_of(outcome.test.targets).max()
    assert isinstance(problem, Rows)
    most, lengths = keys.threshold * np.sqrt((outcome.test.targets / unit).var(axis=0).sum()), []
    for stretch in problem.split.stretches:
        scored, truth = problem.split.scored[stretch.rows], problem.answers.truth[stretch.rows]
        rows = np.flatnonzero(scored)
        for start in np.unique(rows[np.arange(keys.starts) * len(rows) // (2 * keys.starts)]) if len(rows) else ():
            freed = stretch if start == rows[0] else stretch._replace(forced=start + 1)
            errors = np.linalg.norm(problem.outputs(outcome.members, freed) / unit - truth / unit, axis=1)
            lost = (scored & ~(errors <= most))[start:]
            lengths.append(int(np.append(lost, True).argmax()))
            if not lost.any():
                outcome.notes.append("A free run was still valid when the test ended, so valid_time is too short.")
    exponent = keys.exponent or source.exponent
    return float(np.mean(lengths)) * (exponent * source.interval if exponent else 1)
