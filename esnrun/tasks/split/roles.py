"""`Split`, which gives each row its role, and converts between rows, steps and sequences."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np


def mask_from_spans(size: int, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """Return a mask of `size` entries that is True from each start up to its stop. The spans must not overlap."""
    nonempty = starts < stops
    edges = np.zeros(size + 1, np.int8)
    edges[starts[nonempty]] += 1
    edges[stops[nonempty]] -= 1
    return np.cumsum(edges[:-1], dtype=np.int8).view(bool)


def select_rows(array: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """Return `array[mask]`, as a view if the selected rows are contiguous, which saves memory on very long series."""
    first = int(mask.argmax())
    span = slice(first, first + np.count_nonzero(mask))
    if mask[span].all():
        return array[span]
    return array[mask]


class Segment(NamedTuple):
    """A test segment: consecutive test rows of one sequence, which the network runs without a reset."""

    rows: slice
    sequence: int
    """The index of its sequence in the series."""
    offset: int
    """The number of rows of that sequence before the segment."""
    checkpoint: int | None
    """The initial state is the state after this many training rows. None means the zero state."""
    warmup: int
    """In a closed loop, the number of first rows that are not scored."""
    teacher_forced_rows: int
    """The number of first rows that are teacher-forced. In an open loop, this is all of them."""


@dataclass(frozen=True, eq=False)
class Split:
    """The role of every row of a series: whether it is driven, fitted, tested or scored.

    A row pairs the input at one step with the target `horizon` steps later. If `per_sequence`, it is a whole sequence.
    """

    steps: int  # the length of the series
    sequences: np.ndarray  # the indices of the series' sequences, in the order in which their rows appear
    starts: np.ndarray  # the first step of each of those sequences
    row_starts: np.ndarray  # the first row of each of those sequences, and then the total number of rows
    horizon: int
    per_sequence: bool

    # Masks, with one entry for each row:
    resets: np.ndarray  # the network starts this row from the zero state
    training: np.ndarray  # the row drives the network during training
    supervised: np.ndarray  # a training row whose target training is allowed to see
    testing: np.ndarray  # the row is run during the test
    fittable: np.ndarray  # the row is past the washout, and relies on no imputed value
    scorable: np.ndarray  # the row is past the test's washout, and relies on no imputed value
    uses_interpolated: np.ndarray | None = None

    washouts: tuple[int, int] = (0, 0)  # the shortest and the longest washout among the training sequences
    warmups: np.ndarray | None = None  # only in a closed loop: each sequence's warm-up, if tested from the zero state

    def __len__(self) -> int:
        return int(self.row_starts[-1])

    @property
    def fitted(self) -> np.ndarray:
        """The mask of the rows that the readout is fitted on."""
        return self.supervised & self.fittable

    @cached_property
    def scored(self) -> np.ndarray:
        """The mask of the test rows that metrics are computed on, which leaves out washouts, warm-ups and gaps."""
        scored = self.testing & self.scorable
        if self.warmups is not None:
            for segment in self.test_segments:
                scored[segment.rows][: segment.warmup] = False
        return scored

    @property
    def teacher_forced(self) -> np.ndarray:
        """The mask of the rows whose feedback is the true target, and not the network's last output."""
        teacher_forced = np.ones(len(self), bool)
        for segment in self.test_segments:
            teacher_forced[segment.rows][segment.teacher_forced_rows :] = False
        return teacher_forced

    @cached_property
    def test_segments(self) -> list[Segment]:
        """The test as runs of consecutive rows of one sequence, each with its initial state and teacher forcing."""
        segments = []
        training_rows_before = 0
        previous_start = 0
        for position, rows in self.contiguous_spans(self.testing):
            training_rows_before += int(self.training[previous_start : rows.start].sum())
            previous_start = rows.start
            from_zero_state = self.resets[rows.start]
            warmup = 0
            if self.warmups is not None and from_zero_state:
                warmup = int(self.warmups[position])
            segment = Segment(
                rows=rows,
                sequence=int(self.sequences[position]),
                offset=int(rows.start - self.row_starts[position]),
                checkpoint=None if from_zero_state else training_rows_before,
                warmup=warmup,
                teacher_forced_rows=self._count_teacher_forced(rows, warmup),
            )
            segments.append(segment)
        return segments

    def _count_teacher_forced(self, rows: slice, warmup: int) -> int:
        """Return how many first rows of the consecutive test `rows` are teacher-forced.

        In an open loop that is all of them. In a closed loop it is `warmup` plus one, or more if the free run would
        otherwise start from an interpolated value.
        """
        length = rows.stop - rows.start
        if self.warmups is None:
            return length
        count = min(warmup + 1, length)
        if self.uses_interpolated is not None:
            # A free run that began from an interpolated teacher would carry a later value with it.
            while count < length and self.uses_interpolated[rows.start + count - 1]:
                count += 1
        return count

    def contiguous_spans(self, mask: np.ndarray) -> list[tuple[int, slice]]:
        """Cut a row mask into spans of consecutive rows that each lie within one sequence.

        Return (position, rows) for each span, where `position` is the index of its sequence in `self.sequences`.
        """
        changes = np.flatnonzero(mask[1:] != mask[:-1]) + 1
        cuts = np.union1d(self.row_starts, changes)
        selected = mask[cuts[:-1]]
        starts = cuts[:-1][selected]
        stops = cuts[1:][selected]
        spans = map(slice, starts.tolist(), stops.tolist())
        return list(zip(self._sequence_positions(starts).tolist(), spans, strict=True))

    def embargo_before(self, testing: np.ndarray) -> np.ndarray:
        """Return the mask of the rows just before the `testing` rows that must not be fitted.

        With a horizon above 1, their targets lie after the step from which the first test prediction is made.
        """
        embargoed = np.zeros(len(self), bool)
        if self.horizon > 1:
            for position, rows in self.contiguous_spans(testing):
                first = max(rows.start - self.horizon + 1, self.row_starts[position])
                embargoed[first : rows.start] = True
        return embargoed

    def at_input_step(self, by_step: np.ndarray) -> np.ndarray:
        """Return the entry of a per-step array at each row's input step. A whole sequence uses its first step."""
        return by_step[self._step_index(0)]

    def at_target_step(self, by_step: np.ndarray) -> np.ndarray:
        """Return the entry of a per-step array at each row's target step."""
        return by_step[self._step_index(self.horizon)]

    def input_steps(self, rows: np.ndarray) -> np.ndarray:
        """Convert a mask of rows to the mask of the steps that those rows take as input."""
        if not self.per_sequence:
            return self._step_mask(rows, 0)
        sorted_starts = np.sort(self.starts)
        sorted_stops = np.append(sorted_starts[1:], self.steps)
        stops = sorted_stops[np.searchsorted(sorted_starts, self.starts)]
        return mask_from_spans(self.steps, self.starts[rows], stops[rows])

    @property
    def training_steps(self) -> np.ndarray:
        """The mask of the steps that preprocessing, such as scaling, may be fitted on. It holds no test target."""
        steps = self.input_steps(self.training & ~self.testing)
        steps |= self._step_mask(self.supervised, self.horizon)
        return steps & ~self._step_mask(self.testing, self.horizon)

    def sequence_of(self, rows: np.ndarray) -> np.ndarray:
        """Return, for each row number, the index of its sequence in the series."""
        return self.sequences[self._sequence_positions(rows)]

    def sequences_with(self, rows: np.ndarray) -> np.ndarray:
        """Return, for each sequence of the series, whether it has a row in the mask `rows`."""
        return np.isin(np.arange(len(self.sequences)), self.sequence_of(np.flatnonzero(rows)))

    def offset_of(self, rows: np.ndarray) -> np.ndarray:
        """Return, for each row number, how many rows of the same sequence come before it."""
        return rows - self.row_starts[self._sequence_positions(rows)]

    def target_step(self, rows: np.ndarray) -> np.ndarray:
        """Return, for each row number, the step of the series at which its target lies."""
        return self.starts[self._sequence_positions(rows)] + self.offset_of(rows) + self.horizon

    def _sequence_positions(self, rows: np.ndarray) -> np.ndarray:
        """Return, for each row number, the position of its sequence in `self.sequences`."""
        return np.searchsorted(self.row_starts, rows, "right") - 1

    def _step_index(self, shift: int) -> slice | np.ndarray:
        """Return an index into a per-step array that selects, for each row, the step `shift` after its input."""
        if len(self.starts) == 1:  # a slice gives a view, where an index array would be as large as the series
            return slice(shift, shift + len(self))
        row_to_step = self.starts - self.row_starts[:-1] + shift
        return np.arange(len(self)) + np.repeat(row_to_step, np.diff(self.row_starts))

    def _step_mask(self, rows: np.ndarray, shift: int) -> np.ndarray:
        """Convert a mask of rows to the mask of the steps that lie `shift` after their inputs."""
        steps = np.zeros(self.steps, bool)
        steps[self._step_index(shift)] = rows
        return steps
