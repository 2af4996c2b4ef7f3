"""`FileTable`: a file's content as named columns of cells, each row with the line that it came from."""

import os
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from esnrun.data.reader.cells import as_floats
from esnrun.data.timestamps import Timestamps
from esnrun.errors import SettingError, suggest_choice

SAMPLE_SIZE = 200
LEADING_ROWS = 2000
DEFAULT_NAME = "value"  # the name of a series that has none
_LARGEST_VALUE = 1e150  # larger numbers would overflow in the statistics that judge a column


@dataclass(frozen=True, eq=False)
class FileTable:
    """The cells of a data file, with what its format says about them and what is needed to locate an error."""

    source: str
    """What messages call the table: usually a file's path."""
    cells: pd.DataFrame
    """A column is numeric or datetime if its cells plainly are, and text otherwise. Gaps are NaN."""
    line_numbers: np.ndarray
    """The line of the file that each row came from."""
    text: Callable[[str], np.ndarray]
    """Return a column as it was written, which keeps a label such as `01` or `None` intact."""
    decimal: str | None = "."
    """The decimal mark, or None if the file does not show it."""
    separator: str = ""
    """The cell separator of a text file."""
    has_header: bool = True
    row_noun: str = "line"
    """What messages call the things that `line_numbers` counts: line, row or sequence."""
    remarks: tuple[str, ...] = ()
    """What the reader assumed or skipped, for the summary line."""
    aliases: Mapping[str, str] = field(default_factory=dict)
    """Other words by which a column is found, such as its unit in a second row of the header."""

    # Some formats and layouts fix these roles, which are otherwise detected from the cells.
    id_column: str | None = None
    time_columns: tuple[str, ...] | None = None
    label_column: str | None = None
    attributes: tuple[str, ...] = ()
    """The columns that describe a whole sequence, and are not series."""

    source_columns: np.ndarray | None = None
    """If many columns were stacked into one: the file's column that each row came from."""
    parent: "tuple[FileTable, np.ndarray] | None" = None
    """The table that these rows were taken from, and their indices in it."""
    test: "FileTable | None" = None
    """The test data, if one file holds it beside the training data."""
    array_name: str = ""
    """The name of the main array, if the table was made of several."""
    why_empty: str = ""
    """A sentence for messages about empty columns, if the format knows the cause."""
    added_columns: tuple[str, ...] = ()
    """The columns that the reader made, which the file does not have."""
    timestamp_cache: dict[tuple[str, ...], dict[str, Timestamps]] = field(default_factory=dict, init=False)
    """The time stamps parsed from each choice of columns."""
    _samples: dict[str, pd.Series] = field(default_factory=dict, init=False)
    _leading_values: dict[str, np.ndarray] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def name(self) -> str:
        """The file's name without its folder."""
        return os.path.basename(self.source)

    @cached_property
    def names(self) -> list[str]:
        """The names of all columns."""
        return self.cells.columns.tolist()

    @property
    def file_columns(self) -> list[str]:
        """The names of the columns that the file has, without those that the reader added."""
        return [name for name in self.names if name not in self.added_columns]

    @property
    def value_columns(self) -> list[str]:
        """The names of the columns that may be series: all but those known to be times or to describe a sequence."""
        excluded = {*self.attributes, *(self.time_columns or ())}
        return [name for name in self.names if name not in excluded]

    def take(self, rows: np.ndarray) -> "FileTable":
        """Return a table of the rows with the given indices."""
        return replace(
            self,
            cells=self.cells.iloc[rows].reset_index(drop=True),
            line_numbers=self.line_numbers[rows],
            text=lambda name: self.text(name)[rows],
            source_columns=None if self.source_columns is None else self.source_columns[rows],
            parent=(self, rows),
        )

    def unused_name(self, name: str) -> str:
        """Return a name for a new column: `name`, with a number added if the table already has that name."""
        return unique_names([*self.names, name], len(self.names) + 1)[-1]

    def with_column(self, name: str, texts: np.ndarray) -> "FileTable":
        """Return the table with one more column of text."""
        return replace(
            self,
            cells=pd.concat([self.cells, pd.Series(texts, name=name)], axis=1),
            text=lambda column: texts if column == name else self.text(column),
            added_columns=(*self.added_columns, name),
        )

    def with_remarks(self, *remarks: str) -> "FileTable":
        """Return the table with more remarks, which tell the user what the reader assumed or skipped."""
        return replace(self, remarks=(*self.remarks, *remarks))

    def sample(self, name: str) -> pd.Series:
        """Return up to SAMPLE_SIZE evenly spaced cells of a column, without gaps."""
        if name not in self._samples:
            column = self.cells[name]
            sample = column.iloc[:: len(self) // SAMPLE_SIZE + 1].dropna()
            self._samples[name] = sample if len(sample) else column.dropna().iloc[:SAMPLE_SIZE]
        return self._samples[name]

    def leading_values(self, name: str) -> np.ndarray:
        """Return a column's first rows as floats, for heuristics to examine. Whatever is not a number becomes NaN."""
        if name not in self._leading_values:
            column = self.cells[name].iloc[:LEADING_ROWS]
            if column.dtype.kind in "biuf":
                values = column.to_numpy(float, na_value=np.nan)
            else:
                cells = list(map(str, column.tolist()))
                readings = (as_floats(cells, mark) for mark in self.decimal or ".,")
                values = min(readings, key=lambda reading: np.isnan(reading).sum())
            self._leading_values[name] = np.where(abs(values) < _LARGEST_VALUE, values, np.nan)
        return self._leading_values[name]

    def strings(self, name: str) -> pd.Series:
        """Return a column as text, reading it from the file again only if the parser converted some of it."""
        column = self.cells[name]
        return column if pd.api.types.infer_dtype(column) == "string" else pd.Series(self.text(name))

    def locate(self, row: int, name: str) -> str:
        """Return the place of a cell in the original file, as "path, line 7, column 'y'", for an error message."""
        if self.source_columns is not None and name not in self.attributes:
            name = self.source_columns[row]
        return f"{self.source}, {self.row_noun} {self.line_numbers[row]}, column '{name}'"

    def lookup(self, requested: str) -> str | None:
        """Return the column that the user means by a name or alias (in any case or spacing) or a position, or None."""
        if requested in self.cells:
            return requested
        for column_by_word in ({name: name for name in self.names}, self.aliases):
            if requested in column_by_word:
                return column_by_word[requested]
            normalized = normalize_name(requested)
            matches = [name for word, name in column_by_word.items() if normalize_name(word) == normalized]
            if len(matches) == 1:
                return matches[0]
        if requested.isdecimal() and 1 <= int(requested) <= len(self.names):
            return self.names[int(requested) - 1]
        return None

    def find(self, requested: str, config_key: str) -> str:
        """Return the column that the user means, or raise a SettingError for `config_key` that suggests others."""
        if name := self.lookup(requested):
            return name
        suggestion = suggest_choice(requested, self.names[:30])
        raise SettingError(config_key, f"{self.source} has no column '{requested}'. {suggestion}")


def normalize_name(name: str) -> str:
    """Return a column name in lower case, with underscores and runs of whitespace as single spaces."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().replace("_", " ").split())


def unique_names(header: Sequence[object], width: int) -> list[str]:
    """Return `width` distinct column names from a header: `column2` for a missing one, `load (2)` for a repeat."""
    names: dict[str, None] = {}
    for index in range(width):
        stem = " ".join(str(header[index]).split()) if index < len(header) else ""
        if not stem:
            stem = DEFAULT_NAME if width == 1 else f"column{index + 1}"
        name = stem
        copy = 1
        while name in names:
            copy += 1
            name = f"{stem} ({copy})"
        names[name] = None
    return list(names)
