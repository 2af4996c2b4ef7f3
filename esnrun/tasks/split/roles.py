"""The split as one value, and the ways to read it. No other code does arithmetic on rows."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np


def mask_from_spans(size: int, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """A mask that is True from each start to its stop. The spans must not overlap."""
    edges, given = np.zeros(size + 1, np.int8), starts < stops
    edges[starts[given]] += 1
    edges[stops[given]] -= 1
    return np.cumsum(edges[:-1], dtype=np.int8).view(bool)


def select_rows(array: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """array[mask], without a copy where the mask is one run, which matters for very long series."""
    first, count = int(mask.argmax()), np.count_nonzero(mask)
    return array[first : first + count] if mask[first : first + count].all() else array[mask]


class Segment(NamedTuple):
    """Test rows of one sequence, which run without a break."""

    rows: slice
    sequence: int
    offset: int  # how many rows of its sequence come before it
    checkpoint: int | None  # it goes on from the state after so many training rows; None from rest
    warmup: int  # in a closed loop, so many first rows are not scored
    teacher_forced_rows: int  # and so many hear the teacher


@dataclass(frozen=True, eq=False)
class Split:
    """A row hears one step and predicts the step `reach` later; or, if `whole`, it is an entire sequence."""

    steps: int  # of the series
    sequences: np.ndarray  # the series' sequences, in the order of the rows
    starts: np.ndarray  # the first step of each of those
    row_starts: np.ndarray  # the first row of each, and last the number of rows
    horizon: int
    per_sequence: bool

    # For each row:
    resets: np.ndarray  # the network starts from rest
    training: np.ndarray  # it drives the network in training
    supervised: np.ndarray  # it does, and its target may be known by then
    testing: np.ndarray
    fittable: np.ndarray  # it is past the washout, and no gap spoils it
    scorable: np.ndarray  # the same, by the test's washout
    uses_interpolated: np.ndarray | None = None  # it hears an interpolated value

    washouts: tuple[int, int] = (0, 0)  # the least and the most, among the training sequences
    warmups: np.ndarray | None = None  # in a closed loop: how long each sequence is forced when it starts from rest

    def __len__(self) -> int:
        return int(self.row_starts[-1])

    @property
    def fitted(self) -> np.ndarray:
        return self.supervised & self.fittable

    @cached_property
    def scored(self) -> np.ndarray:
        scored = self.testing & self.scorable
        for stretch in self.test_segments if self.warmups is not None else ():
            scored[stretch.rows][: stretch.warmup] = False
        return scored

    @property
    def teacher_forced(self) -> np.ndarray:
        """The rows that hear the teacher, and not the network's last output."""
        forced = np.ones(len(self), bool)
        for stretch in self.test_segments:
            forced[stretch.rows][stretch.teacher_forced_rows :] = False
        return forced

    @cached_property
    def test_segments(self) -> list[Segment]:
        found, trained, counted = [], 0, 0
        for place, rows in self.runs(self.testing):
            trained, counted = trained + int(self.training[counted : rows.start].sum()), rows.start
            cold, length = self.resets[rows.start], rows.stop - rows.start
            lead, forced = 0, length
            if self.warmups is not None:
                lead = int(self.warmups[place]) if cold else 0
                forced = min(lead + 1, length)
                # An interpolated teacher would carry a later value into the whole free run.
                while (
                    self.uses_interpolated is not None
                    and forced < length
                    and self.uses_interpolated[rows.start + forced - 1]
                ):
                    forced += 1
            offset, handover = int(rows.start - self.row_starts[place]), None if cold else trained
            found.append(Segment(rows, int(self.sequences[place]), offset, handover, lead, forced))
        return found

    def runs(self, mask: np.ndarray) -> list[tuple[int, slice]]:
        """The mask's runs, cut where a sequence ends. Each comes after the place of its sequence in the split."""
        cuts = np.union1d(self.row_starts, np.flatnonzero(mask[1:] != mask[:-1]) + 1)
        starts, stops = cuts[:-1][mask[cuts[:-1]]], cuts[1:][mask[cuts[:-1]]]
        return list(zip(self._places(starts).tolist(), map(slice, starts.tolist(), stops.tolist()), strict=True))

    def embargo_before(self, testing: np.ndarray) -> np.ndarray:
        """The rows just before these, whose targets lie past the moment of the first forecast."""
        late = np.zeros(len(self), bool)
        for place, rows in self.runs(testing) if self.horizon > 1 else ():
            late[max(rows.start - self.horizon + 1, self.row_starts[place]) : rows.start] = True
        return late

    def at_input_step(self, by_step: np.ndarray) -> np.ndarray:
        """For each row, the value at the step that it hears; for a whole sequence, at its first."""
        return self._at(by_step, 0)

    def at_target_step(self, by_step: np.ndarray) -> np.ndarray:
        return self._at(by_step, self.horizon)

    def input_steps(self, rows: np.ndarray) -> np.ndarray:
        """From a mask of rows to one of steps."""
        if not self.per_sequence:
            return self._spread(rows, 0)
        ordered = np.sort(self.starts)
        stops = np.append(ordered[1:], self.steps)[np.searchsorted(ordered, self.starts)]
        return mask_from_spans(self.steps, self.starts[rows], stops[rows])

    @property
    def training_steps(self) -> np.ndarray:
        """The steps on which anything may be fitted, such as a scaling."""
        heard = self.input_steps(self.training & ~self.testing)
        return (heard | self._spread(self.supervised, self.horizon)) & ~self._spread(self.testing, self.horizon)

    def sequence_of(self, rows: np.ndarray) -> np.ndarray:
        return self.sequences[self._places(rows)]

    def sequences_with(self, rows: np.ndarray) -> np.ndarray:
        """For each sequence of the series, whether it has a row in this mask."""
        return np.isin(np.arange(len(self.sequences)), self.sequence_of(np.flatnonzero(rows)))

    def offset_of(self, rows: np.ndarray) -> np.ndarray:
        """How many rows of its sequence come before each."""
        return rows - self.row_starts[self._places(rows)]

    def target_step(self, rows: np.ndarray) -> np.ndarray:
        return self.starts[self._places(rows)] + self.offset_of(rows) + self.horizon

    def _places(self, rows: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.row_starts, rows, "right") - 1

    def _index(self, shift: int) -> slice | np.ndarray:
        if len(self.starts) == 1:  # a view, where an index would cost as much memory as the series
            return slice(shift, shift + len(self))
        return np.arange(len(self)) + np.repeat(self.starts - self.row_starts[:-1] + shift, np.diff(self.row_starts))

    def _at(self, by_step: np.ndarray, shift: int) -> np.ndarray:
        return by_step[self._index(shift)]

    def _spread(self, rows: np.ndarray, shift: int) -> np.ndarray:
        steps = np.zeros(self.steps, bool)
        steps[self._index(shift)] = rows
        return steps
