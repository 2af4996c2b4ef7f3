"""The settings that decide what a file leaves open.

A refusal names them as `Remedy` values. Commands that take flags in place of a config spell those as flags
(see cli/file_flags.py), so the reader need not know who called it.
"""

from typing import Annotated, Literal

from pydantic import BeforeValidator

from esnrun.settings import OneOrMore, Settings

Decimal = Annotated[
    Literal["point", "comma"], BeforeValidator(lambda mark: {".": "point", ",": "comma"}.get(str(mark), mark))
]


class ReadOptions(Settings):
    sequence: str | None = None
    """The column that tells sequences apart, or several as `store,item`, or `none`. Each starts from the zero state."""
    time: OneOrMore[str] | None = None
    """The column or columns of time stamps. By default they are found; `none` takes the rows as they come."""
    closed_days: Literal["auto", "none"] = "auto"
    """With `auto`, a weekday on which daily data is never recorded is no gap. With `none`, it is one."""
    weights: str | None = None
    """A column that says how much each step counts in training."""
    gaps: Literal["error", "hold", "interpolate", "drop"] = "error"
    """What to do with missing values and time stamps. A filled target is neither trained on nor scored."""
    missing: OneOrMore[str] | None = None
    """Values that stand for a gap, such as -200, beside empty cells, `NA` and `inf`. With `none`, -999 is data."""
    decimal: Decimal | None = None
    """The decimal mark, where numbers such as 1,234 leave it open."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year, where dates such as 01/02/2024 leave it open."""
    encoding: str | None = None
    """The text encoding, such as cp1251. By default UTF-8, UTF-16 or Windows-1252, whichever fits."""
    sheet: str | None = None
    """The sheet of a workbook, or the array of a .npz or .mat file. Optional where there is no choice."""
    layout: Literal["columns", "rows", "wrapped"] | None = None
    """A series runs down a column, each row is a sequence, or one series runs on from row to row. By default found
    where the file shows it, else asked for."""
    select: OneOrMore[str] | None = None
    """Use only these sequences, by id."""
