"""Columns of words: the ids of sequences, and classes."""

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


def _words(table: FileTable, name: str) -> tuple[np.ndarray, list[str]]:
    """A number for each row, and the text of each number."""
    column = table.cells[name]
    intact = pd.api.types.infer_dtype(column) == "string" and not column.hasnans
    codes, written = pd.factorize(column if intact else table.text(name))
    merged, words = pd.factorize(np.array([word.strip() for word in written], object))
    return merged[codes], words.tolist()


def sequence_ids(table: FileTable, name: str | None) -> tuple[np.ndarray, list[str]]:
    """The number of each row's sequence, in order of appearance, and the id of each: this column's, or the file's."""
    if name is None:
        return np.zeros(len(table), int), [table.name]
    groups, ids = _words(table, name)
    if "" in ids:
        row = int(np.argmax(groups == ids.index("")))
        raise InputError(f"{table.locate(row, name)}: the cell is empty, but every row needs one. Fill it in.")
    return groups, ids


def class_columns(
    files: Sequence[tuple[FileTable, str]], options: ReadOptions
) -> tuple[tuple[str, ...], list[np.ndarray]]:
    """The classes of all files, and for each file its column as indices into them, with NaN for a gap."""
    columns = [_words(table, name) for table, name in files]
    gaps = {"", *(options.missing or ())}
    names = common_spellings([[word for word in words if word not in gaps] for _, words in columns])
    classes = tuple(sorted(set(names.values())))
    index = {name: float(number) for number, name in enumerate(classes)}
    coded = [np.array([index[names[word]] if word in names else np.nan for word in words]) for _, words in columns]
    return classes, [indices[codes] for indices, (codes, _) in zip(coded, columns, strict=True)]


def common_spellings(files: list[list[str]]) -> dict[str, str]:
    """For each word the first that means the same: programs write one label as 1 or 1.0, True or TRUE."""
    codes = any(map(_holds_codes, files))
    first: dict[Decimal | str, str] = {}
    return {word: first.setdefault(word if codes else _meaning(word), word) for words in files for word in words}


def _meaning(word: str) -> Decimal | str:
    if _NUMBER.fullmatch(word):
        return Decimal(word.replace(",", "."))
    return word.lower() if word.lower() in ("true", "false") else word


def _holds_codes(words: list[str]) -> bool:
    """Whether one file tells equal numbers apart, as in 01 and 001, or 1.1 and 1.10."""
    numbers = [word for word in words if _NUMBER.fullmatch(word)]
    counts = Counter(map(_meaning, numbers))
    return any(counts[_meaning(word)] > 1 and not _WHOLE.fullmatch(word) for word in numbers)
