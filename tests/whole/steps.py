"""The reference, part 1: from raw tables to sequences of steps, as docs/your-data.md says."""

import math
from dataclasses import dataclass, field


class ImpossibleError(Exception):
    """The docs allow no trial on this data with this config."""


def require(condition, reason):
    if not condition:
        raise ImpossibleError(reason)


def missing(value):
    return value is None or value != value


@dataclass
class Step:
    values: dict
    source: tuple | None  # the table and row that it was read from
    time: int | None  # in steps
    tested: bool  # it comes from the test file
    filled: set = field(default_factory=set)
    interpolated: bool = False
    raw: dict = field(default_factory=dict)  # before any transform


def columns_of(config):
    """Targets, inputs and known inputs."""
    data = config["data"]
    known = data.get("known", [])
    inputs = list(dict.fromkeys(data.get("inputs", data["target"]) + known))
    return data["target"], inputs, known


def sequences_of(tables, config):
    """A list of (id, steps). `tables` holds the training table, and then any test table."""
    data, kind = config["data"], config["task"]["kind"]
    targets, inputs, _ = columns_of(config)
    names = list(dict.fromkeys(targets + inputs + ([data["weights"]] if "weights" in data else [])))
    files = [_by_id(table, number, names) for number, table in enumerate(tables)]
    if len(files) == 2 and kind not in ("classify", "regress") and _follows(*files, data):
        for name, steps in files.pop().items():
            files[0][name] = files[0].get(name, []) + steps
    found = []
    for file in files:
        mended = {name: _mended(steps, names, config) for name, steps in file.items()}
        require(any(mended.values()), "a file has no usable row")
        found += [(name, steps) for name, steps in mended.items() if steps]
    _transform([step for _, steps in found for step in steps], config)
    return found


def _by_id(table, number, names):
    sequences = {}
    for index, row in enumerate(table.to_dict("records")):
        step = Step({name: row[name] for name in names}, (number, index), row.get("t"), tested=number == 1)
        sequences.setdefault(row.get("id"), []).append(step)
    for steps in sequences.values():
        steps.sort(key=lambda step: step.time or 0)
    return sequences


def _follows(train, test, data):
    shared = [name for name in test if name in train]
    if "test_follows" in data:
        require(shared or not data["test_follows"], "nothing to follow")
        return data["test_follows"]
    return shared and "time" in data and all(test[name][0].time == train[name][-1].time + 1 for name in shared)


def _mended(steps, names, config):
    data = config["data"]
    policy, (targets, _, known) = data.get("gaps", "error"), columns_of(config)
    even = steps[:1]
    for step in steps[1:]:
        while "time" in data and policy != "drop" and even[-1].time + 1 < step.time:
            require(policy != "error", "a time stamp is missing")
            even.append(Step(dict.fromkeys(names), None, even[-1].time + 1, even[-1].tested))
        even.append(step)
    while known and even and all(missing(even[-1].values[name]) for name in targets):
        even.pop()  # the future
    for step in even:
        step.filled = {name for name in names if missing(step.values[name])}
        require(policy != "error" or not step.filled, "a gap")
    if policy == "drop":
        return [step for step in even if not step.filled]
    classes = targets if config["task"]["kind"] in ("classify", "label") else []
    for name in names:
        _fill(even, name, policy == "interpolate" and name not in (*classes, data.get("weights")))
    return [step for step in even if not any(missing(value) for value in step.values.values())]


def _fill(steps, name, interpolate):
    given = [at for at, step in enumerate(steps) if name not in step.filled]
    for at, step in enumerate(steps):
        if name in step.filled and given and given[0] < at:
            before = max(other for other in given if other < at)
            step.values[name] = low = steps[before].values[name]
            if interpolate and given[-1] > at:
                after = min(other for other in given if other > at)
                step.values[name] = low + (at - before) / (after - before) * (steps[after].values[name] - low)
                step.interpolated = True


def _transform(steps, config):
    kind, (targets, inputs, _) = config["data"].get("transform"), columns_of(config)
    numeric = inputs if config["task"]["kind"] in ("classify", "label") else set(targets + inputs)
    for step in steps:
        step.raw = dict(step.values)
    for name in numeric if kind else ():
        low, high = (end(step.raw[name] for step in steps) for end in (min, max))
        for step in steps:
            value = step.raw[name]
            step.values[name] = math.tanh(value - 1) if kind == "tanh_shift" else (value - low) / (high - low or 1)
