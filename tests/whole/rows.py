"""The reference, part 2: which rows train, validate and test, as docs/methods.md says."""

from dataclasses import dataclass, replace
from itertools import groupby

from whole.steps import columns_of, require


@dataclass
class Row:
    number: int  # the `step` of predictions.csv
    sequence: int
    at: int  # the step of its sequence that it hears
    weight: float
    fittable: bool
    scorable: bool
    washout: int = 0  # of its sequence, in the test
    training: bool = False
    taught: bool = False
    testing: bool = False
    restart: bool = False  # the test starts from rest here, within a sequence


def horizon_of(task):
    return {"predict": task.get("horizon", 1), "label": task.get("horizon", 0), "generate": 1}.get(task["kind"], 0)


def fraction(given):
    """1.0 is a fraction, and 1 a count."""
    return isinstance(given, float)


def amount(given, total):
    return int(given * total + 1e-9) if fraction(given) else given


def asked_test(task):
    """None for all the rest."""
    test = task.get("test")
    return None if fraction(test) and test == 1 else test


def rows_of(sequences, config):
    task = config["task"]
    if task["kind"] in ("classify", "regress"):
        return _whole_sequences(sequences, config)
    horizon, targets = horizon_of(task), set(columns_of(config)[0])
    groups, number = [], 0
    for index, (_, steps) in enumerate(sequences):
        groups.append([])
        for at in range(len(steps) - horizon):
            target = steps[at + horizon]
            sound = not (target.filled & targets or steps[at].interpolated)
            groups[-1].append(Row(number, index, at, target.values.get("w", 1), sound, sound))
            number += 1
    rows = [row for group in groups for row in group]
    require(rows, "no sequence is longer than the horizon")
    in_test_file = [sequences[row.sequence][1][row.at + horizon].tested for row in rows]
    if "test_path" in config["data"]:
        _by_file(rows, in_test_file, task)
    elif task.get("holdout") == "ends":
        _at_ends(groups, task)
    else:
        _in_order(groups, rows, task)

    total = sum(row.taught for row in rows)
    for group in groups:
        length = len(group)
        if "test_path" in config["data"]:
            length = sum(not in_test_file[row.number] for row in group) or length
        elif task.get("holdout") == "ends":
            length = sum(row.training for row in group)
        usual = min(100, min(total, length) // 10)
        washout = task.get("washout", usual)
        unscored = {None: washout, "auto": usual}.get(task.get("test_washout"), task.get("test_washout"))
        for row in group:
            row.fittable &= row.at >= washout
            row.scorable &= row.at >= unscored
            row.washout = unscored
        if "warmup" in task and (first := next((row for row in group if row.testing), None)):
            first.restart = True
    return _purged(rows, horizon)


def _purged(rows, horizon):
    """No target is learnt that lies past the first step that its sequence's test hears."""
    moments = {}
    for row in rows:
        if row.testing:
            moments.setdefault(row.sequence, row.at)
    for row in rows:
        if row.sequence in moments and row.at < moments[row.sequence] < row.at + horizon:
            row.taught = False
    return rows


def _tested(task, total, left):
    train, test = task.get("train", 0.8), asked_test(task)
    if test is None or (train < 1 and test < 1 and abs(train + test - 1) < 1e-9):
        return left
    if train < 1 and test < 1:
        return min(amount(test, total), left)
    return amount(test, total)


def _mark(training, testing):
    for row in training:
        row.training = row.taught = True
    for row in testing:
        row.testing = True


def _first_test_rows(rest, total, task):
    warmup = task.get("warmup", 0)
    count = _tested(task, total, len(rest) - warmup)
    require(0 < count <= len(rest) - warmup, "no room for the test")
    return rest[: warmup + count]


def _in_order(groups, rows, task):
    train = amount(task.get("train", 0.8), len(rows))
    borders = [group[0].number for group in groups if group and group[0].number]
    if task.get("train", 0.8) < 1 and borders:
        train = min(borders, key=lambda border: abs(border - train))
    _mark(rows[:train], _first_test_rows(rows[train:], len(rows), task))


def _by_file(rows, in_test_file, task):
    own = [row for row, tested in zip(rows, in_test_file, strict=True) if not tested]
    rest = [row for row, tested in zip(rows, in_test_file, strict=True) if tested]
    train = len(own) if fraction(task.get("train", 0.8)) else task["train"]
    require(train <= len(own), "the training file is too short")
    _mark(own[:train], _first_test_rows(rest, len(rows), task))
    continued = {row.sequence for row in rest if row.testing}
    for row in own:
        row.training |= row.sequence in continued


def _at_ends(groups, task):
    warmup = task.get("warmup", 0)
    for group in groups:
        train = amount(task.get("train", 0.8), len(group))
        if fraction(task.get("train", 0.8)) and isinstance(task.get("test"), int):
            train = len(group) - task["test"] - warmup
        left = len(group) - train - warmup
        count = _tested(task, len(group), left)
        if train > 0 and 0 < count <= left:
            _mark(group[:train], group[train : train + warmup + count])
        else:
            _mark(group, [])
    require(any(row.testing for group in groups for row in group), "no sequence can be split")


def _whole_sequences(sequences, config):
    task, target = config["task"], config["data"]["target"][0]

    def dealt(numbers):
        """Each class evenly from start to end."""
        label = {n: sequences[n][1][0].values[target] if task["kind"] == "classify" else None for n in numbers}
        alike = {n: [other for other in numbers if label[other] == label[n]] for n in numbers}
        return [Row(n, n, 0, 1, True, True) for n in sorted(numbers, key=lambda n: alike[n].index(n) / len(alike[n]))]

    own = dealt([n for n, (_, steps) in enumerate(sequences) if not steps[0].tested])
    rest = dealt([n for n, (_, steps) in enumerate(sequences) if steps[0].tested])
    train = task.get("train", 0.8)
    if "test_path" in config["data"]:
        train = len(own) if fraction(train) else train
        require(train <= len(own), "too few training sequences")
    else:
        train = amount(train, len(own))
        rest = own[train:]
    count = amount(task["test"], len(sequences)) if asked_test(task) else len(rest)
    require(train > 0 and 0 < count <= len(rest), "training and test both need sequences")
    testing = sorted(rest[:count], key=lambda row: row.number)
    _mark(own[:train], testing)
    return own[:train] + testing


def folds_of(rows, usable, task):
    """Copies of the training rows, in each of which a window is the test. `usable` tells which rows count."""
    count, training = task.get("folds", 1), [row for row in rows if row.training]
    blocked = task.get("folding") == "blocked" and count > 1
    tested = {row.sequence for row in rows if row.testing}
    parts = [training]
    if len(tested - {row.sequence for row in rows if row.testing and not row.at}) > 1:  # the ends of several
        parts = [list(own) for _, own in groupby(training, lambda row: row.sequence)]
    window_of, any_window = {}, False
    for part in parts:
        good = [row for row in part if row.taught and usable(row)]
        size = amount(task.get("validation", 0.2), sum(row.taught for row in part))
        if count > 1:
            size = len(good) // count if blocked else min(size, len(good) // (count + 1))
        if 0 < size < len(good):
            any_window, window = True, None
            openers = [good[len(good) - (count - k) * size].number for k in range(count)]
            for row in part:
                window = window_of[row.number] = openers.index(row.number) if row.number in openers else window
    require(any_window, "no room for validation")
    folds = []
    for k in range(count):
        fold = []
        for row in training:
            window = window_of.get(row.number)
            held, driven = window == k and row.taught, blocked or window is None or window < k
            fold.append(replace(row, training=driven, taught=row.taught and driven and not held, testing=held))
        folds.append(_purged(fold, horizon_of(task)))
        require(any(row.taught and usable(row) for row in fold), "a fold has nothing to fit")
    return folds
