"""The reference, part 2: which rows train, validate and test, as docs/reference/splits.md describes."""

from dataclasses import dataclass, replace
from itertools import groupby

from whole.steps import SEQUENCE_TASKS, columns_of, require


@dataclass
class Row:
    """An input step paired with its target; in `classify` and `regress`, a whole sequence."""

    number: int  # the `step` of predictions.csv
    sequence: int
    offset: int  # the step of its sequence that is its input
    weight: float
    fittable: bool  # it is past the washout, and relies on no imputed value
    scorable: bool  # it is past the test's washout, and relies on no imputed value
    test_washout: int = 0  # of its sequence
    training: bool = False  # it drives the network in training
    supervised: bool = False  # training may see its target
    testing: bool = False
    restart: bool = False  # the test starts from the zero state here, within a sequence


def horizon_of(task):
    """Return how many steps after its input a target lies."""
    return {"predict": task.get("horizon", 1), "label": task.get("horizon", 0), "generate": 1}.get(task["kind"], 0)


def is_fraction(size):
    """Return whether a split size is a fraction: 1.0 is one, and 1 is a count."""
    return isinstance(size, float)


def size_in_rows(size, total):
    """Convert a count, or a fraction of `total`, to a number of rows."""
    return int(size * total + 1e-9) if is_fraction(size) else size


def requested_test_size(task):
    """Return `task.test`, or None if the test takes all the rows that training leaves."""
    test = task.get("test")
    return None if is_fraction(test) and test == 1 else test


