"""Open data of any format as a table. A file's content tells its format, since names mislead."""

import re
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from esnrun.data.read_options import ReadOptions
from esnrun.data.reader.formats import arrays, ts_files
from esnrun.data.reader.formats.decoding import read_bytes, to_utf8
from esnrun.data.reader.formats.delimited import read_text
from esnrun.data.reader.formats.frames import from_frame, read_parquet
from esnrun.data.reader.formats.workbook import read_workbook
from esnrun.data.reader.table import FileTable
from esnrun.errors import InputError
from esnrun.text import join_names

Data: TypeAlias = Path | pd.DataFrame | pd.Series | np.ndarray

_OCTAVE_VARIABLE = re.compile(rb"# name: (\S+)\n# type: ")


def open_table(data: Data, options: ReadOptions, name: str = "the data") -> FileTable:
    """`name` is what messages call data that has no path."""
    if isinstance(data, Path):
        table = from_bytes(data, read_bytes(data), options)
    elif isinstance(data, pd.DataFrame | pd.Series):
        table = from_frame(name, pd.DataFrame(data))
    else:
        table = arrays.from_array(name, data)
    if table.cells.empty:
        raise InputError(f"{table.source} holds no rows of numbers.")
    return table


def from_bytes(path: Path, raw: bytes, options: ReadOptions) -> FileTable:
    if (held := arrays.load(path, raw)) is not None:
        return arrays.from_file(str(path), held, options.sheet)
    if raw.startswith(b"PAR1"):
        return read_parquet(path, raw)
    if raw.startswith(b"PK\x03\x04"):
        return read_workbook(path, raw, options)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or locked Excel file. Save it as .xlsx or CSV.")
    if raw.startswith(b"\x89HDF"):
        raise InputError(f"{path} is an HDF5 or netCDF file. Save the series as CSV or .npz.")
    text, remarks = to_utf8(path, raw, options.encoding)
    if len(variables := _OCTAVE_VARIABLE.findall(text)) > 1:
        names = join_names([name.decode() for name in variables], 12)
        problem = f"{path} holds several variables in Octave's text format: {names}."
        raise InputError(f"{problem} Save them again with save('-v7', ...).")
    if (table := ts_files.read_ts_file(path, text)) is not None:
        return table
    return read_text(path, text, options, remarks)
