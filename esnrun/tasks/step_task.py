"""What `predict`, `generate` and `label` share: rows that pair a step's input with a later step's target."""

from typing import Any, Literal

import numpy as np

from esnrun.data.series import Series
from esnrun.errors import SettingError
from esnrun.network.signals import make_signal
from esnrun.settings import NonNegativeInt
from esnrun.tasks.base import Task
from esnrun.tasks.dataset import Targets
from esnrun.tasks.encoding import Encoding
from esnrun.tasks.fit_encoding import EncodingNeeds
from esnrun.tasks.split import Split
from esnrun.tasks.split.boundaries import Boundaries, SplitSizes, at_ends, by_file, in_order, is_fraction, rows_of
from esnrun.tasks.split.by_step import row_counts, split_steps, usual_washouts
from esnrun.tasks.split.roles import select_rows
from esnrun.tasks.step_dataset import StepDataset
from esnrun.text import quote_names


class StepTask(Task):
    washout: NonNegativeInt | None = None
    """Rows at the start of each sequence that are neither fitted nor scored: by default a tenth of it, at most 100."""
    test_washout: NonNegativeInt | Literal["auto"] | None = None
    """The washout of test and validation sequences, if not the same; `auto` is the default's tenth.
    A search over `washout` sets this, so that all candidates are scored on the same rows."""
    holdout: Literal["sequences", "ends"] = "sequences"
    """With several sequences, test on whole ones, or on the ends of all. With `ends`, `train`, `test` and
    `validation` count within each sequence, and a count in `test` alone takes its last rows."""

    @property
    def warmup_rows(self) -> int:
        """Unscored rows between training and test."""
        return 0

    def length(self, default_rows: int) -> int:
        return sum(self._wanted(default_rows)) + self.warmup_rows + self.steps_ahead

    def _wanted(self, total: int) -> tuple[int, int]:
        """Training and test rows of a generator. After a count, the test is a quarter as long."""
        train = rows_of(self.train, total)
        if self.test:
            return train, rows_of(self.test, total)
        if not is_fraction(self.train):
            return train, -(-train // 4)
        if train == total:
            raise SettingError("task.train", "leaves no rows to test on. Lower it, or give task.test a count.")
        return train, total - train

    def split(self, series: Series, default_rows: int | None) -> Split:
        counts = row_counts(series, self.steps_ahead)
        if not counts.any():
            problem = f"no sequence has more than {(series.stops - series.starts).max()} values"
            raise SettingError(
                "data", f"{problem}, too few for a horizon of {self.steps_ahead}. Give longer sequences."
            )
        borders = self._borders(series, counts, default_rows)
        usual = usual_washouts(counts, borders, self.holdout == "ends" or series.test_starts is not None)
        washouts = usual if self.washout is None else np.full_like(usual, self.washout)
        unscored = washouts
        if self.test_washout is not None:
            unscored = usual if self.test_washout == "auto" else np.full_like(usual, self.test_washout)
        return self.add_feedback(split_steps(series, self.steps_ahead, borders, washouts, unscored), unscored)

    def add_feedback(self, split: Split, unscored: np.ndarray) -> Split:
        """The split with what feedback adds to it."""
        return split

    def _borders(self, series: Series, counts: np.ndarray, default_rows: int | None) -> Boundaries:
        amounts = SplitSizes(self.train, self.test, self.warmup_rows)
        if default_rows is not None:
            train = np.array(self._wanted(default_rows)[:1])
            return Boundaries(train, train, counts)
        if series.test_starts is not None:
            return by_file(counts, row_counts(series, self.steps_ahead, series.test_starts), amounts)
        return at_ends(counts, amounts) if self.holdout == "ends" else in_order(counts, amounts)

    def check(self, split: Split, weights: np.ndarray) -> None:
        if self.train == 1 and not is_fraction(self.train) and np.count_nonzero(weights) < 2:
            problem = "is a count of one row, which is too few to fit"
            raise SettingError("task.train", f"{problem}. Raise it, or write a fraction: 1.0 is a whole training file.")
        if np.count_nonzero(weights) < 2:
            problem = f"is {split.washouts[1]}, which leaves fewer than 2 of the {split.training.sum()} training rows"
            raise SettingError("task.washout", f"{problem} to fit. Lower it, or raise task.train.")
        if not split.scored.any():
            problem = f"leaves none of its {split.testing.sum()} rows to score after the washout and gaps"
            raise SettingError("task.test", f"{problem}. Raise it, or lower task.washout.")

    def notes(self, series: Series, split: Split, encoding: Encoding, answers: Targets) -> list[str]:
        notes, names = super().notes(series, split, encoding, answers), np.array(series.ids)
        if len(names) < 2:
            return notes
        unusable = ~split.sequences_with(split.fitted | split.scored)
        unusable &= split.sequences_with(split.training | split.testing) | (row_counts(series, self.steps_ahead) == 0)
        if unusable.any():
            notes.append(
                f"Sequences with no row to fit or score are too short to count: {quote_names(names[unusable])}."
            )
        untested = ~split.sequences_with(split.scored) & ~unusable
        if self.holdout == "ends" and series.test_starts is None and untested.any():
            notes.append(f"Sequences with too few rows for a test only train: {quote_names(names[untested])}.")
        return notes

    def make_dataset(self, series: Series, split: Split, demands: EncodingNeeds) -> StepDataset:
        return StepDataset(**self.stepwise_fields(series, split, demands))

    def stepwise_fields(self, series: Series, split: Split, demands: EncodingNeeds) -> dict[str, Any]:
        fields = self.common_fields(series, split, demands)
        encoding, answers = fields["encoding"], fields["targets"]
        if demands.tanh_readout and (peak := np.abs(select_rows(answers.encoded, answers.weights > 0)).max()) > 1:
            problem = f"tanh cannot reach the targets, which go to {peak:.3g}"
            raise SettingError("readout.activation", f"{problem}. Set task.scale to minmax, or remove it.")
        inputs = encoding.encode(series.select(encoding.inputs.names), series.starts)
        values, teacher = series.select(encoding.targets.names), None
        if split.warmups is not None:
            teacher = split.at_input_step(encoding.teacher(values, series.starts))
        if teacher is None and not (encoding.difference or set(series.targets) <= set(series.inputs)):
            values = np.empty((len(series), 0))  # nothing needs them, and a very long series needs the room
        whole = make_signal(split.at_input_step(inputs), teacher, split.resets)._replace(
            teacher_forced=split.teacher_forced
        )
        return fields | {"signal": whole, "last_values": split.at_input_step(values)}
