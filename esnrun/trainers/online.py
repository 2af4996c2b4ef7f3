"""What the methods that learn a step at a time share."""

from typing import ClassVar

import numpy as np

from esnrun.activity import report_progress
from esnrun.errors import SettingError
from esnrun.kernels import online
from esnrun.kernels.layout import Signal
from esnrun.kernels.simd import aligned, padded
from esnrun.network.compiled import as_compiled
from esnrun.network.signals import EMPTY
from esnrun.trainers.base import Fit, ModelSetup, Trainer
from esnrun.trainers.training_set import TrainingSet

_CURVE_POINTS = 200


class OnlineTrainer(Trainer):
    adapt: bool = False
    """Keep learning during the test: predict each row, then learn from it. Each test sequence learns on its own,
    from the readout with which training ended."""

    supports_tanh_readout: ClassVar[bool] = False

    @property
    def adapts(self) -> bool:
        return self.adapt

    @property
    def relative_cost(self) -> float:
        return 10.0

    @property
    def working_matrices(self) -> int:
        return 2 if self.adapt else 1

    def check(self, model: ModelSetup) -> None:
        super().check(model)
        if self.adapt and model.horizon > 1:
            cause = f"would learn from targets that lie {model.horizon} steps in the future"
            raise SettingError("trainer.adapt", f"{cause}. Use task.horizon 1, or remove it.")
        if model.reservoir.size:  # its kernel also runs a readout that has no reservoir
            model.require_weight_matrix("trainer.method")

    def configure(self, rule: online.OnlineRule, design: TrainingSet) -> online.OnlineRule:
        raise NotImplementedError

    def fit(self, design: TrainingSet) -> Fit:
        network, reservoir = design.network, as_compiled(design.network)
        outputs, size = design.targets.shape[1], padded(design.width)
        work = np.zeros((3, outputs)), aligned(4, size), np.zeros(1, np.int64)
        rule = self.configure(online.OnlineRule(aligned(outputs, size), EMPTY, 1.0, 0.0, 0.0, EMPTY, *work), design)

        def learn(signal: Signal, targets: np.ndarray, weights: np.ndarray, v: np.ndarray) -> np.ndarray:
            found = np.empty_like(targets)
            parts = reservoir.unit_parameters, reservoir.matrix, network.readout.layout, rule
            online.learn(*parts, signal, targets, weights, v, reservoir.scratch(), found)
            return found

        # A gradient step times a weight above 1 could overshoot, so there the heaviest row takes a whole step.
        weights = design.weights if len(rule.root) else design.weights / design.weights.max()
        v, squares, states = reservoir.zero_state(), np.empty(len(design)), {}
        untaught = np.append(True, design.weights[:-1] == 0) | design.signal.resets
        for span, signal in design.spans():
            report_progress("learning", span.start, len(design))
            if self.feeds_back_own_output:  # except after rows that taught nothing, such as the washout
                signal = signal._replace(teacher_forced=untaught[span])
            errors = learn(signal, design.targets[span], weights[span], v) - design.targets[span]
            squares[span] = np.square(errors).mean(axis=1)
            states[span.stop] = v.copy()
        taught = np.flatnonzero(design.weights)
        bins = np.array_split(taught, min(_CURVE_POINTS, len(taught)))
        history = {"step": np.array([b[-1] + 1 for b in bins]), "mse": np.array([squares[b].mean() for b in bins])}
        trained = network.with_w_out(rule.w_out[:, : design.width].copy())
        if not self.adapt:
            return Fit(trained, history=history, states=states)
        checkpoint = [(array, array.copy()) for array in (rule.w_out, rule.root, rule.turn)]

        def adapt(signal: Signal, targets: np.ndarray, weights: np.ndarray, v: np.ndarray) -> np.ndarray:
            # Sequences may cover the same period, so what one has learnt could be the future of the next.
            for array, after_training in checkpoint:
                np.copyto(array, after_training)
            return learn(signal, targets, weights, v)

        return Fit(trained, history=history, states=states, adapt=adapt)
