"""Read the arrays, mappings and pandas objects that a saved network is given."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from esnrun.errors import InputError


def as_rows(data: Any, columns: Sequence[str]) -> np.ndarray:
    """Convert the data to floats, as steps × columns. Labelled data is read by name, and other data by position."""
    if is_labelled(data, columns):
        labels = [_find_label(data, name) for name in columns]
        if None in labels:
            available = ", ".join(map(str, _column_labels(data)))
            raise InputError(f"the network needs the columns {', '.join(columns)}; the data has {available}.")
        data = np.column_stack([data[label] for label in labels])
    try:
        values = np.asarray(data, float)
    except (TypeError, ValueError) as error:
        raise InputError(f"the network needs numbers for {', '.join(columns)}: {error}.") from None
    if values.ndim < 2:
        is_one_row = values.size == len(columns)
        values = values.reshape(1, -1) if is_one_row else values.reshape(-1, 1)
    if values.ndim != 2 or values.shape[1] != len(columns) or not len(values):
        raise InputError(f"the network needs rows of {', '.join(columns)}; the data has the shape {values.shape}.")
    return values


def is_labelled(data: Any, columns: Sequence[str]) -> bool:
    """Return whether the data is a table, or a pandas Series with one of these columns among its labels."""
    if isinstance(data, pd.Series):
        # Numbers and dates label the steps of one column, even where a column is called "0".
        is_row = data.index.inferred_type in ("string", "mixed-integer")
        return is_row and any(_find_label(data, name) is not None for name in columns)
    return isinstance(data, Mapping) or hasattr(data, "columns")


def rows_by_sequence(data: Any, id_column: str | None) -> dict[str | None, Any]:
    """Return the row numbers of each sequence in a table, by its value in `id_column`, in order of appearance.

    Data without the id column is one sequence, with the id None and a slice of all rows.
    """
    if not id_column or not is_labelled(data, [id_column]):
        return {None: slice(None)}
    labels = [_find_label(data, id_column)]
    if None in labels:  # several columns may form the id, as in `store,item`
        labels = [_find_label(data, name) for name in id_column.split(",")]
    if None in labels:
        return {None: slice(None)}
    id_columns = [np.atleast_1d(np.asarray(data[label], object)) for label in labels]
    rows: dict[str | None, list[int]] = {}
    for row, id_parts in enumerate(zip(*id_columns, strict=True)):
        sequence_id = ",".join(map(_format_id, id_parts))
        rows.setdefault(sequence_id, []).append(row)
    return rows


def check_finite(values: np.ndarray, columns: Sequence[str], exempt: np.ndarray | None = None) -> None:
    """Raise an InputError that names the first NaN or infinite value, ignoring cells where `exempt` is true."""
    invalid = ~np.isfinite(values)
    if exempt is not None:
        invalid &= ~exempt
    if invalid.any():
        row, column = np.argwhere(invalid)[0]
        raise InputError(f"row {row} of '{columns[column]}' is not a finite number. Fill it.")


def _format_id(value: Any) -> str:
    """Format a sequence id as a file would hold it: 3.0 becomes "3", because a DataFrame's row turns 3 into 3.0."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return str(value).strip()


def _find_label(table: Any, name: str) -> Any:
    """Return the table's label for the column `name`, ignoring case and surrounding spaces, or None if it has none."""
    if name in table:
        return name
    labels = {str(label).strip().casefold(): label for label in _column_labels(table)}
    return labels.get(name.strip().casefold())


def _column_labels(table: Any) -> Any:
    """Return the column labels of a DataFrame, of a mapping, or of a Series that is one row."""
    if isinstance(table, pd.Series):
        return table.index
    return getattr(table, "columns", table)
