"""The split of a task in which each row is a whole sequence."""

import numpy as np

from esnrun.data.series import Series
from esnrun.errors import SettingError
from esnrun.tasks.split.boundaries import is_fraction, rows_of
from esnrun.tasks.split.roles import Split


def split_sequences(series: Series, groups: np.ndarray, train: float, test: float | None) -> Split:
    """Training, the test and every fold get their share of each of the `groups`, which are the classes."""
    everything, total = np.arange(len(groups)), len(groups)
    if series.test_starts is None:
        order = _interleaved(everything, groups)
        count = border = rows_of(train, total)
    else:
        border = int(np.sum(series.test_starts > series.starts))
        order = np.append(_interleaved(everything[:border], groups), _interleaved(everything[border:], groups))
        count = border if is_fraction(train) else int(train)
    if not 0 < count <= border < total:
        problem = f"takes {count} of the {total} sequences, and both training and test need some"
        raise SettingError("task.train", f"{problem}. Change it, or name the id column in data.sequence.")
    left = total - border
    wanted = rows_of(test, total) if test else left
    if not 0 < wanted <= left:
        raise SettingError("task.test", f"asks for {wanted} sequences, and {left} are left. Change it.")
    order[border : border + wanted].sort()
    training, all_rows = everything < count, np.ones(total, bool)
    return Split(
        steps=len(series),
        sequences=order,
        starts=series.starts[order],
        row_starts=np.arange(total + 1),
        horizon=0,
        per_sequence=True,
        resets=all_rows,
        training=training,
        supervised=training,
        testing=(everything >= border) & (everything < border + wanted),
        fittable=all_rows,
        scorable=all_rows,
    )


def _interleaved(sequences: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """In an order of which every stretch has its share of each group: files are often sorted by class."""
    place = np.empty(len(sequences))
    for group in np.unique(groups[sequences]):
        own = groups[sequences] == group
        place[own] = np.arange(own.sum()) / own.sum()
    return sequences[np.argsort(place, kind="stable")]
