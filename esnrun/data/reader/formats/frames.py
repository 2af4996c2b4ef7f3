"""Making tables from data whose columns already have types: DataFrames, Parquet files and lists of sequences."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from esnrun.data.reader.formats.decoding import check_size, library_errors
from esnrun.data.reader.table import DEFAULT_NAME, FileTable, unique_names


def from_frame(source: str, frame: pd.DataFrame) -> FileTable:
    """Make a table of a DataFrame, which messages call `source`. Its index is a column unless it only numbers rows."""
    has_header = frame.columns.tolist() != list(range(frame.shape[1]))
    header = []
    if has_header:
        header = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in frame.columns]
    frame = frame.set_axis(unique_names(header, frame.shape[1]), axis=1)
    index_numbers_rows = frame.index.dtype.kind == "i" and frame.index.name is None
    frame = frame.reset_index(drop=index_numbers_rows, allow_duplicates=True)
    frame = frame.set_axis(unique_names(frame.columns.tolist(), frame.shape[1]), axis=1)
    remarks = _simplify_dtypes(frame)

    @cache
    def text(name: str) -> np.ndarray:
        return frame[name].astype(object).where(frame[name].notna(), "").astype(str).to_numpy(object)

    row_numbers = np.arange(1, len(frame) + 1)
    return FileTable(source, frame, row_numbers, text, has_header=has_header, row_noun="row", remarks=remarks)


def _simplify_dtypes(frame: pd.DataFrame) -> tuple[str, ...]:
    """Convert every column to numbers, datetimes or text in place. Return a remark for each binary column dropped."""
    remarks = []
    for name, dtype in frame.dtypes.items():
        if isinstance(dtype, pd.PeriodDtype):
            frame[name] = frame[name].dt.to_timestamp()
            if isinstance(dtype.freq, pd.offsets.MonthEnd | pd.offsets.QuarterEnd):  # these have no day
                frame[name] = frame[name].dt.strftime("%Y-%m")
        elif dtype.kind == "m":
            frame[name] = frame[name].dt.total_seconds()
        elif dtype.kind in "biufM":
            continue
        elif pd.api.types.infer_dtype(frame[name].astype(object)) == "bytes":
            try:
                frame[name] = frame[name].astype(object).str.decode("utf-8")
            except UnicodeDecodeError:
                del frame[name]
                remarks.append(f"skipped the binary column {name}")
        else:
            frame[name] = frame[name].astype(str).where(frame[name].notna())
    return tuple(remarks)


def from_sequences(
    source: str, lengths: Sequence[int], series: Mapping[str, np.ndarray], attributes: Mapping[str, np.ndarray]
) -> FileTable:
    """Make a table, with an id column, of sequences of the given lengths.

    Each of the `series` holds the steps of all sequences end to end. Each of the `attributes` has a value per sequence.
    `source` is what messages call the data.
    """
    groups = np.repeat(np.arange(len(lengths)), lengths)
    columns = [groups + 1, *(values[groups] for values in attributes.values()), *series.values()]
    names = unique_names(["sequence", *attributes, *series], len(columns))
    return replace(
        from_frame(source, pd.DataFrame(dict(zip(names, columns, strict=True)))),
        line_numbers=groups + 1,
        row_noun="sequence",
        id_column=names[0],
        attributes=tuple(names[: 1 + len(attributes)]),
        time_columns=(),
    )


def channel_names(count: int, stem: str = DEFAULT_NAME) -> list[str]:
    """Return names for `count` unnamed series: the stem alone for one, and stem1, stem2 and so on for several."""
    return [stem] if count == 1 else [f"{stem}{number}" for number in range(1, count + 1)]


def read_parquet(path: Path, raw: bytes) -> FileTable:
    """Parse the content of a Parquet file as a table, after checking its uncompressed size."""
    with library_errors(path, "Parquet", "parquet"):
        from pyarrow import parquet

        metadata = parquet.ParquetFile(io.BytesIO(raw)).metadata
        stored_bytes = sum(metadata.row_group(index).total_byte_size for index in range(metadata.num_row_groups))
        check_size(path, max(stored_bytes, 8 * metadata.num_rows * metadata.num_columns))
        frame = pd.read_parquet(io.BytesIO(raw), engine="pyarrow")  # pyarrow alone reads periods as integers
    return from_frame(str(path), frame.rename(columns=str))
