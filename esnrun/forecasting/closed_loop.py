"""A member that runs on its own output, as `generate` does. It suits a long series with little noise."""

from dataclasses import dataclass

import numpy as np

from esnrun.forecasting import reservoirs
from esnrun.forecasting.history import Stage
from esnrun.linalg.accumulators import QrAccumulator
from esnrun.network.network import Network
from esnrun.network.signals import make_signal
from esnrun.streams import RandomStreams

_RIDGES = 10.0 ** np.arange(-20, 1, 2)
_WASHOUT = 100
_BOUND = 1.5  # a run is held within this many half-ranges of the middle of the fitted values


@dataclass(frozen=True)
class ClosedLoop:
    leak_rate: float
    feedback_scaling: float
    streams: RandomStreams
    shares = np.full(len(_RIDGES), 1 / len(_RIDGES))
    seasonal = False

    def __str__(self) -> str:
        return "a closed loop"

    def forecast(self, stage: Stage) -> np.ndarray:
        """Ridges × origins × horizon."""
        history, origins, fitted = stage.history, stage.origins, stage.fitted
        values, middle, half = _within_one(history.values[: origins[-1], None], fitted)
        inputs, teacher = _within_one(history.known, fitted)[0], np.vstack([values[:1], values])
        network = reservoirs.looped(inputs.shape[1], self.leak_rate, self.feedback_scaling, self.streams)
        table = network.drive(
            make_signal(inputs[: len(values)], teacher[:-1]), network.reservoir.zero_state(), spare_columns=1
        )
        table[:, -1:] = values

        sums, rows = QrAccumulator(table.shape[1]), np.flatnonzero(history.real[:fitted])
        sums.add(table[rows[min(_WASHOUT, len(rows) // 4) :]])
        solve = QrAccumulator.solver([sums], network.readout.width)

        steps = origins[:, None] + np.arange(history.horizon)
        opening = (steps == origins[:, None]).ravel()
        free = make_signal(inputs[steps.ravel()], teacher.take(steps.ravel(), 0, mode="clip"), opening)
        states = np.ascontiguousarray(table[origins - 1, network.readout.columns["states"]])

        def run(trained: Network) -> np.ndarray:
            return trained.run(free._replace(teacher_forced=opening), network.reservoir.zero_state(), origins=states)

        outputs = np.array([run(network.with_w_out(solve(ridge))).reshape(steps.shape) for ridge in _RIDGES])
        return middle + half * np.clip(np.nan_to_num(outputs), -_BOUND, _BOUND)


def _within_one(table: np.ndarray, fitted: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Scaled so that the fitted rows span ±1; and the middle and the half-range that this takes."""
    low, high = table[:fitted].min(axis=0), table[:fitted].max(axis=0)
    middle, half = (high + low) / 2, (high - low) / 2
    return (table - middle) / np.where(half > 0, half, np.inf), middle, half
