"""Echo state networks as scikit-learn estimators. They run the code of `esnrun run`, and write no files."""

import warnings
from collections.abc import Mapping
from copy import deepcopy
from typing import Any, Self

import numpy as np
import pandas as pd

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
from esnrun.saved.playback import Start, check_start

__all__ = ["ESNClassifier", "ESNRegressor"]

_KEYS = {
    "units": "reservoir.units",
    "spectral_radius": "reservoir.spectral_radius",
    "leak_rate": "reservoir.leak_rate",
    "input_scaling": "reservoir.input_scaling",
    "ridge": "trainer.ridge",
    "washout": "task.washout",
}
# Omitting one of these values gives the same value wherever it is valid. It also lets `settings` choose a part
# that does not take it, such as a trainer without a ridge. A default that depends on the part must be None instead.
_OMITTED: dict[str, Any] = {"units": 200, "leak_rate": 1.0, "ridge": "auto"}


class _Esn(BaseEstimator):
    def __init__(
        self,
        units: int = 200,
        spectral_radius: float | None = None,
        leak_rate: float = 1.0,
        input_scaling: float | None = None,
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

    def _config_keys(self) -> dict[str, Any]:
        """Return the arguments and `settings` as one mapping of dotted keys."""
        keys = dict(self.settings or {})
        for name, key in _KEYS.items():
            value = getattr(self, name)
            if value is None or (name in _OMITTED and np.array_equal(value, _OMITTED[name])):
                continue
            if not np.array_equal(keys.setdefault(key, value), value):
                raise ValueError(f"{key} is given both as an argument and in `settings`. Keep one.")
        return keys

    def _seed(self) -> int:
        if isinstance(self.random_state, int | np.integer):
            return int(self.random_state)
        return int(check_random_state(self.random_state).randint(2**31))


class ESNRegressor(RegressorMixin, _Esn):
    """An echo state network for regression. The rows of X are steps in time, and each predicts its row of y.

    Parameters
    ----------
    units, spectral_radius, leak_rate, input_scaling, ridge, washout
        The config keys of those names. None leaves a key to its default, which may depend on the topology.
    random_state
        An integer is a run's seed, and gives the network of its trial 0.
    settings
        Any other dotted config keys and their values, such as `{"reservoir.topology": "cycle"}`.
    start
        The initial state of `predict`, which never changes the estimator. With "trained", X continues the training
        rows, as the folds of `TimeSeriesSplit` do. With "zero", it starts from the zero state. "auto" means "zero"
        if X and the training rows are equal over their whole common length, and otherwise "trained".

    Attributes
    ----------
    network_
        The trained network, as `esnrun.load` would give it.
    """

    def __init__(
        self,
        units: int = 200,
        spectral_radius: float | None = None,
        leak_rate: float = 1.0,
        input_scaling: float | None = None,
        ridge: float | str = "auto",
        washout: int | None = None,
        random_state: Any = None,
        settings: Mapping[str, Any] | None = None,
        *,
        start: Start = "auto",
    ) -> None:
        super().__init__(units, spectral_radius, leak_rate, input_scaling, ridge, washout, random_state, settings)
        self.start = start

    def fit(self, X: Any, y: Any) -> Self:
        """Train on one sequence: X is steps × inputs, and y is steps or steps × targets."""
        check_start(self.start)
        X, y = validate_data(self, X, y, dtype=float, multi_output=True, y_numeric=True, ensure_min_samples=2)
        targets = np.asarray(y, float).reshape(len(y), -1)
        self.network_ = fit_all({"kind": "predict", "horizon": 0}, self._config_keys(), self._seed(), [X], targets, 0)
        self._flat = y.ndim == 1
        self._training_rows = X.copy()
        # Unlike the network's stored state, this one is free of training noise.
        self._trained = self.network_.stream(start="zero")
        self._trained.predict(X)
        return self

    def predict(self, X: Any) -> np.ndarray:
        """Return the prediction for each row of X, from the initial state that `start` chooses."""
        check_is_fitted(self)
        check_start(self.start)
        X = validate_data(self, X, dtype=float, reset=False)
        from_zero = self.start == "zero" or (self.start == "auto" and self._repeats_training(X))
        stream = self.network_.stream(start="zero") if from_zero else deepcopy(self._trained)
        outputs = stream.predict(X)
        return outputs[:, 0] if self._flat else outputs

    def _repeats_training(self, X: np.ndarray) -> bool:
        common = min(len(X), len(self._training_rows))
        return np.array_equal(X[:common], self._training_rows[:common])

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags


class ESNClassifier(ClassifierMixin, _Esn):
    """An echo state network that gives each sequence a class.

    X is a list of sequences or an array of them. A sequence is a DataFrame with a row for each step, whose columns
    are matched by name; or an array of steps, or of steps × variables.

    Parameters
    ----------
    units, spectral_radius, leak_rate, input_scaling, ridge, washout, random_state, settings
        As for `ESNRegressor`. A sequence is used whole, so `washout` must be None or 0. The keys of
        `task.class_weights` in `settings` are labels of y.
    channels_first
        True if arrays are variables × steps, as in aeon and sktime. False if they are steps × variables.
        None is the same as False, but warns where there are more variables than steps.

    Attributes
    ----------
    classes_
        The labels of y, sorted.
    network_
        The trained network. Its targets are indices into `classes_`.
    """

    def __init__(
        self,
        units: int = 200,
        spectral_radius: float | None = None,
        leak_rate: float = 1.0,
        input_scaling: float | None = None,
        ridge: float | str = "auto",
        washout: int | None = None,
        random_state: Any = None,
        settings: Mapping[str, Any] | None = None,
        *,
        channels_first: bool | None = None,
    ) -> None:
        super().__init__(units, spectral_radius, leak_rate, input_scaling, ridge, washout, random_state, settings)
        self.channels_first = channels_first

    def fit(self, X: Any, y: Any) -> Self:
        """Train on the sequences of X, with one label in y for each."""
        if self.channels_first not in (None, False, True):
            raise ValueError(f"channels_first must be True, False or None, not {self.channels_first!r}.")
        y = validate_data(self, y=y)  # this also forgets the column names of an earlier fit
        sequences = self._sequences(X, reset=True)
        check_consistent_length(sequences, y)
        check_classification_targets(y)
        self.classes_, codes = np.unique(y, return_inverse=True)
        if len(self.classes_) < 2:
            raise ValueError("y has only 1 class, and a classifier needs two.")
        keys = self._config_keys()
        if isinstance(weights := keys.get("task.class_weights"), Mapping):
            keys["task.class_weights"] = _weights_by_index(weights, self.classes_.tolist())
        targets = np.repeat(codes, list(map(len, sequences)))[:, None]
        self.network_ = fit_all({"kind": "classify"}, keys, self._seed(), sequences, targets, len(self.classes_))
        return self

    def decision_function(self, X: Any) -> np.ndarray:
        """Return a score for each class; with two classes, the second's score minus the first's."""
        scores = self._scores(X)
        return scores[:, 1] - scores[:, 0] if len(self.classes_) == 2 else scores

    def predict(self, X: Any) -> np.ndarray:
        """Return the label of each sequence."""
        best = self._scores(X).argmax(axis=1)
        return self.classes_[best]

    def _scores(self, X: Any) -> np.ndarray:
        check_is_fitted(self)
        sequences = self._sequences(X, reset=False)
        variables = sequences[0].shape[1]
        if variables != len(self.network_.columns):
            problem = f"the sequences of X have {variables} variables, but training had {len(self.network_.columns)}"
            raise ValueError(f"{problem}. {self._axis_order()}")
        scores = np.array([self.network_.predict(sequence) for sequence in sequences])
        ordered = np.full((len(scores), len(self.classes_)), scores.min() - 1)  # a class of weight 0 is never given
        ordered[:, list(map(int, self.network_.targets))] = scores
        return ordered

    def _sequences(self, X: Any, reset: bool) -> list[np.ndarray]:
        """Return each sequence as steps × variables."""
        if _is_flat_table(X):
            # This is scikit-learn's table of samples × steps, whose width must stay the same.
            if reset or hasattr(self, "n_features_in_"):
                return list(validate_data(self, X, dtype=float, reset=reset)[:, :, None])
            return list(check_array(X, dtype=float)[:, :, None])
        items = list(X)
        if not items:
            raise ValueError("X holds no sequences.")
        if reset:
            self.__dict__.pop("n_features_in_", None)
            if names := _column_names(items[0]):
                self.feature_names_in_ = np.array(names, object)
        sequences = [self._sequence(item, index) for index, item in enumerate(items)]
        if len(widths := {sequence.shape[1] for sequence in sequences}) > 1:
            problem = f"the sequences of X have different numbers of variables: {sorted(widths)}"
            raise ValueError(f"{problem}. {self._axis_order()}")
        steps = max(map(len, sequences))
        variables = widths.pop()
        if reset and self.channels_first is None and variables > steps and not isinstance(items[0], pd.DataFrame):
            warnings.warn(
                f"X is read as samples × steps × variables, which gives {variables} variables and at most {steps} "
                "step(s). If it is samples × variables × steps, as in aeon and sktime, pass channels_first=True. "
                "Otherwise pass channels_first=False.",
                stacklevel=3,
            )
        return sequences

    def _sequence(self, item: Any, index: int) -> np.ndarray:
        # After a fit on a flat table the names are those of steps, not of variables.
        by_name = hasattr(self, "feature_names_in_") and not hasattr(self, "n_features_in_")
        if by_name and (names := _column_names(item)):
            if missing := [name for name in self.feature_names_in_ if name not in names]:
                raise ValueError(f"sequence {index} of X lacks the columns {missing}. It has {names}.")
            item = item[list(self.feature_names_in_)]
        values = check_array(item, dtype=float, ensure_2d=False)
        if values.ndim == 1:
            return values[:, None]
        return values.T if self.channels_first and not isinstance(item, pd.DataFrame) else values

    def _axis_order(self) -> str:
        if self.channels_first:
            return "With channels_first=True, arrays are read as variables × steps."
        return "Arrays are read as steps × variables; for variables × steps, pass channels_first=True."

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        return tags


def _is_flat_table(X: Any) -> bool:
    """Return whether X is anything but a 3-D array or a collection of 2-D or unequal sequences."""
    is_collection = isinstance(X, list | tuple) or getattr(X, "dtype", None) == np.dtype(object)
    if is_collection and len(X) > 0:
        shapes = {np.shape(item) for item in X}
        return len(shapes) == 1 and len(shapes.pop()) != 2
    return np.ndim(X if hasattr(X, "shape") else np.asarray(X)) != 3


def _column_names(item: Any) -> list[str]:
    """Return a DataFrame's column names if they are distinct strings, and otherwise nothing."""
    if isinstance(item, pd.DataFrame) and item.columns.is_unique and item.columns.inferred_type == "string":
        return list(item.columns)
    return []


def _weights_by_index(weights: Mapping[Any, Any], labels: list[Any]) -> dict[str, Any]:
    """Key class weights by the index of each label, which is the network's name for the class."""
    indices = {label: index for index, label in enumerate(labels)}
    for index, label in enumerate(labels):
        indices[str(label)] = index
        if isinstance(label, float):
            indices[str(label).removesuffix(".0")] = index
    unknown = [key for key in weights if key not in indices]
    if not unknown:
        return {str(indices[key]): weight for key, weight in weights.items()}
    # Release 0.2.0 took only indices, and calls that cannot mean labels keep that meaning.
    if set(map(str, weights)) <= set(map(str, range(len(labels)))):
        problem = f"task.class_weights: {unknown[0]!r} is not a label of y"
        warnings.warn(f"{problem}, so the keys are read as indices into {labels}. Use the labels.", stacklevel=3)
        return {str(key): weight for key, weight in weights.items()}
    raise ValueError(f"task.class_weights: y has no label {unknown[0]!r}. Its labels are {labels}.")
