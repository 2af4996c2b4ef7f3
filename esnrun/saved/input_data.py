"""Read the arrays, mappings and pandas objects that a saved network is given."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from esnrun.errors import InputError


def as_rows(data: Any, columns: Sequence[str]) -> np.ndarray:
    """Return the data as steps × columns. Labelled data is read by name, and other data by position."""
    if is_labelled(data, columns):
        labels = [_label(data, name) for name in columns]
        if None in labels:
            have = ", ".join(map(str, _labels(data)))
            raise InputError(f"the network needs the columns {', '.join(columns)}; the data has {have}.")
        data = np.column_stack([data[label] for label in labels])
    try:
        values = np.asarray(data, float)
    except (TypeError, ValueError) as error:
        raise InputError(f"the network needs numbers for {', '.join(columns)}: {error}.") from None
    if values.ndim < 2:  # the steps of one column, or one row of several
        values = values.reshape(1, -1) if values.size == len(columns) else values.reshape(-1, 1)
    if values.ndim != 2 or values.shape[1] != len(columns) or not len(values):
        raise InputError(f"the network needs rows of {', '.join(columns)}; the data has the shape {values.shape}.")
    return values


def is_labelled(data: Any, columns: Sequence[str]) -> bool:
    """Return whether the data is a table, or a pandas Series with one of these columns among its labels."""
    if isinstance(data, pd.Series):
        # Numbers and dates label the steps of one column, even where a column is called "0".
        is_row = data.index.inferred_type in ("string", "mixed-integer")
        return is_row and any(_label(data, name) is not None for name in columns)
    return isinstance(data, Mapping) or hasattr(data, "columns")


def sequences_of(data: Any, id_column: str | None) -> dict[str | None, Any]:
    """Return the rows of each sequence by its id, in order of appearance. Data without ids has the one id None."""
    if not id_column or not is_labelled(data, [id_column]):
        return {None: slice(None)}
    labels = [_label(data, id_column)]
    if None in labels:  # several columns may form the id, as in `store,item`
        labels = [_label(data, name) for name in id_column.split(",")]
    if None in labels:
        return {None: slice(None)}
    ids = [np.atleast_1d(np.asarray(data[label], object)) for label in labels]
    rows: dict[str | None, list[int]] = {}
    for row, parts in enumerate(zip(*ids, strict=True)):
        rows.setdefault(",".join(map(_spelled, parts)), []).append(row)
    return rows


def not_finite(place: np.ndarray, columns: Sequence[str]) -> InputError:
    """Return the error for a missing or infinite value at this row and column."""
    row, column = place
    return InputError(f"row {row} of '{columns[column]}' is not a finite number. Fill it.")


def _spelled(value: Any) -> str:
    """Spell an id as a file would. A row of a DataFrame turns whole numbers into floats."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return str(value).strip()


def _label(table: Any, name: str) -> Any:
    """Return the table's own spelling of a column's name, or None."""
    if name in table:
        return name
    return {str(label).strip().casefold(): label for label in _labels(table)}.get(name.strip().casefold())


def _labels(table: Any) -> Any:
    return table.index if isinstance(table, pd.Series) else getattr(table, "columns", table)
