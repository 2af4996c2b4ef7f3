"""An ensemble member that runs on its own output, as the `generate` task does."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from esnrun.forecasting import reservoirs
from esnrun.forecasting.history import Stage
from esnrun.linalg.accumulators import QrAccumulator
from esnrun.network.signals import make_signal
from esnrun.streams import RandomStreams

_RIDGES = 10.0 ** np.arange(-20, 1, 2)
_WASHOUT = 100
_OUTPUT_BOUND = 1.5  # a free run is clipped at this many half-ranges from the middle of the training values


@dataclass(frozen=True)
class ClosedLoop:
    """An ESN with output feedback that forecasts by a free run. It suits a long series with little noise."""

    leak_rate: float
    feedback_scaling: float
    streams: RandomStreams
    readout_priors = np.full(len(_RIDGES), 1 / len(_RIDGES))
    seasonal = False

    def __str__(self) -> str:
        return "a closed loop"

    def forecast(self, stage: Stage) -> np.ndarray:
        """Train under teacher forcing, and return free runs for several ridge values, as ridges × origins × horizon.

        Each free run starts at one of `stage.origins`. Training uses the rows before the first of them.
        """
        history = stage.history
        origins = stage.origins
        values, middle, half_range = _scale_to_unit_range(history.values[: origins[-1], None], stage.training_rows)
        inputs = _scale_to_unit_range(history.known, stage.training_rows)[0]
        teacher = np.vstack([values[:1], values])  # at each step, the value before it
        network = reservoirs.feedback_network(inputs.shape[1], self.leak_rate, self.feedback_scaling, self.streams)

        training_signal = make_signal(inputs[: len(values)], teacher[:-1])
        table = network.drive(training_signal, network.reservoir.zero_state(), spare_columns=1)
        table[:, -1:] = values
        solve = _ridge_solver(table, history.measured[: stage.training_rows], network.readout.width)

        # The free runs are laid end to end. Only the first step of each is teacher-forced.
        steps = origins[:, None] + np.arange(history.horizon)
        is_first_step = (steps == origins[:, None]).ravel()
        signal = make_signal(inputs[steps.ravel()], teacher.take(steps.ravel(), 0, mode="clip"), is_first_step)
        signal = signal._replace(teacher_forced=is_first_step)
        initial_states = np.ascontiguousarray(table[origins - 1, network.readout.columns["states"]])
        runs = []
        for ridge in _RIDGES:
            trained = network.with_w_out(solve(ridge))
            outputs = trained.run(signal, network.reservoir.zero_state(), origins=initial_states)
            runs.append(outputs.reshape(steps.shape))
        return middle + half_range * np.clip(np.nan_to_num(np.array(runs)), -_OUTPUT_BOUND, _OUTPUT_BOUND)


def _ridge_solver(table: np.ndarray, measured: np.ndarray, features: int) -> Callable[[float], np.ndarray]:
    """Return a function that gives the readout weights W_out for a ridge value.

    Each row of `table` has `features` features and then the target. The fit skips a washout, and the rows where
    `measured` is 0 because a gap or a spike was replaced.
    """
    rows = np.flatnonzero(measured)
    washout = min(_WASHOUT, len(rows) // 4)
    accumulator = QrAccumulator(table.shape[1])
    accumulator.add(table[rows[washout:]])
    return QrAccumulator.solver([accumulator], features)


def _scale_to_unit_range(table: np.ndarray, training_rows: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Scale each column so that its training rows span ±1. Return the result, the middles and the half-ranges."""
    low = table[:training_rows].min(axis=0)
    high = table[:training_rows].max(axis=0)
    middle = (high + low) / 2
    half_range = (high - low) / 2
    return (table - middle) / np.where(half_range > 0, half_range, np.inf), middle, half_range
