"""The reference, part 1: from raw tables to sequences of steps, as docs/reference/data-files.md describes.

The parts are, in order: steps.py, rows.py, encoded.py, units.py, trial.py and scores.py. A config is a plain dict.
The drawn tables call their id column `id`, their time column `t` and their column of weights `w`.
"""

import math
from dataclasses import dataclass, field

CLASS_TASKS = ("classify", "label")
SEQUENCE_TASKS = ("classify", "regress")


class ImpossibleError(Exception):
    """The documentation allows no trial on this data with this config."""


def require(condition, reason):
    """Raise an ImpossibleError unless the condition holds."""
    if not condition:
        raise ImpossibleError(reason)


def missing(value):
    """Return whether a cell is empty, that is, None or NaN."""
    return value is None or value != value


@dataclass
class Step:
    """One point in time of one sequence."""

    values: dict  # by column
    source: tuple | None  # the table and row that it was read from; None if it was inserted for a missing time stamp
    time: int | None  # in steps
    from_test_file: bool
    filled: set = field(default_factory=set)  # the columns whose values were imputed
    interpolated: bool = False
    raw: dict = field(default_factory=dict)  # the values before any transform


def columns_of(config):
    """Return the names of the targets, of all inputs, and of the inputs that are known in advance."""
    data = config["data"]
    known = data.get("known", [])
    inputs = list(dict.fromkeys(data.get("inputs", data["target"]) + known))
    return data["target"], inputs, known


def sequences_of(tables, config):
    """Return the data as a list of (id, steps). `tables` holds the training table, and then any test table."""
    data = config["data"]
    targets, inputs, _ = columns_of(config)
    weights = [data["weights"]] if "weights" in data else []
    columns = list(dict.fromkeys(targets + inputs + weights))
    files = [_steps_by_id(table, number, columns) for number, table in enumerate(tables)]
    if len(files) == 2 and config["task"]["kind"] not in SEQUENCE_TASKS and _test_continues_training(*files, data):
        for name, steps in files.pop().items():
            files[0][name] = files[0].get(name, []) + steps
    sequences = []
    for file in files:
        complete = {name: _without_gaps(steps, columns, config) for name, steps in file.items()}
        require(any(complete.values()), "a file has no usable row")
        sequences += [(name, steps) for name, steps in complete.items() if steps]
    _apply_transform([step for _, steps in sequences for step in steps], config)
    return sequences


def _steps_by_id(table, table_number, columns):
    """Group a table's rows into lists of steps by their id, each in the order of time."""
    sequences = {}
    for index, row in enumerate(table.to_dict("records")):
        values = {name: row[name] for name in columns}
        step = Step(values, (table_number, index), row.get("t"), from_test_file=table_number == 1)
        sequences.setdefault(row.get("id"), []).append(step)
    for steps in sequences.values():
        steps.sort(key=lambda step: step.time or 0)
    return sequences


def _test_continues_training(train, test, data):
    """Return whether the test file continues the training file, by `data.test_follows` or else by the time stamps."""
    shared_ids = [name for name in test if name in train]
    if "test_follows" in data:
        require(shared_ids or not data["test_follows"], "nothing to follow")
        return data["test_follows"]
    if not shared_ids or "time" not in data:
        return False
    return all(test[name][0].time == train[name][-1].time + 1 for name in shared_ids)


def _without_gaps(steps, columns, config):
    """Return one sequence with its gaps imputed or dropped, as `data.gaps` asks."""
    data = config["data"]
    policy = data.get("gaps", "error")
    targets, _, known = columns_of(config)
    regular = steps[:1]
    for step in steps[1:]:
        while "time" in data and policy != "drop" and regular[-1].time + 1 < step.time:
            require(policy != "error", "a time stamp is missing")
            regular.append(Step(dict.fromkeys(columns), None, regular[-1].time + 1, regular[-1].from_test_file))
        regular.append(step)
    while known and regular and all(missing(regular[-1].values[name]) for name in targets):
        regular.pop()  # last rows without a target are the future, and no gap
    for step in regular:
        step.filled = {name for name in columns if missing(step.values[name])}
        require(policy != "error" or not step.filled, "a gap")
    if policy == "drop":
        return [step for step in regular if not step.filled]

    class_columns = targets if config["task"]["kind"] in CLASS_TASKS else []
    always_held = (*class_columns, data.get("weights"))
    for name in columns:
        _impute(regular, name, interpolate=policy == "interpolate" and name not in always_held)
    return [step for step in regular if not any(missing(value) for value in step.values.values())]


def _impute(steps, column, interpolate):
    """Fill a column's gaps in place, by holding the last value or by linear interpolation. Leading gaps remain."""
    observed = [index for index, step in enumerate(steps) if column not in step.filled]
    for index, step in enumerate(steps):
        if column in step.filled and observed and observed[0] < index:
            before = max(other for other in observed if other < index)
            last_value = steps[before].values[column]
            step.values[column] = last_value
            if interpolate and observed[-1] > index:
                after = min(other for other in observed if other > index)
                change = steps[after].values[column] - last_value
                step.values[column] = last_value + (index - before) / (after - before) * change
                step.interpolated = True


def _apply_transform(steps, config):
    """Apply `data.transform` to the numeric columns in place, and keep the original values in `raw`."""
    for step in steps:
        step.raw = dict(step.values)
    transform = config["data"].get("transform")
    if not transform:
        return
    targets, inputs, _ = columns_of(config)
    numeric = inputs if config["task"]["kind"] in CLASS_TASKS else set(targets + inputs)
    for name in numeric:
        low = min(step.raw[name] for step in steps)
        high = max(step.raw[name] for step in steps)
        for step in steps:
            if transform == "tanh_shift":
                step.values[name] = math.tanh(step.raw[name] - 1)
            else:
                step.values[name] = (step.raw[name] - low) / (high - low or 1)
