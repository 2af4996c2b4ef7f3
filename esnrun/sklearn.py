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

from esnrun.runner.fit import train_on_arrays
from esnrun.saved.initial_state import Start, check_start

__all__ = ["ESNClassifier", "ESNRegressor"]

_CONFIG_KEY_OF_ARGUMENT = {
    "units": "reservoir.units",
    "spectral_radius": "reservoir.spectral_radius",
    "leak_rate": "reservoir.leak_rate",
    "input_scaling": "reservoir.input_scaling",
    "ridge": "trainer.ridge",
    "washout": "task.washout",
}
# An argument at one of these values is left out of the config, whose default is the same. That lets `settings` choose a
# part that lacks the key, such as a trainer without a ridge. A default that depends on the part must be None instead.
_DEFAULTS: dict[str, Any] = {"units": 200, "leak_rate": 1.0, "ridge": "auto"}


class _EsnEstimator(BaseEstimator):
    """The hyperparameters that both estimators share, and their translation into config keys."""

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
        """Return the estimator's arguments and its `settings` as one mapping of dotted config keys to values."""
        keys = dict(self.settings or {})
        for name, key in _CONFIG_KEY_OF_ARGUMENT.items():
            value = getattr(self, name)
            if value is None or (name in _DEFAULTS and np.array_equal(value, _DEFAULTS[name])):
                continue
            if not np.array_equal(keys.setdefault(key, value), value):
                raise ValueError(f"{key} is given both as an argument and in `settings`. Keep one.")
        return keys

    def _seed(self) -> int:
        """Return the seed of the network: `random_state` if that is an integer, and otherwise a draw from it."""
        if isinstance(self.random_state, int | np.integer):
            return int(self.random_state)
        return int(check_random_state(self.random_state).randint(2**31))


