"""Echo state networks as scikit-learn estimators. They run the code of `esnrun run`, and write no files."""

from collections.abc import Mapping
from copy import deepcopy
from typing import Any, Self

import numpy as np

try:
    from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
    from sklearn.utils import check_array, check_consistent_length, check_random_state
    from sklearn.utils.multiclass import check_classification_targets
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError:
    raise ImportError(
        "esnrun.sklearn needs scikit-learn 1.6 or later. Install esnrun with its `sklearn` extra."
    ) from None

from esnrun.runner.fit import fit_all

__all__ = ["ESNClassifier", "ESNRegressor"]

_KEYS = {
    "units": "reservoir.units",
    "spectral_radius": "reservoir.spectral_radius",
    "leak_rate": "reservoir.leak_rate",
    "input_scaling": "reservoir.input_scaling",
    "ridge": "trainer.ridge",
    "washout": "task.washout",
}
_RECOGNISED_ROWS = 8


class _Esn(BaseEstimator):
    def __init__(
        self,
        units: int = 200,
        spectral_radius: float = 0.9,
        leak_rate: float = 1.0,
        input_scaling: float = 0.5,
        ridge: float | str = "auto",
        washout: int | None = None,
        random_state: Any = None,
        settings: Mapping[str, Any] | None = None,
    ) -> None:
        self.units = units
        self.spectral_radius = spectral_radius
        self.leak_rate = leak_rate
        self.input_scaling = input_scaling
        self.ridge = ridge
        self.washout = washout
        self.random_state = random_state
        self.settings = settings

    def _fit(self, task: dict[str, Any], sequences: list[np.ndarray], targets: np.ndarray, classes: int = 0) -> None:
        """An argument that is left at its default gives way to `settings`, which may choose parts that lack it."""
        given, usual = vars(self), vars(_Esn())
        changed = {key: given[name] for name, key in _KEYS.items() if repr(given[name]) != repr(usual[name])}
        if twice := changed.keys() & (self.settings or {}).keys():
            raise ValueError(f"{min(twice)} is given both as an argument and in `settings`. Keep one.")
        whole = isinstance(self.random_state, int | np.integer)
        seed = int(self.random_state if whole else check_random_state(self.random_state).randint(2**31))
        self.network_ = fit_all(task, changed | dict(self.settings or {}), seed, sequences, targets, classes)


class ESNRegressor(RegressorMixin, _Esn):
    """The rows of X are steps in time, and each predicts its row of y.

    `units`, `spectral_radius`, `leak_rate`, `input_scaling`, `ridge` and `washout` are the config keys of those
    names. `settings` maps any other dotted key to its value. A whole `random_state` is a run's seed, and gives
    the network of its trial 0.

    `predict` takes X to go on from the last training row, as the folds of `TimeSeriesSplit` do. An X that begins
    as the training rows did starts from rest, as they did. Neither changes the estimator.
    `network_` is what `esnrun.load` would give.
    """

    def fit(self, X: Any, y: Any) -> Self:
        X, y = validate_data(self, X, y, dtype=float, multi_output=True, y_numeric=True, ensure_min_samples=2)
        self._fit({"kind": "predict", "horizon": 0}, [X], np.asarray(y, float).reshape(len(y), -1))
        self._flat, self._opening, self._trained = y.ndim == 1, X[:_RECOGNISED_ROWS].copy(), self.network_.stream()
        self._trained.predict(X)
        return self

    def predict(self, X: Any) -> np.ndarray:
        check_is_fitted(self)
        X = validate_data(self, X, dtype=float, reset=False)
        again = np.array_equal(X[: len(self._opening)], self._opening)
        outputs = (self.network_.stream() if again else deepcopy(self._trained)).predict(X)
        return outputs[:, 0] if self._flat else outputs

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags


class ESNClassifier(ClassifierMixin, _Esn):
    """Gives each sequence a class. X is a list of sequences (steps, or steps × variables), or an array of them.

    The arguments are those of `ESNRegressor`, except that a sequence is used whole, so `washout` must be None or 0.
    """

    def fit(self, X: Any, y: Any) -> Self:
        sequences = self._sequences(X, reset=True)
        y = validate_data(self, y=y, reset=False)
        check_consistent_length(sequences, y)
        check_classification_targets(y)
        self.classes_, codes = np.unique(y, return_inverse=True)
        if len(self.classes_) < 2:
            raise ValueError("y has only 1 class, and a classifier needs two.")
        targets = np.repeat(codes, list(map(len, sequences)))[:, None]
        self._fit({"kind": "classify"}, sequences, targets, len(self.classes_))
        return self

    def decision_function(self, X: Any) -> np.ndarray:
        """A score for each class; with two, how far the second is ahead."""
        scores = self._scores(X)
        return scores[:, 1] - scores[:, 0] if len(self.classes_) == 2 else scores

    def predict(self, X: Any) -> np.ndarray:
        best = self._scores(X).argmax(axis=1)
        return self.classes_[best]

    def _scores(self, X: Any) -> np.ndarray:
        check_is_fitted(self)
        scores = np.array([self.network_.predict(sequence) for sequence in self._sequences(X, reset=False)])
        ordered = np.full((len(scores), len(self.classes_)), scores.min() - 1)  # a class of weight 0 is never given
        ordered[:, list(map(int, self.network_.targets))] = scores
        return ordered

    def _sequences(self, X: Any, reset: bool) -> list[np.ndarray]:
        """A 2-D array is scikit-learn's table of samples × steps, whose width must then stay the same."""
        ragged = isinstance(X, list | tuple) or getattr(X, "dtype", None) == np.dtype(object)
        ragged = ragged and len(X) > 0 and len({np.shape(item) for item in X}) > 1
        if not ragged and np.ndim(X if hasattr(X, "shape") else np.asarray(X)) != 3:
            if reset or hasattr(self, "n_features_in_"):
                return list(validate_data(self, X, dtype=float, reset=reset)[:, :, None])
            return list(check_array(X, dtype=float)[:, :, None])
        if reset:
            self.__dict__.pop("n_features_in_", None)
        found = [check_array(item, dtype=float, ensure_2d=False) for item in X]
        found = [item.reshape(len(item), -1) for item in found]
        if len(widths := {item.shape[1] for item in found}) > 1:
            raise ValueError(f"the sequences of X have different numbers of variables: {sorted(widths)}.")
        return found

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        return tags
