"""What `predict`, `generate` and `label` share: rows that pair a step's input with a later step's target."""

import math
from typing import Literal

import numpy as np

from esnrun.data.series import Series
from esnrun.errors import SettingError
from esnrun.settings import NonNegativeInt
from esnrun.tasks.base import Task
from esnrun.tasks.dataset import Dataset, Targets
from esnrun.tasks.encoding import Encoding
from esnrun.tasks.fit_encoding import EncodingNeeds
from esnrun.tasks.split import Split
from esnrun.tasks.split.boundaries import (
    Boundaries,
    SplitSizes,
    boundaries_at_ends,
    boundaries_by_file,
    boundaries_in_order,
    is_fraction,
    size_in_rows,
)
from esnrun.tasks.split.by_step import default_washouts, row_counts, split_steps
from esnrun.tasks.split.roles import select_rows
from esnrun.tasks.step_dataset import StepDataset
from esnrun.text import quote_names


class StepTask(Task):
    """The base of the task kinds that give an output at every step."""

    washout: NonNegativeInt | None = None
    """Rows at the start of each sequence that are neither fitted nor scored: by default a tenth of it, at most 100."""
    test_washout: NonNegativeInt | Literal["auto"] | None = None
    """The washout of test and validation sequences, if it differs from `washout`; `auto` is a tenth, at most 100.
    A search over `washout` sets this, so that all candidates are scored on the same rows."""
    holdout: Literal["sequences", "ends"] = "sequences"
    """With several sequences, test on whole ones, or on the ends of all. With `ends`, `train`, `test` and
    `validation` count within each sequence, and a count in `test` alone takes its last rows."""

    def series_length(self, default_rows: int) -> int:
        train_rows, test_rows = self._generated_rows(default_rows)
        return train_rows + self.warmup_rows + test_rows + self.steps_ahead

    def split(self, series: Series, default_rows: int | None) -> Split:
        split, _ = self.open_loop_split(series, default_rows)
        return split

    def open_loop_split(self, series: Series, default_rows: int | None) -> tuple[Split, np.ndarray]:
        """Split a series as if there were no feedback. Return the split, and the test washout of each sequence.

        For a synthetic series, fractions are taken of `default_rows`, the source's default length. Otherwise it is
        None.
        """
        counts = row_counts(series, self.steps_ahead)
        if not counts.any():
            cause = f"no sequence has more than {(series.stops - series.starts).max()} values"
            raise SettingError("data", f"{cause}, too few for a horizon of {self.steps_ahead}. Give longer sequences.")
        boundaries = self._boundaries(series, counts, default_rows)
        tests_on_ends = self.holdout == "ends" or series.test_starts is not None
        defaults = default_washouts(counts, boundaries, exclude_test_rows=tests_on_ends)
        washouts = defaults if self.washout is None else np.full_like(defaults, self.washout)
        if self.test_washout is None:
            test_washouts = washouts
        elif self.test_washout == "auto":
            test_washouts = defaults
        else:
            test_washouts = np.full_like(defaults, self.test_washout)
        return split_steps(series, self.steps_ahead, boundaries, washouts, test_washouts), test_washouts

    def make_dataset(self, series: Series, split: Split, needs: EncodingNeeds) -> Dataset:
        """Return the series as the network's inputs and targets. Raise a SettingError if tanh cannot reach the targets.

        That check applies only if `needs` says that the readout's activation is tanh.
        """
        dataset = super().make_dataset(series, split, needs)
        if needs.tanh_readout:
            peak = np.abs(select_rows(dataset.targets.encoded, dataset.targets.weights > 0)).max()
            if peak > 1:
                cause = f"tanh cannot reach the targets, which go to {peak:.3g}"
                raise SettingError("readout.activation", f"{cause}. Set task.scale to minmax, or remove it.")
        return dataset

    def check_split(self, split: Split, weights: np.ndarray) -> None:
        if np.count_nonzero(weights) < 2:
            if self.train == 1 and not is_fraction(self.train):
                remedy = "Raise it, or write a fraction: 1.0 is a whole training file."
                raise SettingError("task.train", f"is a count of one row, which is too few to fit. {remedy}")
            cause = f"is {max(split.washouts)}, which leaves fewer than 2 of the {split.training.sum()} training rows"
            raise SettingError("task.washout", f"{cause} to fit. Lower it, or raise task.train.")
        if not split.scored.any():
            cause = f"leaves none of its {split.testing.sum()} rows to score after the washout and gaps"
            raise SettingError("task.test", f"{cause}. Raise it, or lower task.washout.")

    def data_notes(self, series: Series, split: Split, encoding: Encoding, targets: Targets) -> list[str]:
        """Return warnings about the data, including the names of sequences too short to be used or to be tested."""
        notes = super().data_notes(series, split, encoding, targets)
        ids = np.array(series.ids)
        if len(ids) < 2:
            return notes
        in_split = split.sequences_with(split.training | split.testing)
        has_no_rows = row_counts(series, self.steps_ahead) == 0
        unusable = ~split.sequences_with(split.fitted | split.scored) & (in_split | has_no_rows)
        if unusable.any():
            notes.append(f"Sequences with no row to fit or score are too short to count: {quote_names(ids[unusable])}.")
        untested = ~split.sequences_with(split.scored) & ~unusable
        if self.holdout == "ends" and series.test_starts is None and untested.any():
            notes.append(f"Sequences with too few rows for a test only train: {quote_names(ids[untested])}.")
        return notes

    def new_dataset(self, series: Series, split: Split, encoding: Encoding, targets: Targets) -> StepDataset:
        return StepDataset(series, split, encoding, targets, self.fold_settings)

    def _generated_rows(self, default_rows: int) -> tuple[int, int]:
        """Return the numbers of training and test rows of a generated series, with fractions taken of `default_rows`.

        If `task.train` is a count and `task.test` is not set, the test is a quarter as long as training.
        """
        train_rows = size_in_rows(self.train, default_rows)
        if self.test:
            return train_rows, size_in_rows(self.test, default_rows)
        if not is_fraction(self.train):
            return train_rows, math.ceil(train_rows / 4)
        if train_rows == default_rows:
            raise SettingError("task.train", "leaves no rows to test on. Lower it, or give task.test a count.")
        return train_rows, default_rows - train_rows

    def _boundaries(self, series: Series, counts: np.ndarray, default_rows: int | None) -> Boundaries:
        """Return where training ends and the test lies in each sequence, given their numbers of rows, `counts`.

        `default_rows` is the default length of a synthetic series, and None for recorded data.
        """
        if default_rows is not None:  # a generated series was made just long enough
            train_rows, _ = self._generated_rows(default_rows)
            train_stop = np.array([train_rows])
            return Boundaries(train_stop, train_stop, counts)
        sizes = SplitSizes(self.train, self.test, self.warmup_rows)
        if series.test_starts is not None:
            return boundaries_by_file(counts, row_counts(series, self.steps_ahead, series.test_starts), sizes)
        if self.holdout == "ends":
            return boundaries_at_ends(counts, sizes)
        return boundaries_in_order(counts, sizes)