class ESNRegressor(RegressorMixin, _EsnEstimator):
    """An echo state network for regression. The rows of X are steps in time, and each predicts its row of y.

    Parameters
    ----------
    units : int
        The number of units in the reservoir.
    spectral_radius : float, optional
        The spectral radius of the recurrent weights. None takes the config's default, which depends on the topology.
    leak_rate : float
        The fraction of the state that is replaced at each step.
    input_scaling : float, optional
        The scale of the input weights. None takes the config's default.
    ridge : float or "auto"
        The penalty on the size of the readout weights. With "auto" it is chosen from the training data.
    washout : int, optional
        The number of first training steps that are not fitted. None takes the config's default.
    random_state : int, RandomState or None
        The source of the random weights. An integer is a run's seed, and gives the network of that run's trial 0.
    settings : dict, optional
        Any other dotted config keys and their values, such as `{"reservoir.topology": "cycle"}`.
    start : {"auto", "zero", "trained"}
        The initial state of `predict`, which never changes the estimator. With "trained", X continues the training
        rows, as the folds of `TimeSeriesSplit` do. With "zero", it starts from the zero state. "auto" means "zero"
        if X and the training rows are equal over their whole common length, and otherwise "trained".

    Attributes
    ----------
    network_ : SavedNetwork
        The trained network, as `esnrun.load` would give it.

    Examples
    --------
    Recall the input of three steps ago. The examples of the methods continue from this one.

    >>> import numpy as np
    >>> from esnrun.sklearn import ESNRegressor
    >>> X = np.random.default_rng(0).uniform(-1, 1, (500, 1))
    >>> y = np.roll(X[:, 0], 3)
    >>> model = ESNRegressor(units=50, input_scaling=0.1, random_state=0).fit(X[:400], y[:400])
    >>> print(model.score(X[400:], y[400:]) > 0.99)
    True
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
        """Draw a reservoir and train its readout on one sequence.

        Parameters
        ----------
        X : array or DataFrame
            The inputs, as steps × inputs in the order of time.
        y : array
            The target of each step, as a vector or as steps × targets.

        Returns
        -------
        ESNRegressor
            The estimator itself.

        Examples
        --------
        >>> model.fit(X[:400], y[:400]).network_.weights[0].w_out.shape
        (1, 52)
        """
        check_start(self.start)
        X, y = validate_data(self, X, y, dtype=float, multi_output=True, y_numeric=True, ensure_min_samples=2)
        targets = np.asarray(y, float).reshape(len(y), -1)
        task = {"kind": "predict", "horizon": 0}
        self.network_ = train_on_arrays(task, self._config_keys(), self._seed(), [X], targets, 0)
        self._y_was_1d = y.ndim == 1
        self._training_rows = X.copy()
        # Unlike the state that the network stores, this stream's state is free of training noise.
        self._stream_after_training = self.network_.stream(start="zero")
        self._stream_after_training.predict(X)
        return self

    def predict(self, X: Any) -> np.ndarray:
        """Predict the target of each step, from the initial state that `start` chooses.

        Parameters
        ----------
        X : array or DataFrame
            The inputs, as steps × inputs in the order of time.

        Returns
        -------
        numpy.ndarray
            A vector if y was one in training, and otherwise steps × targets.

        Examples
        --------
        >>> model.predict(X[400:]).shape
        (100,)
        """
        check_is_fitted(self)
        check_start(self.start)
        X = validate_data(self, X, dtype=float, reset=False)
        from_zero = self.start == "zero" or (self.start == "auto" and self._repeats_training(X))
        stream = self.network_.stream(start="zero") if from_zero else deepcopy(self._stream_after_training)
        outputs = stream.predict(X)
        return outputs[:, 0] if self._y_was_1d else outputs

    def _repeats_training(self, X: np.ndarray) -> bool:
        """Return whether X and the training rows are equal over their whole common length."""
        common = min(len(X), len(self._training_rows))
        return np.array_equal(X[:common], self._training_rows[:common])

    def __sklearn_tags__(self) -> Any:
        """Tell scikit-learn that y may have several columns."""
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags


class ESNClassifier(ClassifierMixin, _EsnEstimator):
    """An echo state network that gives each sequence a class.

    X is a list of sequences or an array of them. A sequence is a DataFrame with a row for each step, whose columns
    are matched by name; or an array of steps, or of steps × variables.

    Parameters
    ----------
    units : int
        The number of units in the reservoir.
    spectral_radius : float, optional
        The spectral radius of the recurrent weights. None takes the config's default, which depends on the topology.
    leak_rate : float
        The fraction of the state that is replaced at each step.
    input_scaling : float, optional
        The scale of the input weights. None takes the config's default.
    ridge : float or "auto"
        The penalty on the size of the readout weights. With "auto" it is chosen from the training data.
    washout : int, optional
        Must be None or 0, because every step of a sequence is used.
    random_state : int, RandomState or None
        The source of the random weights. An integer is a run's seed, and gives the network of that run's trial 0.
    settings : dict, optional
        Any other dotted config keys and their values. The keys of `task.class_weights` are labels of y.
    channels_first : bool, optional
        True if arrays are variables × steps, as in aeon and sktime. False if they are steps × variables.
        None is the same as False, but warns where there are more variables than steps.

    Attributes
    ----------
    classes_ : numpy.ndarray
        The labels of y, sorted.
    network_ : SavedNetwork
        The trained network. Its targets are indices into `classes_`.

    Examples
    --------
    Tell slow waves from fast ones. The examples of the methods continue from this one.

    >>> import numpy as np
    >>> from esnrun.sklearn import ESNClassifier
    >>> X = [np.sin(speed * np.arange(length)) for length in range(60, 80) for speed in (0.2, 1.0)]
    >>> y = ["slow", "fast"] * 20
    >>> model = ESNClassifier(units=30, random_state=0).fit(X[:30], y[:30])
    >>> print(model.score(X[30:], y[30:]))
    1.0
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
        """Draw a reservoir and train its readout on labelled sequences.

        Parameters
        ----------
        X : list or array
            The sequences, each a DataFrame or an array with a row for each step (see `channels_first`).
            They may differ in length.
        y : array
            The label of each sequence.

        Returns
        -------
        ESNClassifier
            The estimator itself.

        Examples
        --------
        >>> model.fit(X, y).classes_.tolist()
        ['fast', 'slow']
        """
        if self.channels_first not in (None, False, True):
            raise ValueError(f"channels_first must be True, False or None, not {self.channels_first!r}.")
        y = validate_data(self, y=y)  # this also forgets the column names of an earlier fit
        sequences = self._read_sequences(X, reset=True)
        check_consistent_length(sequences, y)
        check_classification_targets(y)
        self.classes_, class_indices = np.unique(y, return_inverse=True)
        if len(self.classes_) < 2:
            raise ValueError("y has only 1 class, and a classifier needs two.")
        keys = self._config_keys()
        weights = keys.get("task.class_weights")
        if isinstance(weights, Mapping):
            keys["task.class_weights"] = _weights_by_index(weights, self.classes_.tolist())
        targets = np.repeat(class_indices, list(map(len, sequences)))[:, None]
        self.network_ = train_on_arrays(
            {"kind": "classify"}, keys, self._seed(), sequences, targets, len(self.classes_)
        )
        return self

    def decision_function(self, X: Any) -> np.ndarray:
        """Return the readout's output for each sequence and class. The class with the highest score is predicted.

        Parameters
        ----------
        X : list or array
            The sequences, each a DataFrame or an array with a row for each step (see `channels_first`).

        Returns
        -------
        numpy.ndarray
            Sequences × classes, in the order of `classes_`. With two classes, a vector of the second's score minus the
            first's.

        Examples
        --------
        >>> (model.decision_function(X[:2]) > 0).tolist()
        [True, False]
        """
        scores = self._scores(X)
        return scores[:, 1] - scores[:, 0] if len(self.classes_) == 2 else scores

    def predict(self, X: Any) -> np.ndarray:
        """Predict the class of each sequence.

        Parameters
        ----------
        X : list or array
            The sequences, each a DataFrame or an array with a row for each step (see `channels_first`).

        Returns
        -------
        numpy.ndarray
            One of `classes_` for each sequence.

        Examples
        --------
        >>> model.predict(X[:2]).tolist()
        ['slow', 'fast']
        """
        best = self._scores(X).argmax(axis=1)
        return self.classes_[best]

    def _scores(self, X: Any) -> np.ndarray:
        """Return the network's score of each sequence for each class, as sequences × `classes_`."""
        check_is_fitted(self)
        sequences = self._read_sequences(X, reset=False)
        variables = sequences[0].shape[1]
        if variables != len(self.network_.columns):
            cause = f"the sequences of X have {variables} variables, but training had {len(self.network_.columns)}"
            raise ValueError(f"{cause}. {self._describe_axis_order()}")
        scores = np.array([self.network_.predict(sequence) for sequence in sequences])
        # The network has no output for a class of weight 0, which must never win.
        all_scores = np.full((len(scores), len(self.classes_)), scores.min() - 1)
        all_scores[:, list(map(int, self.network_.targets))] = scores
        return all_scores

    def _read_sequences(self, X: Any, reset: bool) -> list[np.ndarray]:
        """Validate X and return each sequence as steps × variables.

        With `reset`, as in `fit`, record X's column names or width. Otherwise X must match those that were recorded.
        """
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
        sequences = [self._read_sequence(item, index) for index, item in enumerate(items)]
        widths = {sequence.shape[1] for sequence in sequences}
        if len(widths) > 1:
            cause = f"the sequences of X have different numbers of variables: {sorted(widths)}"
            raise ValueError(f"{cause}. {self._describe_axis_order()}")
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

    def _read_sequence(self, item: Any, index: int) -> np.ndarray:
        """Return `item`, sequence number `index` of X, as steps × variables, with named columns in training's order."""
        # After a fit on a flat table the names are those of steps, not of variables.
        by_name = hasattr(self, "feature_names_in_") and not hasattr(self, "n_features_in_")
        names = _column_names(item)
        if by_name and names:
            missing = [name for name in self.feature_names_in_ if name not in names]
            if missing:
                raise ValueError(f"sequence {index} of X lacks the columns {missing}. It has {names}.")
            item = item[list(self.feature_names_in_)]
        values = check_array(item, dtype=float, ensure_2d=False)
        if values.ndim == 1:
            return values[:, None]
        if self.channels_first and not isinstance(item, pd.DataFrame):
            return values.T
        return values

    def _describe_axis_order(self) -> str:
        """Return a sentence for error messages that says which axis of an array is read as time."""
        if self.channels_first:
            return "With channels_first=True, arrays are read as variables × steps."
        return "Arrays are read as steps × variables; for variables × steps, pass channels_first=True."

    def __sklearn_tags__(self) -> Any:
        """Tell scikit-learn that X may be a 3-D array of sequences."""
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        return tags


