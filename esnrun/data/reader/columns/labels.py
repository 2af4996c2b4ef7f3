"""Parsing columns of labels: sequence ids and classes."""

import re
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal

import numpy as np
import pandas as pd

from esnrun.data.read_options import ReadOptions
from esnrun.data.reader.table import FileTable
from esnrun.errors import InputError

_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d{1,3})?")
_WHOLE = re.compile(r"[+-]?(0|[1-9]\d*)([.,]0*)?")


def _factorize(table: FileTable, name: str) -> tuple[np.ndarray, list[str]]:
    """Return each row's index into a column's distinct labels, and those labels as written but without outer spaces."""
    column = table.cells[name]
    is_intact = pd.api.types.infer_dtype(column) == "string" and not column.hasnans
    codes, written = pd.factorize(column if is_intact else table.text(name))
    stripped_codes, labels = pd.factorize(np.array([label.strip() for label in written], object))
    return stripped_codes[codes], labels.tolist()


def sequence_ids(table: FileTable, id_column: str | None) -> tuple[np.ndarray, list[str]]:
    """Return the index of each row's sequence, and the sequences' ids in order of appearance.

    Without an id column, the table is one sequence that is named after the file.
    """
    if id_column is None:
        return np.zeros(len(table), int), [table.name]
    groups, ids = _factorize(table, id_column)
    if "" in ids:
        row = int(np.argmax(groups == ids.index("")))
        raise InputError(f"{table.locate(row, id_column)}: the cell is empty, but every row needs one. Fill it in.")
    return groups, ids


def class_columns(
    files: Sequence[tuple[FileTable, str]], options: ReadOptions
) -> tuple[tuple[str, ...], list[np.ndarray]]:
    """Return the sorted classes of all (table, column) pairs, and each column as indices into them, NaN for a gap."""
    columns = [_factorize(table, name) for table, name in files]
    gap_words = {"", *(options.missing or ())}
    labels_by_file = []
    for _, labels in columns:
        labels_by_file.append([label for label in labels if label not in gap_words])
    spelling = common_spellings(labels_by_file)
    classes = tuple(sorted(set(spelling.values())))
    index_of = {name: float(index) for index, name in enumerate(classes)}

    class_indices = []
    for codes, labels in columns:
        indices = np.array([index_of[spelling[label]] if label in spelling else np.nan for label in labels])
        class_indices.append(indices[codes])
    return classes, class_indices


def common_spellings(labels_by_file: list[list[str]]) -> dict[str, str]:
    """Map each label to the first spelling of its value, since programs write one label as 1 or 1.0, True or TRUE.

    Labels are left distinct if one file uses equal numbers as different labels.
    """
    keep_distinct = any(map(_distinguishes_equal_numbers, labels_by_file))
    first_spelling: dict[Decimal | str, str] = {}
    spellings = {}
    for labels in labels_by_file:
        for label in labels:
            value = label if keep_distinct else _label_value(label)
            spellings[label] = first_spelling.setdefault(value, label)
    return spellings


def _label_value(label: str) -> Decimal | str:
    """Return a label in a form to compare: a number as a Decimal, true or false in lower case, other text as it is."""
    if _NUMBER.fullmatch(label):
        return Decimal(label.replace(",", "."))
    return label.lower() if label.lower() in ("true", "false") else label


def _distinguishes_equal_numbers(labels: list[str]) -> bool:
    """Return whether one file's labels include equal numbers that must be codes, as 01 and 001, or 1.1 and 1.10."""
    numbers = [label for label in labels if _NUMBER.fullmatch(label)]
    counts = Counter(map(_label_value, numbers))
    return any(counts[_label_value(label)] > 1 and not _WHOLE.fullmatch(label) for label in numbers)
