"""Classification of whole sequences from their averaged states (guide, section 27.4.7)."""

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from esnrun.data.series import Series
from esnrun.errors import SettingError, suggest
from esnrun.network.model import Network
from esnrun.network.signals import signal
from esnrun.settings import Count, NonNegative
from esnrun.streams import Streams
from esnrun.tasks.base import Member, Problem, Scored, Task, rows_of
from esnrun.trainers.base import Fit
from esnrun.trainers.design import Design, Fold, Table


def pool(network: Network, sequences: list[np.ndarray], intervals: int) -> np.ndarray:
    """For each sequence, z averaged over equal intervals and joined. A step on a border counts in both."""
    pooled = np.empty((len(sequences), intervals * network.width))
    for row, inputs in zip(pooled, sequences, strict=True):
        borders = np.linspace(0, len(inputs), intervals + 1)[:, None]
        shares = np.diff(np.clip(borders - np.arange(len(inputs)), 0, 1), axis=0) * intervals / len(inputs)
        row[:] = (shares @ network.drive(signal(inputs), network.reservoir.start())).ravel()
    return pooled


def _interleaved(sequences: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """In an order of which every stretch has its share of each class: files are often sorted by class."""
    place = np.empty(len(sequences))
    for label in np.unique(labels[sequences]):
        own = labels[sequences] == label
        place[own] = np.arange(own.sum()) / own.sum()
    return sequences[np.argsort(place, kind="stable")]


class Classify(Task):
    """Give each sequence one class: argmax W_out [Σ1 z; ...; Σk z], from z averaged over k intervals."""

    kind: str = "classify"
    intervals: Annotated[Count, Field(le=100)] = 3
    """How many equal parts of each sequence are averaged apart."""
    class_weights: Literal["equal", "balanced"] | dict[str, NonNegative] = "equal"
    """How much a sequence counts in training: `balanced` makes up for rare classes; or numbers by class."""

    metrics: ClassVar[tuple[str, ...]] = ("train_accuracy", "accuracy", "misclassified", "test_brier")
    headline: ClassVar[str] = "accuracy"
    ignores: ClassVar[frozenset[str]] = frozenset(
        {"reservoir.feedback_scaling", "reservoir.noise", "readout.activation", "trainer.retrain", "trainer.relearn"}
    )

    def prepare(self, series: Series, default_rows: int | None, squashed: bool, fold: Fold | None) -> "Sequences":
        names = [series.classes[int(code)] for code in series.values[series.starts, 0]]
        labels = np.unique(names, return_inverse=True)[1]
        train, test = self._split(series, labels)
        classes = tuple(sorted(set(names)))
        if len(set(labels[train])) < 2:
            raise SettingError("data.target", "gives the training sequences fewer than two classes. Check it.")
        weights = self._weights(classes, labels[train])
        if fold:
            fitted = np.array([fold.fits(row) for row in range(len(train))])
            train, test, weights = train[fitted], train[fold.start : fold.stop], weights[fitted]
        chosen = np.zeros(len(labels), bool)
        chosen[train] = True
        encoding = self.encoding(series, series.inputs, np.repeat(chosen, series.stops - series.starts), False)
        inputs = encoding.encode(series.select(series.inputs), series.starts)
        sequences = np.split(inputs, series.starts[1:])
        return Sequences(encoding, classes, 0, len(train), len(test), self, sequences, labels, train, test, weights)

    def _split(self, series: Series, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        everything = np.arange(len(labels))
        if series.test_starts is None:
            order = _interleaved(everything, labels)
            count = border = rows_of(self.train, len(labels))
        else:
            border = int(np.sum(series.test_starts > series.starts))
            order = np.append(_interleaved(everything[:border], labels), everything[border:])
            count = int(self.train) if self.train >= 1 else border
        if not 0 < count <= border < len(labels):
            problem = f"takes {count} of the {len(labels)} sequences, and both training and test need some"
            raise SettingError("task.train", f"{problem}. Change it, or name the id column in data.sequence.")
        left = len(labels) - border
        wanted = rows_of(self.test, len(labels)) if self.test else left
        if not 0 < wanted <= left:
            raise SettingError("task.test", f"asks for {wanted} sequences, and {left} are left. Change it.")
        return order[:count], np.sort(order[border : border + wanted])

    def _weights(self, classes: tuple[str, ...], labels: np.ndarray) -> np.ndarray:
        if isinstance(self.class_weights, dict):
            for name in self.class_weights:
                if name not in classes:
                    raise SettingError("task.class_weights", f"there is no class '{name}'. {suggest(name, classes)}")
            return np.array([self.class_weights.get(name, 1.0) for name in classes])[labels]
        if self.class_weights == "balanced":
            return len(labels) / len(set(labels)) / np.bincount(labels)[labels]
        return np.ones(len(labels))


@dataclass
class Sequences(Problem):
    """Outputs are scores, one for each class; targets are 1 for the true class and 0 for the others."""

    task: Classify
    inputs: list[np.ndarray]
    labels: np.ndarray
    training: np.ndarray
    testing: np.ndarray
    weights: np.ndarray

    def describe(self) -> str:
        return f"{self.train_rows} training and {self.test_rows} test sequences, {len(self.channels)} classes"

    def meta(self) -> dict[str, Any]:
        return {"classes": self.channels, "intervals": self.task.intervals}

    def folds(self) -> tuple[Fold, ...]:
        return self.task.make_folds(self.weights)

    def design(self, network: Network, streams: Streams, noise: float, validates: bool) -> Design:
        # Only the diagnostics use the signal: all training sequences, end to end.
        steps = [self.inputs[i] for i in self.training]
        resets = np.concatenate([np.arange(len(inputs)) == 0 for inputs in steps])
        lesson = signal(np.concatenate(steps), None, resets), self._targets(self.training), self.weights
        folds = self.folds() if validates else ()
        return Table(network, *lesson, streams, folds, features=self._pool(network, self.training))

    def member(self, design: Design, fit: Fit) -> Member:
        return Member(design, fit, fit.network.reservoir.start())

    def train(self, members: list[Member]) -> Scored:
        scores = np.mean([member.design.outputs(member.network) for member in members], axis=0)
        return Scored(self.training, self._targets(self.training), scores)

    def test(self, members: list[Member]) -> Scored:
        scores = np.mean([self._pool(m.network, self.testing) @ m.network.w_out.T for m in members], axis=0)
        return Scored(self.testing, self._targets(self.testing), scores)

    def diverged(self, test: Scored, members: list[Member]) -> bool:
        return not np.isfinite(test.outputs).all()

    def _targets(self, sequences: np.ndarray) -> np.ndarray:
        return np.eye(len(self.channels))[self.labels[sequences]]

    def _pool(self, network: Network, sequences: np.ndarray) -> np.ndarray:
        return pool(network, [self.inputs[i] for i in sequences], self.task.intervals)
