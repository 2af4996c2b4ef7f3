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
    indices, twins = record.manifest.configurations, defaultdict(list)
    for index, configuration in enumerate(indices):
        # A large sweep stores no settings, so there each model may have a problem of its own.
        owner = None if "task.kind" in configuration.settings else configuration.model
        twins[owner, configuration.values.get(PROBLEM), configuration.kind, repr(_problem(configuration))].append(index)
    numbers: dict[Hashable, int] = {}
    groups = [0] * len(indices)
    for problem, indices in twins.items():
        scored_on = next(filter(None, (_scored_on(record, indices[index]) for index in indices)), problem)
        for index in indices:
            groups[index] = numbers.setdefault((scored_on, indices[index].values.get(PROBLEM)), len(numbers))
    return groups


def _problem(configuration: ConfigurationInfo) -> dict[str, Any]:
    """The settings that can move the scored rows or their targets."""
    return {
        key: value
        for key, value in (configuration.values | configuration.settings).items()
        if key.startswith(("data.", "task."))
    }


def _scored_on(record: StoredRun, configuration: ConfigurationInfo) -> Hashable:
    """None where the first trial has no outputs."""
    outputs = record.outputs(configuration, record.manifest.trials[0])
    if not outputs:
        return None
    digest = hashlib.sha256()
    for name in ("step", "target"):
        digest.update(np.ascontiguousarray(outputs[name], float).data)
    return configuration.kind, tuple(re.findall(r"horizon \d+", configuration.task)), digest.digest()


def differing_keys(groups: Sequence[Sequence[ConfigurationInfo]]) -> list[str]:
    """The settings of data and task that set groups apart: each has one value in a group, and not the same in all."""
    values: dict[str, list[set[str]]] = defaultdict(list)
    for group in groups:
        problems = [_problem(configuration) for configuration in group]
        for key in dict.fromkeys(key for problem in problems for key in problem):
            values[key].append({repr(problem[key]) for problem in problems if key in problem})
    return [key for key, sets in values.items() if max(map(len, sets)) == 1 and len(set().union(*sets)) > 1]


def additional_inputs(configuration: ConfigurationInfo, other: ConfigurationInfo) -> list[str]:
    """What `point` hears and `other` does not, as far as that is known."""
    ours, theirs = _inputs(configuration), _inputs(other)
    return [] if ours is None or theirs is None else [name for name in ours if name not in theirs]


def _inputs(configuration: ConfigurationInfo) -> Sequence[str] | None:
    if configuration.inputs is not None:
        return configuration.inputs
    # Older folders hold only the setting, which for a file is by default the target.
    settings = configuration.values | configuration.settings
    if given := settings.get("data.inputs"):
        return [given] if isinstance(given, str) else given
    return configuration.channels if settings.get("data.source") == "file" and configuration.kind == "predict" else None
