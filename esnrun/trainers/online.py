"""The base class of the online trainers, which update W_out after every step."""

from collections.abc import Callable
from typing import ClassVar

import numpy as np

from esnrun.activity import report_progress
from esnrun.errors import SettingError
from esnrun.kernels import online
from esnrun.kernels.layout import Signal
from esnrun.kernels.simd import aligned, padded
from esnrun.network.compiled import as_compiled
from esnrun.network.network import Network
from esnrun.network.reservoir import State
from esnrun.network.signals import EMPTY
from esnrun.trainers.base import Fit, ModelSetup, Trainer
from esnrun.trainers.training_set import TrainingSet

_CURVE_POINTS = 200


class OnlineTrainer(Trainer):
    """A trainer that updates W_out after every step. A subclass chooses the update rule in `configure`."""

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
        """Raise a `SettingError` for a tanh readout, a user's own reservoir, or `adapt` with a horizon above 1."""
        super().check(model)
        if self.adapt and model.horizon > 1:
            cause = f"would learn from targets that lie {model.horizon} steps in the future"
            raise SettingError("trainer.adapt", f"{cause}. Use task.horizon 1, or remove it.")
        if model.reservoir.size:  # its kernel also runs a readout that has no reservoir
            model.require_weight_matrix("trainer.method")

    def configure(self, rule: online.OnlineRule, training_set: TrainingSet) -> online.OnlineRule:
        """Return `rule`, the state of online learning, with this method's parameters, such as its learning rate."""
        raise NotImplementedError

    def fit(self, training_set: TrainingSet) -> Fit:
        """Learn W_out from zero in one pass over the training rows."""
        network = training_set.network
        rule = self.configure(_blank_rule(training_set), training_set)
        squared_errors, states = self._learn_training_rows(rule, training_set)
        return Fit(
            network.with_w_out(rule.w_out[:, : training_set.width].copy()),
            history=_learning_curve(squared_errors, training_set.weights),
            states=states,
            adapt=_adaptive_predictor(network, rule) if self.adapt else None,
        )

    def _learn_training_rows(
        self, rule: online.OnlineRule, training_set: TrainingSet
    ) -> tuple[np.ndarray, dict[int, State]]:
        """Update `rule.w_out` after each fitted row, in one pass over the training set.

        Return each row's mean squared error before its update, and reservoir states from along the way, keyed by the
        number of rows that led to each.
        """
        weights = training_set.weights
        if not len(rule.p_root):  # a gradient step times a weight above 1 could overshoot
            weights = weights / weights.max()
        # A network's own output means nothing at the start of a sequence, or after an unfitted row such as the washout.
        needs_teacher = np.append(True, training_set.weights[:-1] == 0) | training_set.signal.resets

        state = training_set.network.reservoir.zero_state()
        squared_errors = np.empty(len(training_set))
        states = {}
        for span, signal in training_set.spans():
            report_progress("learning", span.start, len(training_set))
            if self.feeds_back_own_output:
                signal = signal._replace(teacher_forced=needs_teacher[span])
            targets = training_set.targets[span]
            errors = _predict_and_learn(training_set.network, rule, signal, targets, weights[span], state) - targets
            squared_errors[span] = np.square(errors).mean(axis=1)
            states[span.stop] = state.copy()
        return squared_errors, states


def _blank_rule(training_set: TrainingSet) -> online.OnlineRule:
    """Return an online rule with W_out = 0 and a learning rate of 0, its arrays sized for this training set."""
    outputs = training_set.targets.shape[1]
    padded_width = padded(training_set.width)
    return online.OnlineRule(
        w_out=aligned(outputs, padded_width),
        p_root=EMPTY,
        forgetting=1.0,
        learning_rate=0.0,
        regularisation=0.0,
        w_back=EMPTY,
        errors=np.zeros((online.ERROR_ROWS, outputs)),
        scratch=aligned(online.SCRATCH_ROWS, padded_width),
        ridge_cursor=np.zeros(1, np.int64),
    )


def _predict_and_learn(
    network: Network, rule: online.OnlineRule, signal: Signal, targets: np.ndarray, weights: np.ndarray, state: State
) -> np.ndarray:
    """Run the network over the signal with online learning, and return each prediction from before its update.

    `rule`, which holds W_out, and `state` are updated in place. Steps whose entry in `weights` is 0 are not learnt.
    """
    reservoir = as_compiled(network)
    outputs = np.empty_like(targets)
    online.learn(
        reservoir.unit_parameters,
        reservoir.matrix,
        network.readout.layout,
        rule,
        signal,
        targets,
        weights,
        state,
        reservoir.new_scratch(),
        outputs,
    )
    return outputs


def _learning_curve(squared_errors: np.ndarray, weights: np.ndarray) -> dict[str, np.ndarray]:
    """Average the fitted rows' squared errors over up to 200 consecutive bins, as the columns `step` and `mse`.

    `weights` holds the rows' training weights, which are 0 where a row is not fitted.
    """
    fitted_rows = np.flatnonzero(weights)
    bins = np.array_split(fitted_rows, min(_CURVE_POINTS, len(fitted_rows)))
    return {
        "step": np.array([rows[-1] + 1 for rows in bins]),
        "mse": np.array([squared_errors[rows].mean() for rows in bins]),
    }


def _adaptive_predictor(
    network: Network, rule: online.OnlineRule
) -> Callable[[Signal, np.ndarray, np.ndarray, State], np.ndarray]:
    """Return a function that predicts a test sequence while learning from it online.

    Every call starts from the W_out and the learning state that `rule` holds now.
    """
    checkpoint = [(array, array.copy()) for array in (rule.w_out, rule.p_root, rule.ridge_cursor)]

    def predict(signal: Signal, targets: np.ndarray, weights: np.ndarray, state: State) -> np.ndarray:
        # Sequences may cover the same period, so what one has learnt could be the future of the next.
        for array, after_training in checkpoint:
            np.copyto(array, after_training)
        return _predict_and_learn(network, rule, signal, targets, weights, state)

    return predict
