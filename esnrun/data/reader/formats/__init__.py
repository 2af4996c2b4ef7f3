"""Opening data of any format as a table. A file's format is detected from its content, since names mislead."""

import re
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from esnrun.data.read_options import ReadOptions
from esnrun.data.reader.formats import arrays, ts_files
from esnrun.data.reader.formats.decoding import ZIP_SIGNATURE, read_bytes, to_utf8
from esnrun.data.reader.formats.delimited import read_text
from esnrun.data.reader.formats.frames import from_frame, read_parquet
from esnrun.data.reader.formats.workbook import read_workbook
from esnrun.data.reader.table import FileTable
from esnrun.errors import InputError
from esnrun.text import join_names

Data: TypeAlias = Path | pd.DataFrame | pd.Series | np.ndarray

_OCTAVE_VARIABLE = re.compile(rb"# name: (\S+)\n# type: ")


def open_table(data: Data, options: ReadOptions, name: str = "the data") -> FileTable:
    """Open a file, a DataFrame or an array as a table. `name` is what messages call data that has no path."""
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
    """Detect the format of a file from its decompressed content, and parse it as a table."""
    named_arrays = arrays.load(path, raw)
    if named_arrays is not None:
        return arrays.from_file(str(path), named_arrays, options.sheet)
    if raw.startswith(b"PAR1"):
        return read_parquet(path, raw)
    if raw.startswith(ZIP_SIGNATURE):
        return read_workbook(path, raw, options)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or locked Excel file. Save it as .xlsx or CSV.")
    if raw.startswith(b"\x89HDF"):
        raise InputError(f"{path} is an HDF5 or netCDF file. Save the series as CSV or .npz.")

    text, remarks = to_utf8(path, raw, options.encoding)
    octave_variables = _OCTAVE_VARIABLE.findall(text)
    if len(octave_variables) > 1:
        names = join_names([name.decode() for name in octave_variables], 12)
        cause = f"{path} holds several variables in Octave's text format: {names}."
        raise InputError(f"{cause} Save them again with save('-v7', ...).")
    table = ts_files.read_ts_file(path, text)
    if table is not None:
        return table
    return read_text(path, text, options, remarks)
