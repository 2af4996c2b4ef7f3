"""What `predict`, `generate` and `label` share: rows that pair a step's input with a later step's target."""

from typing import Any, Literal

import numpy as np

from esnrun.data.series import Series
from esnrun.errors import SettingError
from esnrun.network.signals import signal
from esnrun.settings import Whole
from esnrun.tasks.base import Task
from esnrun.tasks.encoding import Encoding
from esnrun.tasks.fitting import Demands
from esnrun.tasks.problem import Answers
from esnrun.tasks.rows import Rows
from esnrun.tasks.split import Split
from esnrun.tasks.split.borders import Amounts, Borders, at_ends, by_file, in_order, is_fraction, rows_of
from esnrun.tasks.split.by_step import row_counts, split_steps, usual_washouts
from esnrun.tasks.split.roles import pick
from esnrun.text import listed


class Stepwise(Task):
    washout: Whole | None = None
    """Rows at the start of each sequence that are neither fitted nor scored: by default a tenth of it, at most 100."""
    test_washout: Whole | Literal["auto"] | None = None
    """The washout of test and validation sequences, if not the same; `auto` is the default's tenth.
    A search over `washout` sets this, so that all candidates are scored on the same rows."""
    holdout: Literal["sequences", "ends"] = "sequences"
    """With several sequences, test on whole ones, or on the ends of all. With `ends`, `train`, `test` and
    `validation` count within each sequence, and a count in `test` alone takes its last rows."""

    @property
    def lead_in(self) -> int:
        """Unscored rows between training and test."""
        return 0

    def length(self, default_rows: int) -> int:
        return sum(self._wanted(default_rows)) + self.lead_in + self.reach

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
        counts = row_counts(series, self.reach)
        if not counts.any():
            problem = f"no sequence has more than {(series.stops - series.starts).max()} values"
            raise SettingError("data", f"{problem}, too few for a horizon of {self.reach}. Give longer sequences.")
        borders = self._borders(series, counts, default_rows)
        usual = usual_washouts(counts, borders, self.holdout == "ends" or series.test_starts is not None)
        washouts = usual if self.washout is None else np.full_like(usual, self.washout)
        unscored = washouts
        if self.test_washout is not None:
            unscored = usual if self.test_washout == "auto" else np.full_like(usual, self.test_washout)
        return self.looped(split_steps(series, self.reach, borders, washouts, unscored), unscored)

    def looped(self, split: Split, unscored: np.ndarray) -> Split:
        """The split with what feedback adds to it."""
        return split

    def _borders(self, series: Series, counts: np.ndarray, default_rows: int | None) -> Borders:
        amounts = Amounts(self.train, self.test, self.lead_in)
        if default_rows is not None:
            train = np.array(self._wanted(default_rows)[:1])
            return Borders(train, train, counts)
        if series.test_starts is not None:
            return by_file(counts, row_counts(series, self.reach, series.test_starts), amounts)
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

    def notes(self, series: Series, split: Split, encoding: Encoding, answers: Answers) -> list[str]:
        notes, names = super().notes(series, split, encoding, answers), np.array(series.ids)
        if len(names) < 2:
            return notes
        unusable = ~split.sequences_with(split.fitted | split.scored)
        unusable &= split.sequences_with(split.training | split.testing) | (row_counts(series, self.reach) == 0)
        if unusable.any():
            notes.append(f"Sequences with no row to fit or score are too short to count: {listed(names[unusable])}.")
        untested = ~split.sequences_with(split.scored) & ~unusable
        if self.holdout == "ends" and series.test_starts is None and untested.any():
            notes.append(f"Sequences with too few rows for a test only train: {listed(names[untested])}.")
        return notes

    def pose(self, series: Series, split: Split, demands: Demands) -> Rows:
        return Rows(**self.stepwise_fields(series, split, demands))

    def stepwise_fields(self, series: Series, split: Split, demands: Demands) -> dict[str, Any]:
        fields = self.common_fields(series, split, demands)
        encoding, answers = fields["encoding"], fields["answers"]
        if demands.squashed and (peak := np.abs(pick(answers.targets, answers.weights > 0)).max()) > 1:
            problem = f"tanh cannot reach the targets, which go to {peak:.3g}"
            raise SettingError("readout.activation", f"{problem}. Set task.scale to minmax, or remove it.")
        inputs = encoding.encode(series.select(encoding.inputs.names), series.starts)
        values, teacher = series.select(encoding.targets.names), None
        if split.leads is not None:
            teacher = split.heard(encoding.teacher(values, series.starts))
        if teacher is None and not (encoding.difference or set(series.targets) <= set(series.inputs)):
            values = np.empty((len(series), 0))  # nothing needs them, and a very long series needs the room
        whole = signal(split.heard(inputs), teacher, split.resets)._replace(forced=split.forced)
        return fields | {"signal": whole, "before": split.heard(values)}