def rows_of(sequences, config):
    """Return all rows of the data, each marked with its role in training and test."""
    task = config["task"]
    if task["kind"] in SEQUENCE_TASKS:
        return _split_whole_sequences(sequences, config)
    horizon = horizon_of(task)
    rows_by_sequence = _pair_steps(sequences, horizon, set(columns_of(config)[0]))
    rows = [row for sequence_rows in rows_by_sequence for row in sequence_rows]
    require(rows, "no sequence is longer than the horizon")
    in_test_file = [sequences[row.sequence][1][row.offset + horizon].from_test_file for row in rows]
    if "test_path" in config["data"]:
        _split_by_file(rows, in_test_file, task)
    elif task.get("holdout") == "ends":
        _split_at_ends(rows_by_sequence, task)
    else:
        _split_in_order(rows_by_sequence, rows, task)

    supervised_count = sum(row.supervised for row in rows)
    for sequence_rows in rows_by_sequence:
        length = len(sequence_rows)
        if "test_path" in config["data"]:
            length = sum(not in_test_file[row.number] for row in sequence_rows) or length
        elif task.get("holdout") == "ends":
            length = sum(row.training for row in sequence_rows)
        _apply_washouts(sequence_rows, task, default=min(100, min(supervised_count, length) // 10))
        test_rows = [row for row in sequence_rows if row.testing]
        if "warmup" in task and test_rows:
            test_rows[0].restart = True
    _apply_embargo(rows, horizon)
    return rows


def _pair_steps(sequences, horizon, targets):
    """Return each sequence's rows: one for every step that has a target `horizon` steps later."""
    rows_by_sequence = []
    number = 0
    for sequence, (_, steps) in enumerate(sequences):
        rows_by_sequence.append([])
        for offset in range(len(steps) - horizon):
            target = steps[offset + horizon]
            valid = not (target.filled & targets or steps[offset].interpolated)
            rows_by_sequence[-1].append(Row(number, sequence, offset, target.values.get("w", 1), valid, valid))
            number += 1
    return rows_by_sequence


def _apply_washouts(sequence_rows, task, default):
    """Mark the first rows of one sequence as not fittable and not scorable."""
    washout = task.get("washout", default)
    test_washout = task.get("test_washout", washout)
    if test_washout == "auto":
        test_washout = default
    for row in sequence_rows:
        row.fittable &= row.offset >= washout
        row.scorable &= row.offset >= test_washout
        row.test_washout = test_washout


def _apply_embargo(rows, horizon):
    """Withhold from training every target that lies after the first input step of its sequence's test."""
    test_starts = {}
    for row in rows:
        if row.testing:
            test_starts.setdefault(row.sequence, row.offset)
    for row in rows:
        if row.sequence in test_starts and row.offset < test_starts[row.sequence] < row.offset + horizon:
            row.supervised = False


def _test_row_count(task, total, remaining):
    """Return how many test rows the task asks for, when training leaves `remaining` of `total`."""
    train = task.get("train", 0.8)
    test = requested_test_size(task)
    if test is None or (train < 1 and test < 1 and abs(train + test - 1) < 1e-9):
        return remaining
    if train < 1 and test < 1:
        return min(size_in_rows(test, total), remaining)
    return size_in_rows(test, total)


def _mark(training_rows, test_rows):
    """Mark these rows as supervised training rows, and those as test rows."""
    for row in training_rows:
        row.training = row.supervised = True
    for row in test_rows:
        row.testing = True


def _take_test_rows(remaining_rows, total, task):
    """Return the warm-up and the test, from the start of the rows that training leaves."""
    warmup = task.get("warmup", 0)
    count = _test_row_count(task, total, len(remaining_rows) - warmup)
    require(0 < count <= len(remaining_rows) - warmup, "no room for the test")
    return remaining_rows[: warmup + count]


def _split_in_order(rows_by_sequence, rows, task):
    """Train on the first rows and test on the next. A fraction is rounded to whole sequences, if there are several."""
    train = size_in_rows(task.get("train", 0.8), len(rows))
    first_rows = [sequence_rows[0].number for sequence_rows in rows_by_sequence if sequence_rows]
    boundaries = first_rows[1:]
    if task.get("train", 0.8) < 1 and boundaries:
        train = min(boundaries, key=lambda boundary: abs(boundary - train))
    _mark(rows[:train], _take_test_rows(rows[train:], len(rows), task))


def _split_by_file(rows, in_test_file, task):
    """Train on the rows whose targets lie in the training file, and test on the others."""
    training_file = [row for row in rows if not in_test_file[row.number]]
    test_file = [row for row in rows if in_test_file[row.number]]
    train = len(training_file) if is_fraction(task.get("train", 0.8)) else task["train"]
    require(train <= len(training_file), "the training file is too short")
    _mark(training_file[:train], _take_test_rows(test_file, len(rows), task))
    tested_sequences = {row.sequence for row in test_file if row.testing}
    for row in training_file:
        row.training |= row.sequence in tested_sequences  # the state is driven all the way up to the test


def _split_at_ends(rows_by_sequence, task):
    """Split each sequence by itself. A sequence that is too short for a test is only trained on."""
    warmup = task.get("warmup", 0)
    for rows in rows_by_sequence:
        train = size_in_rows(task.get("train", 0.8), len(rows))
        if is_fraction(task.get("train", 0.8)) and isinstance(task.get("test"), int):
            train = len(rows) - task["test"] - warmup
        remaining = len(rows) - train - warmup
        count = _test_row_count(task, len(rows), remaining)
        if train > 0 and 0 < count <= remaining:
            _mark(rows[:train], rows[train : train + warmup + count])
        else:
            _mark(rows, [])
    require(any(row.testing for rows in rows_by_sequence for row in rows), "no sequence can be split")


def _stratified_rows(numbers, sequences, config):
    """Return a row for each of these sequences, ordered so that every class is spread evenly from start to end."""
    labels = dict.fromkeys(numbers)
    if config["task"]["kind"] == "classify":
        labels = {number: sequences[number][1][0].values[config["data"]["target"][0]] for number in numbers}

    def position_in_class(number):
        same_class = [other for other in numbers if labels[other] == labels[number]]
        return same_class.index(number) / len(same_class)

    return [Row(number, number, 0, 1, True, True) for number in sorted(numbers, key=position_in_class)]


def _split_whole_sequences(sequences, config):
    """Return the training rows and then the test rows of a task in which each row is a whole sequence."""
    task = config["task"]
    in_test_file = [steps[0].from_test_file for _, steps in sequences]
    numbers = range(len(sequences))
    available = _stratified_rows([number for number in numbers if not in_test_file[number]], sequences, config)
    train = task.get("train", 0.8)
    if "test_path" in config["data"]:
        train = len(available) if is_fraction(train) else train
        require(train <= len(available), "too few training sequences")
        remaining = _stratified_rows([number for number in numbers if in_test_file[number]], sequences, config)
    else:
        train = size_in_rows(train, len(available))
        remaining = available[train:]
    count = size_in_rows(task["test"], len(sequences)) if requested_test_size(task) else len(remaining)
    require(train > 0 and 0 < count <= len(remaining), "training and test both need sequences")
    test_rows = sorted(remaining[:count], key=lambda row: row.number)
    _mark(available[:train], test_rows)
    return available[:train] + test_rows


def folds_of(rows, usable, task):
    """Return a copy of the training rows for each validation fold, with one window of them marked as the test.

    `usable(row)` says whether a row counts towards the length of a window.
    """
    count = task.get("folds", 1)
    blocked = task.get("folding") == "blocked" and count > 1
    training = [row for row in rows if row.training]
    tested = {row.sequence for row in rows if row.testing}
    tested_from_start = {row.sequence for row in rows if row.testing and not row.offset}
    spans = [training]
    if len(tested - tested_from_start) > 1:  # the test takes the ends of several sequences, so validation does too
        spans = [list(sequence_rows) for _, sequence_rows in groupby(training, lambda row: row.sequence)]
    window_of_row = {}
    for span in spans:
        window_of_row |= _assign_windows(span, usable, task.get("validation", 0.2), count, blocked)
    require(window_of_row, "no room for validation")

    folds = []
    for number in range(count):
        fold = []
        for row in training:
            window = window_of_row.get(row.number)
            held_out = window == number and row.supervised
            driven = blocked or window is None or window < number
            supervised = row.supervised and driven and not held_out
            fold.append(replace(row, training=driven, supervised=supervised, testing=held_out))
        _apply_embargo(fold, horizon_of(task))
        require(any(row.supervised and usable(row) for row in fold), "a fold has nothing to fit")
        folds.append(fold)
    return folds


def _assign_windows(span, usable, validation, count, blocked):
    """Lay `count` validation windows over the end of a span, and return each row's window; {} if they do not fit.

    Rows before the first window get None.
    """
    usable_rows = [row for row in span if row.supervised and usable(row)]
    size = size_in_rows(validation, sum(row.supervised for row in span))
    if blocked:
        size = len(usable_rows) // count
    elif count > 1:
        size = min(size, len(usable_rows) // (count + 1))
    if not 0 < size < len(usable_rows):
        return {}
    first_rows = [usable_rows[len(usable_rows) - (count - number) * size].number for number in range(count)]
    window_of_row = {}
    window = None
    for row in span:
        if row.number in first_rows:
            window = first_rows.index(row.number)
        window_of_row[row.number] = window
    return window_of_row
