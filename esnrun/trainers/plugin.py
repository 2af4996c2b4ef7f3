"""A trainer that is a user's function."""

from functools import partial
from typing import Any, ClassVar

import numpy as np

from esnrun.network.readout import Estimator
from esnrun.plugin.function import Plugin
from esnrun.plugin.settings import PluginSettings
from esnrun.trainers.base import Fit, Trainer
from esnrun.trainers.training_set import TrainingSet
from esnrun.traits import ANY_TASK, TaskFilter

_ROUNDING = 1e-9  # of the sizes of the terms that make up an output
_PROBE_ROWS = 50  # about how many rows test linearity far from the training data


class PluginTrainer(PluginSettings, Trainer):
    """A trainer that calls a user's function, which returns either W_out or an object with a `predict` method."""

    tasks: ClassVar[TaskFilter] = ANY_TASK

    @property
    def feature_tables(self) -> int:
        return 4

    @property
    def supports_row_weights(self) -> bool:
        """Whether the user's training function takes the rows' weights as an argument."""
        return "weights" in self.plugin.supplied_parameters.values()

    @property
    def relative_cost(self) -> float:
        return 20.0

    def fit(self, training_set: TrainingSet) -> Fit:
        """Call the user's training function on the fitted rows' features and targets, and return the trained network.

        The function returns W_out, or an object with `predict`, which is converted to a W_out if it is linear.
        """
        network = training_set.network
        features, targets, weights = training_set.fitted_rows()
        output_count = targets.shape[1]
        shape = output_count, training_set.width
        if not np.isfinite(features).all():  # the states overflowed, and the trial will show as diverged
            return Fit(network.with_w_out(np.full(shape, np.nan)))

        rng = training_set.streams("trainer")
        returned = self.plugin(self.key_values, features=features.copy(), targets=targets, weights=weights, rng=rng)
        if not hasattr(returned, "predict"):
            return Fit(network.with_w_out(self._validate_w_out(returned, shape)))

        predict = partial(_predict, self.plugin, returned, output_count)
        outputs = predict(features)
        if not np.isfinite(outputs).all():
            raise self.plugin.make_error("returned an object that predicts NaN or infinity on its own training rows.")
        w_out = _equivalent_w_out(predict, features, outputs)
        if w_out is not None:
            return Fit(network.with_w_out(w_out))
        return Fit(network.with_readout(estimator=Estimator(predict, output_count)))

    def _validate_w_out(self, returned: Any, shape: tuple[int, int]) -> np.ndarray:
        """Return what the user's trainer returned as a W_out. Raise a `PluginError` unless finite and of this shape."""
        w_out = self.plugin.as_float_array(returned, "W_out")
        if np.atleast_2d(w_out).shape != shape:
            remedy = "Transpose it." if w_out.shape == shape[::-1] else "Return that, or an object with `predict`."
            message = f"returned the shape {w_out.shape}, and W_out should be outputs × features, {shape}"
            raise self.plugin.make_error(f"{message}. {remedy}")
        if not np.isfinite(w_out).all():
            raise self.plugin.make_error("returned a W_out with NaN or infinity in it.")
        return w_out.reshape(shape).copy()


def _predict(plugin: Plugin, estimator: Any, output_count: int, features: np.ndarray) -> np.ndarray:
    """Return `estimator.predict(features)` for a user's trained model. Raise a `PluginError` for a wrong shape.

    Rows that are not finite come from a run that diverged. They give NaN, because most libraries would refuse them.
    """
    outputs = np.full((len(features), output_count), np.nan)
    finite = np.isfinite(features).all(axis=1)
    if not finite.any():
        return outputs
    with plugin.running_user_code():
        predicted = plugin.as_float_array(estimator.predict(features[finite]), "predictions")
    shape = int(finite.sum()), output_count
    if shape not in (predicted.shape, (*predicted.shape, 1)):
        raise plugin.make_error(f"returned an object that predicts the shape {predicted.shape}, and not {shape}.")
    outputs[finite] = predicted.reshape(shape)
    return outputs


def _equivalent_w_out(predict: Any, features: np.ndarray, outputs: np.ndarray) -> np.ndarray | None:
    """Return the W_out that reproduces `predict` if that is linear, as a lasso is, or else None.

    `outputs` are its predictions for the training `features`. Unlike an object, a matrix runs compiled and is saved.
    """
    width = features.shape[1]
    constant_columns = np.flatnonzero(np.isclose(features, 1, rtol=1e-12, atol=0).all(axis=0))
    intercept, *unit_responses = predict(np.vstack([np.zeros(width), np.eye(width)]))
    w_out = (np.array(unit_responses) - intercept).T
    if len(constant_columns):
        w_out[:, constant_columns[0]] += intercept

    # Compare far outside the training rows too, where a clip or a kernel would show.
    sample = features[:: len(features) // _PROBE_ROWS + 1]
    far_rows = 10 * sample * np.random.default_rng(0).standard_normal((1, width))
    far_rows[:, constant_columns] = 1
    output_size = np.abs(outputs).max(axis=0)
    for rows, expected in ((features, outputs), (far_rows, predict(far_rows))):
        tolerance = _ROUNDING * (np.abs(rows) @ np.abs(w_out).T + output_size)
        if not (np.abs(rows @ w_out.T - expected) <= tolerance).all():
            return None
    return np.ascontiguousarray(w_out)
