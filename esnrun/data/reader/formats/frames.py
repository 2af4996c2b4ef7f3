"""Data that has types of its own: a DataFrame, Parquet, or sequences that a format keeps apart."""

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
    """An index becomes a column, unless it only numbers the rows."""
    headed = frame.columns.tolist() != list(range(frame.shape[1]))
    levels = (name if isinstance(name, tuple) else (name,) for name in frame.columns)
    header = [" ".join(map(str, name)) for name in levels] if headed else []
    frame = frame.set_axis(unique_names(header, frame.shape[1]), axis=1)
    numbered = frame.index.dtype.kind == "i" and frame.index.name is None
    frame = frame.reset_index(drop=numbered, allow_duplicates=True)
    frame = frame.set_axis(unique_names(frame.columns.tolist(), frame.shape[1]), axis=1)
    remarks = []
    for name, kind in frame.dtypes.items():
        if isinstance(kind, pd.PeriodDtype):
            frame[name] = frame[name].dt.to_timestamp()
            if isinstance(kind.freq, pd.offsets.MonthEnd | pd.offsets.QuarterEnd):  # these have no day
                frame[name] = frame[name].dt.strftime("%Y-%m")
        elif kind.kind == "m":
            frame[name] = frame[name].dt.total_seconds()
        elif kind.kind not in "biufM" and pd.api.types.infer_dtype(frame[name].astype(object)) == "bytes":
            try:
                frame[name] = frame[name].astype(object).str.decode("utf-8")
            except UnicodeDecodeError:
                del frame[name]
                remarks.append(f"skipped the binary column {name}")
        elif kind.kind not in "biufM":
            frame[name] = frame[name].astype(str).where(frame[name].notna())

    @cache
    def text(name: str) -> np.ndarray:
        return frame[name].astype(object).where(frame[name].notna(), "").astype(str).to_numpy(object)

    return FileTable(
        source, frame, np.arange(1, len(frame) + 1), text, has_header=headed, row_noun="row", remarks=tuple(remarks)
    )


def from_sequences(
    source: str, lengths: Sequence[int], series: Mapping[str, np.ndarray], attributes: Mapping[str, np.ndarray]
) -> FileTable:
    """`series` holds the steps of all sequences, one after another, and `attributes` a value for each sequence."""
    owners = np.repeat(np.arange(len(lengths)), lengths)
    columns = [owners + 1, *(values[owners] for values in attributes.values()), *series.values()]
    names = unique_names(["sequence", *attributes, *series], len(columns))
    table = from_frame(source, pd.DataFrame(dict(zip(names, columns, strict=True))))
    described = tuple(names[: 1 + len(attributes)])
    return replace(
        table, line_numbers=owners + 1, row_noun="sequence", id_column=names[0], attributes=described, time_columns=()
    )


def channel_names(count: int, stem: str = DEFAULT_NAME) -> list[str]:
    return [stem] if count == 1 else [f"{stem}{number}" for number in range(1, count + 1)]


def read_parquet(path: Path, raw: bytes) -> FileTable:
    with library_errors(path, "Parquet", "parquet"):
        from pyarrow import parquet

        file = parquet.ParquetFile(io.BytesIO(raw))
        about = file.metadata
        stored = sum(about.row_group(index).total_byte_size for index in range(about.num_row_groups))
        check_size(path, max(stored, 8 * about.num_rows * about.num_columns))
        frame = pd.read_parquet(io.BytesIO(raw), engine="pyarrow")  # pyarrow alone reads periods as integers
    return from_frame(str(path), frame.rename(columns=str))
