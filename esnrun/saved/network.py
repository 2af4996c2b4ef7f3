"""`esnrun.load`, and the `SavedNetwork` that it returns."""

import os
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from esnrun.errors import InputError
from esnrun.plugin import discovery
from esnrun.plugin.function import Plugin
from esnrun.saved.ensemble import Ensemble
from esnrun.saved.file import read_member
from esnrun.saved.initial_state import Start
from esnrun.saved.input_data import as_rows, check_finite, rows_by_sequence
from esnrun.saved.metadata import SavedMember
from esnrun.saved.stream import Stream
from esnrun.saved.weights import Weights, copy_weights

PathLike = str | os.PathLike[str]


class SavedNetwork:
    """A trained network, or an ensemble whose outputs are averaged. `esnrun.load` returns one.

    The methods take data in its own units: a DataFrame or a mapping with the names in `columns`, or an array with
    those columns in that order. The rows are the steps of one sequence. A table that has the id column with which
    the network was trained (`data.sequence`) may hold several sequences.

    The argument `start` sets the initial state of each sequence:

    - "zero": the zero state. The data is never compared with the training data.
    - "trained": the state in which training ended, for data that continues the training data.
    - "auto": the zero state. On the data of its own run the network then switches, where the test began,
      to the state that the run had there. That depends only on earlier rows.

    Examples
    --------
    The examples of the methods and properties continue from this one.

    >>> import numpy as np
    >>> import pandas as pd
    >>> import esnrun
    >>> frame = pd.DataFrame({"level": np.sin(0.2 * np.arange(300))})
    >>> config = {"task": {"kind": "generate", "train": 200, "washout": 50}, "reservoir": {"units": 20}}
    >>> report = esnrun.run(config, data=frame, trials=1, save=True, plots=False)
    >>> network = esnrun.load(report.folder / "networks/run/0.npz")
    >>> network
    <1 saved generate network(s): ('level',) -> ('level',)>
    """

    def __init__(self, members: Sequence[SavedMember]) -> None:
        self._ensemble = Ensemble(tuple(members))
        self._meta = self._ensemble.meta

    def __repr__(self) -> str:
        return f"<{len(self._ensemble.members)} saved {self.kind} network(s): {self.columns} -> {self.targets}>"

    @property
    def kind(self) -> str:
        """The kind of task that the network was trained for.

        Returns
        -------
        str
            The config's `task.kind`, such as "predict", "generate" or "classify".

        Examples
        --------
        >>> network.kind
        'generate'
        """
        return self._meta.kind

    @property
    def horizon(self) -> int:
        """The number of steps between an input and the value that is predicted from it.

        Returns
        -------
        int
            Row t of `predict` is the prediction for step t + horizon.

        Examples
        --------
        >>> network.horizon
        1
        """
        return self._meta.horizon

    @property
    def washout(self) -> int:
        """The number of outputs at the start of a sequence that still depend on the zero initial state.

        Returns
        -------
        int
            The washout that the run applied to a test sequence that began in the zero state.

        Examples
        --------
        >>> settled = network.predict(frame)[network.washout :]
        >>> len(settled)
        250
        """
        return self._meta.washout

    @property
    def targets(self) -> tuple[str, ...]:
        """The names of the network's outputs.

        Returns
        -------
        tuple of str
            A name for each column of `predict`: the target columns or, for a classifier, the classes.

        Examples
        --------
        >>> network.targets
        ('level',)
        """
        return self._meta.output_names

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns that the data must have, in the order in which an array is read.

        Returns
        -------
        tuple of str
            The inputs, followed by any other targets that are needed for output feedback or for differences.

        Examples
        --------
        >>> network.columns
        ('level',)
        """
        return self._meta.columns

    @property
    def weights(self) -> tuple[Weights, ...]:
        """The weights of the reservoir and the readout, as read-only copies.

        Returns
        -------
        tuple of Weights
            One item for each member of the ensemble, in the order of `states`. A single network has one.

        Examples
        --------
        >>> (weights,) = network.weights
        >>> weights.layers[0].w.shape
        (20, 20)
        >>> weights.w_out.shape == (len(network.targets), len(weights.features))
        True
        """
        return tuple(map(copy_weights, self._ensemble.members))

    def predict(self, data: Any, warmup: int | None = None, *, start: Start = "auto") -> np.ndarray:
        """Run the network over the data and return its predictions.

        Parameters
        ----------
        data : DataFrame, mapping or array
            A row for each step, with the network's `columns`. Where a target column ends in NaN, the network's own
            predictions replace it.
        warmup : int, optional
            For a `generate` network: teacher-force only this many rows of each sequence, and then run free. By
            default every row is teacher-forced.
        start : {"auto", "zero", "trained"}
            The initial state of each sequence, as described for the class.

        Returns
        -------
        numpy.ndarray
            Steps × targets, where row t predicts step t + horizon; for classes, their scores. A row is NaN if the
            data ends before the known inputs (`data.known`) that it needs. `classify` and `regress` give one vector
            for a single sequence, and a row for each of several.

        Raises
        ------
        InputError
            If a column is missing, a value is not finite, or the network has no state for `start`.

        Examples
        --------
        >>> outputs = network.predict(frame)
        >>> outputs.shape
        (300, 1)
        >>> np.allclose(outputs[100:-1, 0], frame.level[101:], atol=0.01)
        True
        """
        if self._meta.caveat:
            warnings.warn(self._meta.caveat, stacklevel=2)
        values = as_rows(data, self.columns)
        sequences = rows_by_sequence(data, self._meta.id_column)
        outputs = [self._ensemble.predict(values[rows], warmup, start, name) for name, rows in sequences.items()]
        if self._meta.traits.per_sequence and len(outputs) > 1:
            return np.array(outputs)
        return _merge_in_row_order(outputs, list(sequences.values()))

    def generate(self, data: Any, steps: int, *, start: Start = "auto") -> np.ndarray:
        """Continue a series by running free: each new value is predicted from the ones before it.

        Parameters
        ----------
        data : DataFrame, mapping or array
            One sequence, on which the network is teacher-forced first.
        steps : int
            The number of values to generate.
        start : {"auto", "zero", "trained"}
            The state before the first row of `data`, as described for the class.

        Returns
        -------
        numpy.ndarray
            The values that follow the data, as steps × targets.

        Raises
        ------
        InputError
            If the network is not of `task.kind: generate`, or has input columns. Give such a network's `predict` rows
            with the future inputs and with NaN for the targets.

        Examples
        --------
        >>> future = network.generate(frame[:250], steps=10)
        >>> np.allclose(future[:, 0], frame.level[250:260], atol=0.05)
        True
        """
        sequences = rows_by_sequence(data, self._meta.id_column)
        if len(sequences) > 1:
            raise InputError(f"'{self._meta.id_column}' names several sequences. Give the one to continue.")
        return self._ensemble.generate(data, steps, start, next(iter(sequences), None))

    def states(self, data: Any, *, start: Start = "auto") -> np.ndarray:
        """Return the reservoir's state after each step of the data, under teacher forcing.

        Parameters
        ----------
        data : DataFrame, mapping or array
            A row for each step, with the network's `columns`. Every value must be finite.
        start : {"auto", "zero", "trained"}
            The initial state of each sequence. Here "auto" is the same as "zero".

        Returns
        -------
        numpy.ndarray
            Steps × units. The units of several layers, and of the members of an ensemble, are side by side.

        Examples
        --------
        >>> network.states(frame).shape
        (300, 20)
        """
        values = as_rows(data, self.columns)
        check_finite(values, self.columns)
        sequences = rows_by_sequence(data, self._meta.id_column)
        states = [self._ensemble.states(values[rows], start, name) for name, rows in sequences.items()]
        return _merge_in_row_order(states, list(sequences.values()))

    def stream(self, *, start: Start = "auto") -> Stream:
        """Open a stream, which takes one sequence a few rows at a time and keeps its state between calls.

        Parameters
        ----------
        start : {"auto", "zero", "trained"}
            The stream's initial state, as described for the class.

        Returns
        -------
        Stream
            A new stream. Its `predict` gives what the network's `predict` gives for the whole sequence.

        Raises
        ------
        InputError
            If the network is for `classify` or `regress`, which need a whole sequence at once.

        Examples
        --------
        >>> stream = network.stream(start="trained")
        >>> stream.predict(frame.level[200]).shape
        (1, 1)
        """
        if self._meta.traits.per_sequence:
            raise InputError(f"a network for {self.kind} needs a whole sequence at once, so it cannot stream.")
        self._ensemble.check_start(start)
        return Stream(self._ensemble.members, start)


def load(path: PathLike, *, plugins: PathLike | Iterable[PathLike] = ()) -> SavedNetwork:
    """Open a saved network, or a folder of them as an ensemble. The files hold only arrays, so none can run code.

    Parameters
    ----------
    path : str or Path
        An .npz file that a run wrote with `save=True` or `--save`, or a folder. The .npz files in a folder and its
        subfolders become the members of an ensemble, sorted by path.
    plugins : path or list of paths, optional
        Python files to run, for a network whose reservoir is a plug-in that the calling program has not defined. The
        run's folder has a copy of each under `plugins/`.

    Returns
    -------
    SavedNetwork
        The network, ready to predict.

    Raises
    ------
    InputError
        If a file is missing or damaged, a plug-in is missing, or the networks in a folder differ in task or columns.

    Examples
    --------
    >>> import numpy as np
    >>> import esnrun
    >>> wave = np.sin(0.2 * np.arange(300))
    >>> report = esnrun.run({"reservoir": {"units": 20}}, data=wave, trials=3, save=True, plots=False, out="wave")
    >>> esnrun.load("wave/networks/run/0.npz").predict(wave).shape
    (300, 1)
    >>> ensemble = esnrun.load("wave/networks/run")
    >>> len(ensemble.weights)
    3
    """
    reservoirs = _reservoir_plugins([plugins] if isinstance(plugins, str | os.PathLike) else plugins)
    path = Path(path)
    files = sorted(path.rglob("*.npz")) if path.is_dir() else [path]
    if not files:
        raise InputError(f"{path} holds no .npz file. `esnrun run --save` writes networks.")
    members = [read_member(file, reservoirs) for file in files]
    for file, member in zip(files, members, strict=True):
        if member.meta.interface != members[0].meta.interface:
            raise InputError(f"{file} and {files[0]} differ in task or columns, so they make no ensemble. Name one.")
    return SavedNetwork(members)


def ensemble_of(network: SavedNetwork) -> Ensemble:
    """Return the `Ensemble` behind a public `SavedNetwork`, for esnrun's own code that needs more than users get."""
    return network._ensemble


def _reservoir_plugins(paths: Iterable[PathLike]) -> dict[str, Plugin]:
    """Run these Python files, and return the user-defined reservoir types in them and in the calling program.

    The result is keyed by name, and those from the files take precedence.
    """
    files = discovery.load_plugin_files(paths)
    plugins = discovery.program_plugins()
    for file in files:
        plugins += file.plugins
    return {plugin.name: plugin for plugin in plugins if plugin.kind == "reservoir"}


def _merge_in_row_order(results: list[np.ndarray], row_numbers: list[Any]) -> np.ndarray:
    """Merge the results of several sequences into the row order of their table, given each sequence's row numbers."""
    if len(results) == 1:
        return results[0]
    return np.concatenate(results)[np.argsort(np.concatenate(row_numbers))]
