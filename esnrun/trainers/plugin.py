"""A trainer that is a user's function."""

from functools import partial
from typing import Any, ClassVar

import numpy as np

from esnrun.network.readout import Estimator
from esnrun.plugin.function import Plugin
from esnrun.plugin.keys import PluginSettings
from esnrun.trainers.base import Fit, Trainer
from esnrun.trainers.training_set import TrainingSet
from esnrun.traits import ANY_TASK, TaskFilter

_ROUNDING = 1e-9  # of the sizes of the terms that make up an output


class PluginTrainer(PluginSettings, Trainer):
    tasks: ClassVar[TaskFilter] = ANY_TASK
    holds_all_features: ClassVar[bool] = True

    @property
    def supports_row_weights(self) -> bool:
        return "weights" in self.plugin.given.values()

    @property
    def relative_cost(self) -> float:
        return 20.0

    def fit(self, design: TrainingSet) -> Fit:
        network, (features, targets, weights) = design.network, design.fitted_rows()
        shape = targets.shape[1], design.width
        if not np.isfinite(features).all():  # the states overflowed, and the trial will show as diverged
            return Fit(network.with_w_out(np.full(shape, np.nan)))
        given = {"features": features.copy(), "targets": targets, "weights": weights, "rng": design.streams("trainer")}
        found = self.plugin(self.own_keys, **given)
        if not hasattr(found, "predict"):
            return Fit(network.with_w_out(self._checked(found, shape)))
        predict = partial(_predict, self.plugin, found, shape[0])
        if not np.isfinite(outputs := predict(features)).all():
            raise self.plugin.fault("returned an object that predicts NaN or infinity on its own training rows.")
        if (w_out := _as_matrix(predict, features, outputs)) is not None:
            return Fit(network.with_w_out(w_out))
        return Fit(network.with_readout(estimator=Estimator(predict, shape[0])))

    def _checked(self, found: Any, shape: tuple[int, int]) -> np.ndarray:
        w_out = self.plugin.numbers(found, "W_out")
        if np.atleast_2d(w_out).shape != shape:
            remedy = "Transpose it." if w_out.shape == shape[::-1] else "Return that, or an object with `predict`."
            problem = f"returned the shape {w_out.shape}, and W_out should be outputs × features, {shape}"
            raise self.plugin.fault(f"{problem}. {remedy}")
        if not np.isfinite(w_out).all():
            raise self.plugin.fault("returned a W_out with NaN or infinity in it.")
        return w_out.reshape(shape).copy()


def _predict(plugin: Plugin, fitted: Any, outputs: int, features: np.ndarray) -> np.ndarray:
    """Rows that are not finite belong to a run that diverged, and stay so: most libraries would refuse them."""
    found, finite = np.full((len(features), outputs), np.nan), np.isfinite(features).all(axis=1)
    if finite.any():
        with plugin.blamed():
            predicted = plugin.numbers(fitted.predict(features[finite]), "predictions")
        if (shape := (int(finite.sum()), outputs)) != predicted.shape and (*predicted.shape, 1) != shape:
            raise plugin.fault(f"returned an object that predicts the shape {predicted.shape}, and not {shape}.")
        found[finite] = predicted.reshape(shape)
    return found


def _as_matrix(predict: Any, features: np.ndarray, outputs: np.ndarray) -> np.ndarray | None:
    """The W_out of an object that is linear, as a lasso is. A matrix runs compiled, and can be saved."""
    width, (constants,) = features.shape[1], np.nonzero(np.isclose(features, 1, rtol=1e-12, atol=0).all(axis=0))
    intercept, *others = predict(np.vstack([np.zeros(width), np.eye(width)]))
    w_out = (np.array(others) - intercept).T
    if len(constants):
        w_out[:, constants[0]] += intercept
    # Far outside the training rows too, where a clip or a kernel would show.
    far = 10 * features[:: len(features) // 50 + 1] * np.random.default_rng(0).standard_normal((1, width))
    far[:, constants] = 1
    output_size = np.abs(outputs).max(axis=0)
    for rows, wanted in ((features, outputs), (far, predict(far))):
        tolerance = _ROUNDING * (np.abs(rows) @ np.abs(w_out).T + output_size)
        if not (np.abs(rows @ w_out.T - wanted) <= tolerance).all():
            return None
    return np.ascontiguousarray(w_out)
