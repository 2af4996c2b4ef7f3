"""What `predict` and `generate` share: rows that pair a step's input with a later step's target."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from esnrun.data.series import Series
from esnrun.errors import SettingError
from esnrun.kernels.layout import Signal
from esnrun.network.model import Network
from esnrun.network.signals import part, signal
from esnrun.settings import Whole
from esnrun.streams import Streams
from esnrun.tasks.base import Member, Problem, Scored, Task, rows_of
from esnrun.trainers.base import Fit
from esnrun.trainers.design import Design, Fold


class Stepwise(Task):
    washout: Whole | None = None
    """Rows at the start of each sequence that are neither fitted nor scored: by default a tenth, at most 100."""

    feeds_back: ClassVar[bool] = False

    @property
    def reach(self) -> int:
        """How many steps after its input a target lies."""
        return 1

    @property
    def lead_in(self) -> int:
        """Unscored rows between training and test."""
        return 0

    def problem(self, *fields: Any) -> "Rows":
        return Rows(*fields)

    def length(self, default_rows: int) -> int:
        return sum(self._wanted(default_rows)) + self.lead_in + self.reach

    def _wanted(self, total: int) -> tuple[int, int]:
        """Training and test rows of a generator. After a count, the test is a quarter as long."""
        train = rows_of(self.train, total)
        return train, rows_of(self.test, total) if self.test else total - train if self.train < 1 else -(-train // 4)

    def _split(self, series: Series, firsts: np.ndarray, total: int) -> tuple[int, int, int]:
        """Of recorded rows: where training stops, and where the test starts and stops."""
        if series.test_starts is not None:
            border = int(np.maximum(series.test_starts - series.starts - self.reach, 0).sum())
            train = rows_of(self.train, border) if self.train >= 1 else border
        else:
            border = train = rows_of(self.train, total)
            if self.train < 1 and len(firsts) > 1:  # a fraction takes whole sequences
                border = train = int(firsts[1:][np.abs(firsts[1:] - train).argmin()])
        left = total - border - self.lead_in
        if train > border or left < 1:
            problem = f"asks for {train} of the {border if train > border else total} rows"
            lead_in = f" after a warm-up of {self.lead_in}" if self.lead_in else ""
            raise SettingError("task.train", f"{problem}, which leaves none to test on{lead_in}. Lower it.")
        test = rows_of(self.test, total) if self.test else left
        if self.test and self.test < 1 and (self.train + self.test <= 1 + 1e-9):
            test = left if self.train + self.test > 1 - 1e-9 else min(test, left)
        if not 0 < test <= left:
            raise SettingError("task.test", f"asks for {test} rows, and {left} are left after training. Change it.")
        return train, border, border + self.lead_in + test

    def prepare(self, series: Series, default_rows: int | None, squashed: bool, fold: Fold | None) -> "Rows":
        counts = series.stops - series.starts - self.reach
        if counts.min() < 1:
            problem = f"a sequence has only {counts.min() + self.reach} values, too few for a horizon of {self.reach}."
            raise SettingError("data", f"{problem} Give longer sequences.")
        firsts = np.cumsum(counts) - counts
        if default_rows is None:
            train, start, stop = self._split(series, firsts, int(counts.sum()))
        else:
            train = start = self._wanted(default_rows)[0]
            stop = int(counts.sum())
        washout = min(100, min(train, int(counts.min())) // 10) if self.washout is None else self.washout

        # The step of each row's input. One sequence needs no index, which saves memory on very long series.
        now: Any = slice(0, stop)
        then: Any = slice(self.reach, self.reach + stop)
        if len(counts) > 1:
            now = (np.arange(counts.sum()) + np.repeat(series.starts - firsts, counts))[:stop]
            then = now + self.reach
        resets, weights = np.zeros(stop, bool), np.ones(stop)
        resets[firsts[firsts < stop]] = True
        for first in firsts:
            weights[first : first + washout] = 0
        targets = series.indices(series.targets)
        if series.filled is not None:
            weights[series.filled[then][:, targets].any(axis=1)] = 0
        if series.ahead is not None:  # an interpolated input may already hold the target
            weights[series.ahead[now]] = 0
        scored = weights > 0
        if series.weights is not None:
            weights *= series.weights[then]

        if fold:
            train, start, stop = (train if fold.around else fold.start), fold.start, fold.stop
            weights[start:stop] = 0
        if np.count_nonzero(weights[:train]) < 2:
            problem = f"is {washout}, which leaves fewer than 2 of the {train} training rows to fit"
            raise SettingError("task.washout", f"{problem}. Lower it, or raise task.train.")
        last = now.start + train if isinstance(now, slice) else now[train - 1] + 1
        encoding = self.encoding(series, self.inputs(series), slice(0, last + self.reach), squashed)
        inputs = encoding.encode(series.select(encoding.inputs.names), series.starts)
        truth = series.select(series.targets).copy()  # a view would keep the whole series alive
        scaled = encoding.targets.apply(truth)
        whole = signal(inputs[now], scaled[now] if self.feeds_back else None, resets)
        rows = self.problem(
            encoding, series.targets, len(targets) * self.feeds_back, train, stop - start,
            self, whole, scaled[then], truth[then], weights, scored, start, washout, fold is not None,
        )  # fmt: skip
        rows.check(squashed)
        return rows


@dataclass
class Rows(Problem):
    """Training takes the first rows; the test takes `test_rows` from `start`. True inputs are fed throughout."""

    task: Stepwise
    signal: Signal
    targets: np.ndarray
    truth: np.ndarray  # the targets in the data's own units
    weights: np.ndarray
    scored: np.ndarray
    start: int
    washout: int
    validating: bool

    @property
    def span(self) -> slice:
        return slice(self.start, self.start + self.test_rows)

    @cached_property
    def test_signal(self) -> Signal:
        return part(self.signal, self.span.start, self.span.stop)

    @cached_property
    def test_scored(self) -> np.ndarray:
        return self.scored[self.span]

    @cached_property
    def echoes(self) -> tuple[int, ...]:
        """For each target, the input that holds its last known value; empty where one has none."""
        encoding, names = self.encoding, self.encoding.inputs.names
        if encoding.components or encoding.squash or not set(self.channels) <= set(names):
            return ()
        return tuple(sum(encoding.lags[: names.index(name)]) for name in self.channels)

    def check(self, squashed: bool) -> None:
        targets, fitted = self.targets[: self.train_rows], self.weights[: self.train_rows, None] > 0
        low, high = targets.min(0, where=fitted, initial=np.inf), targets.max(0, where=fitted, initial=-np.inf)
        if not self.test_scored.any():
            raise SettingError("task.test", "leaves no row to score after the washout and gaps. Raise it.")
        for name, width in zip(self.channels, high - low, strict=True):
            if width == 0:
                self.notes.append(f"The target '{name}' is constant over the training rows: there is nothing to learn.")
        if squashed and (peak := max(high.max(), -low.min())) > 1:
            problem = f"tanh cannot reach the targets, which go to {peak:.3g}"
            raise SettingError("readout.activation", f"{problem}. Set task.scale to minmax, or remove it.")

    def describe(self) -> str:
        tested = np.count_nonzero(self.test_scored)
        return f"{self.train_rows} training rows (washout {self.washout}), {tested} test rows"

    def meta(self) -> dict[str, Any]:
        return {"horizon": self.task.reach, "washout": self.washout}

    def folds(self) -> tuple[Fold, ...]:
        return self.task.make_folds(self.weights[: self.train_rows])

    def design(self, network: Network, streams: Streams, noise: float, validates: bool) -> Design:
        rows, folds = self.train_rows, self.folds() if validates else ()
        lesson = part(self.signal, 0, rows), self.targets[:rows], self.weights[:rows]
        return Design(network, *lesson, streams, folds, noise, self.echoes)

    def member(self, design: Design, fit: Fit) -> Member:
        design = design.of(fit.network)
        if self.start > self.train_rows:  # the test is a file of its own
            return Member(design, fit, fit.network.reservoir.start())
        own = fit.state is not None and self.start == self.train_rows
        return Member(design, fit, fit.state if own and fit.state is not None else design.state(self.start))

    def train(self, members: list[Member]) -> Scored:
        rows = slice(0, self.train_rows)
        return self._score([m.design.outputs(m.network) for m in members], rows, self.weights[rows] > 0)

    def test(self, members: list[Member], disturbance: np.ndarray | None = None) -> Scored:
        found = []
        for member in members:
            if member.fit.adapt:
                lesson = self.test_signal, self.targets[self.span], self.test_scored.astype(float)
                found.append(member.fit.adapt(*lesson, member.state.copy()))
            else:
                found.append(member.network.run(self.test_signal, member.state.copy(), disturbance))
        return self._score(found, self.span, self.test_scored)

    def snapshots(self, members: list[Member]) -> dict[int, Scored]:
        """The test as earlier readouts of the trainer would have run it."""
        return {
            step: self.test([replace(member, fit=Fit(member.fit.snapshots[step])) for member in members])
            for step in members[0].fit.snapshots
        }

    def _score(self, found: list[np.ndarray], span: slice, counted: np.ndarray) -> Scored:
        steps = np.flatnonzero(counted)
        rows: Any = slice(steps[0], steps[-1] + 1) if steps[-1] - steps[0] + 1 == len(steps) else steps
        outputs = (np.mean(found, axis=0) if len(found) > 1 else found[0])[rows]
        steps = steps + span.start
        return Scored(steps, self.truth[span][rows], self.encoding.targets.undo(outputs, out=outputs))

    def out_of_range(self, outputs: np.ndarray) -> bool:
        """Not finite, or beyond the range of the targets by more than half its width."""
        truth = self.truth[: max(self.train_rows, self.span.stop)]
        low, high = truth.min(axis=0), truth.max(axis=0)
        slack = np.where(high > low, (high - low) / 2, np.maximum(np.abs(high), 1) / 2)
        return not ((outputs >= low - slack) & (outputs <= high + slack)).all()

    def diverged(self, test: Scored, members: list[Member]) -> bool:
        if members[0].network.activation == "tanh":  # stuck at ±1, which may lie within the range
            last, wanted = (np.abs(self.encoding.targets.apply(y[-10:])) for y in (test.outputs, test.targets))
            if ((last > 1 - 1e-6) & (wanted < 1 - 1e-3)).all(axis=0).any():
                return True
        return self.out_of_range(test.outputs)
