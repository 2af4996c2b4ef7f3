"""Which points are comparable: those scored on the same target values and rows, by one kind of task and horizon."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from esnrun.store.record import PROBLEM, ConfigurationInfo, StoredRun


def group_numbers(record: StoredRun) -> list[int]:
    """For each point, the number of its group. The first trial's stored targets decide."""
    points, twins = record.manifest.configurations, defaultdict(list)
    for index, point in enumerate(points):
        # A large sweep stores no settings, so there each model may have a problem of its own.
        owner = None if "task.kind" in point.settings else point.model
        twins[owner, point.values.get(PROBLEM), point.kind, repr(_problem(point))].append(index)
    numbers: dict[Hashable, int] = {}
    groups = [0] * len(points)
    for problem, indices in twins.items():
        scored_on = next(filter(None, (_scored_on(record, points[index]) for index in indices)), problem)
        for index in indices:
            groups[index] = numbers.setdefault((scored_on, points[index].values.get(PROBLEM)), len(numbers))
    return groups


def _problem(point: ConfigurationInfo) -> dict[str, Any]:
    """The settings that can move the scored rows or their targets."""
    return {key: value for key, value in (point.values | point.settings).items() if key.startswith(("data.", "task."))}


def _scored_on(record: StoredRun, point: ConfigurationInfo) -> Hashable:
    """None where the first trial has no outputs."""
    outputs = record.outputs(point, record.manifest.trials[0])
    if not outputs:
        return None
    digest = hashlib.sha256()
    for name in ("step", "target"):
        digest.update(np.ascontiguousarray(outputs[name], float).data)
    return point.kind, tuple(re.findall(r"horizon \d+", point.task)), digest.digest()


def differing_keys(groups: Sequence[Sequence[ConfigurationInfo]]) -> list[str]:
    """The settings of data and task that set groups apart: each has one value in a group, and not the same in all."""
    values: dict[str, list[set[str]]] = defaultdict(list)
    for group in groups:
        problems = [_problem(point) for point in group]
        for key in dict.fromkeys(key for problem in problems for key in problem):
            values[key].append({repr(problem[key]) for problem in problems if key in problem})
    return [key for key, sets in values.items() if max(map(len, sets)) == 1 and len(set().union(*sets)) > 1]


def further_inputs(point: ConfigurationInfo, other: ConfigurationInfo) -> list[str]:
    """What `point` hears and `other` does not, as far as that is known."""
    ours, theirs = _inputs(point), _inputs(other)
    return [] if ours is None or theirs is None else [name for name in ours if name not in theirs]


def _inputs(point: ConfigurationInfo) -> Sequence[str] | None:
    if point.inputs is not None:
        return point.inputs
    # Older folders hold only the setting, which for a file is by default the target.
    settings = point.values | point.settings
    if given := settings.get("data.inputs"):
        return [given] if isinstance(given, str) else given
    return point.channels if settings.get("data.source") == "file" and point.kind == "predict" else None
