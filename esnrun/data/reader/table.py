"""Data as named columns of cells, each row with the line that it came from."""

import os
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from esnrun.data.reader.cells import as_floats
from esnrun.data.timestamps import Timestamps
from esnrun.errors import SettingError, suggest

SAMPLE_SIZE = 200
DEFAULT_NAME = "value"  # the name of a series that has none


@dataclass(frozen=True, eq=False)
class FileTable:
    source: str
    """What messages call it: a file's path."""
    cells: pd.DataFrame
    """A column is numeric or datetime where its cells plainly are, and text otherwise. Gaps are NaN."""
    line_numbers: np.ndarray
    text: Callable[[str], np.ndarray]
    """A column as it was written, which keeps a label such as `01` or `None` intact."""
    decimal: str | None = "."
    """The decimal mark, unless the file leaves it open."""
    separator: str = ""
    has_header: bool = True
    row_noun: str = "line"
    remarks: tuple[str, ...] = ()
    aliases: Mapping[str, str] = field(default_factory=dict)
    """Other words by which a column is found, such as its unit in a second row of the header."""

    # Some formats and layouts settle roles, which are otherwise found from the cells.
    id_column: str | None = None
    time_columns: tuple[str, ...] | None = None
    label_column: str | None = None
    attributes: tuple[str, ...] = ()
    """The columns that describe a sequence, and are no series."""
    source_columns: np.ndarray | None = None
    """Where many columns were stacked into one: the column that each row came from."""
    parent: "tuple[FileTable, np.ndarray] | None" = None
    """The table that these rows were taken from, and their places in it."""
    test: "FileTable | None" = None
    """The test data, where one file holds it beside the training data."""
    array_name: str = ""
    """The name of the main array, where the table was made of several."""
    why_empty: str = ""
    """A sentence for messages about empty columns, where the format knows the cause."""
    added_columns: tuple[str, ...] = ()
    """The columns that the reader made, which the file does not have."""
    timestamp_cache: dict[tuple[str, ...], dict[str, Timestamps]] = field(default_factory=dict, init=False)
    """A cache of the time stamps parsed from each choice of columns."""
    _samples: dict[str, pd.Series] = field(default_factory=dict, init=False)
    _openings: dict[str, np.ndarray] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def name(self) -> str:
        return os.path.basename(self.source)

    @cached_property
    def names(self) -> list[str]:
        return self.cells.columns.tolist()

    @property
    def file_columns(self) -> list[str]:
        return [name for name in self.names if name not in self.added_columns]

    def take(self, rows: np.ndarray) -> "FileTable":
        return replace(
            self,
            cells=self.cells.iloc[rows].reset_index(drop=True),
            line_numbers=self.line_numbers[rows],
            text=lambda name: self.text(name)[rows],
            source_columns=None if self.source_columns is None else self.source_columns[rows],
            parent=(self, rows),
        )

    def with_column(self, name: str, words: np.ndarray) -> "FileTable":
        """With one more column, of text."""
        cells = pd.concat([self.cells, pd.Series(words, name=name)], axis=1)
        return replace(
            self,
            cells=cells,
            text=lambda wanted: words if wanted == name else self.text(wanted),
            added_columns=(*self.added_columns, name),
        )

    def with_remarks(self, *remarks: str) -> "FileTable":
        return replace(self, remarks=(*self.remarks, *remarks))

    def sample(self, name: str) -> pd.Series:
        """Cells from all over a column, without its gaps."""
        if name not in self._samples:
            column = self.cells[name]
            sample = column.iloc[:: len(self) // SAMPLE_SIZE + 1].dropna()
            self._samples[name] = sample if len(sample) else column.dropna().iloc[:SAMPLE_SIZE]
        return self._samples[name]

    def leading_values(self, name: str) -> np.ndarray:
        """A column's first rows as floats, to judge it by. NaN for all that is not plainly a number."""
        if name not in self._openings:
            column = self.cells[name].iloc[: 10 * SAMPLE_SIZE]
            if column.dtype.kind in "biuf":
                values = column.to_numpy(float, na_value=np.nan)
            else:
                cells = list(map(str, column.tolist()))
                readings = (as_floats(cells, mark) for mark in self.decimal or ".,")
                values = min(readings, key=lambda reading: np.isnan(reading).sum())
            self._openings[name] = np.where(abs(values) < 1e150, values, np.nan)
        return self._openings[name]

    def strings(self, name: str) -> pd.Series:
        """A column as text, read again only where the parser took some of it for numbers."""
        column = self.cells[name]
        return column if pd.api.types.infer_dtype(column) == "string" else pd.Series(self.text(name))

    def locate(self, row: int, name: str) -> str:
        if self.source_columns is not None and name not in self.attributes:
            name = self.source_columns[row]
        return f"{self.source}, {self.row_noun} {self.line_numbers[row]}, column '{name}'"

    def lookup(self, wanted: str) -> str | None:
        """The column that a setting means: by its name, in any case or spacing, or by its position."""
        names = self.names
        if wanted in self.cells:
            return wanted
        for known in ({name: name for name in names}, self.aliases):
            if wanted in known:
                return known[wanted]
            if (
                len(found := [name for word, name in known.items() if normalize_name(word) == normalize_name(wanted)])
                == 1
            ):
                return found[0]
        if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
            return names[int(wanted) - 1]
        return None

    def find(self, wanted: str, key: str) -> str:
        if name := self.lookup(wanted):
            return name
        raise SettingError(key, f"{self.source} has no column '{wanted}'. {suggest(wanted, self.names[:30])}")


def normalize_name(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().replace("_", " ").split())


def unique_names(header: Sequence[object], width: int) -> list[str]:
    """Distinct names: `column2` for one that is absent, and `load (2)` for a second `load`."""
    names: dict[str, None] = {}
    for index in range(width):
        stem = " ".join(str(header[index]).split()) if index < len(header) else ""
        name = stem = stem or (DEFAULT_NAME if width == 1 else f"column{index + 1}")
        copy = 1
        while name in names:
            copy += 1
            name = f"{stem} ({copy})"
        names[name] = None
    return list(names)