def _is_flat_table(X: Any) -> bool:
    """Return whether X is a plain samples × steps table, and not a 3-D array or a list of 2-D or unequal sequences."""
    is_collection = isinstance(X, list | tuple) or getattr(X, "dtype", None) == np.dtype(object)
    if is_collection and len(X) > 0:
        shapes = {np.shape(item) for item in X}
        return len(shapes) == 1 and len(shapes.pop()) != 2
    return np.ndim(X if hasattr(X, "shape") else np.asarray(X)) != 3


def _column_names(item: Any) -> list[str]:
    """Return a sequence's column names if it is a DataFrame with distinct string names, and otherwise an empty list."""
    if isinstance(item, pd.DataFrame) and item.columns.is_unique and item.columns.inferred_type == "string":
        return list(item.columns)
    return []


def _weights_by_index(weights: Mapping[Any, Any], labels: list[Any]) -> dict[str, Any]:
    """Convert class weights by label into weights by the label's index, which is the network's name for the class."""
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
        cause = f"task.class_weights: {unknown[0]!r} is not a label of y"
        warnings.warn(f"{cause}, so the keys are read as indices into {labels}. Use the labels.", stacklevel=3)
        return {str(key): weight for key, weight in weights.items()}
    raise ValueError(f"task.class_weights: y has no label {unknown[0]!r}. Its labels are {labels}.")
