"""Groups of comparable configurations: those with the same task kind, horizon, test rows and target values."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from esnrun.store.record import PROBLEM, ConfigurationInfo, StoredRun


def group_numbers(record: StoredRun) -> list[int]:
    """Return a number for each configuration, which is equal for configurations whose scores are comparable.

    Those have the same benchmark problem, task kind, horizon, test steps and targets, judged by the first trial.
    """
    configurations = record.manifest.configurations
    by_settings = defaultdict(list)
    for index, configuration in enumerate(configurations):
        # A large sweep stores no settings, so there each model may have its own data and task.
        model = None if "task.kind" in configuration.settings else configuration.model
        settings = repr(_data_and_task_settings(configuration))
        by_settings[model, configuration.values.get(PROBLEM), configuration.kind, settings].append(index)
    numbers: dict[Hashable, int] = {}
    groups = [0] * len(configurations)
    for settings_key, indices in by_settings.items():
        fingerprints = (_target_fingerprint(record, configurations[index]) for index in indices)
        fingerprint = next(filter(None, fingerprints), settings_key)
        for index in indices:
            problem = configurations[index].values.get(PROBLEM)
            groups[index] = numbers.setdefault((fingerprint, problem), len(numbers))
    return groups


def _data_and_task_settings(configuration: ConfigurationInfo) -> dict[str, Any]:
    """Return a configuration's `data` and `task` settings, which can change its test rows or targets."""
    return {
        key: value
        for key, value in (configuration.values | configuration.settings).items()
        if key.startswith(("data.", "task."))
    }


def _target_fingerprint(record: StoredRun, configuration: ConfigurationInfo) -> Hashable:
    """Return a fingerprint of what a configuration is scored on, or None if its first trial has no outputs.

    It consists of the task kind, the horizon, and a hash of the test steps and their targets.
    """
    outputs = record.outputs(configuration, record.manifest.trials[0])
    if not outputs:
        return None
    digest = hashlib.sha256()
    for name in ("step", "target"):
        digest.update(np.ascontiguousarray(outputs[name], float).data)
    return configuration.kind, tuple(re.findall(r"horizon \d+", configuration.task)), digest.digest()


def differing_keys(groups: Sequence[Sequence[ConfigurationInfo]]) -> list[str]:
    """Return the `data` and `task` config keys that are constant within each group but differ between groups.

    Each of `groups` holds configurations with the same targets, so these keys tell the user why the targets differ.
    """
    values_by_group: dict[str, list[set[str]]] = defaultdict(list)
    for group in groups:
        group_values = defaultdict(set)
        for configuration in group:
            for key, value in _data_and_task_settings(configuration).items():
                group_values[key].add(repr(value))
        for key, values in group_values.items():
            values_by_group[key].append(values)
    return [key for key, sets in values_by_group.items() if max(map(len, sets)) == 1 and len(set().union(*sets)) > 1]


def additional_inputs(configuration: ConfigurationInfo, other: ConfigurationInfo) -> list[str]:
    """Return the inputs that `configuration` has and `other` lacks. The list is empty if either's are unknown."""
    inputs = _input_names(configuration)
    other_inputs = _input_names(other)
    if inputs is None or other_inputs is None:
        return []
    return [name for name in inputs if name not in other_inputs]


def _input_names(configuration: ConfigurationInfo) -> Sequence[str] | None:
    """Return the names of a configuration's inputs, or None if the stored run does not record them."""
    if configuration.inputs is not None:
        return configuration.inputs
    # Older folders hold only the setting, which for a file is by default the target.
    settings = configuration.values | configuration.settings
    if given := settings.get("data.inputs"):
        return [given] if isinstance(given, str) else given
    return configuration.channels if settings.get("data.source") == "file" and configuration.kind == "predict" else None
