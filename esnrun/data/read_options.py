"""The options that tell the reader how to interpret a data file where its content is ambiguous.

The reader's errors suggest these options as `Remedy` values. Commands that take flags instead of a config print
the remedies as flags (see cli/file_flags.py), so the reader need not know who called it.
"""

from typing import Annotated, Literal

from pydantic import BeforeValidator

from esnrun.settings import OneOrMore, Settings

Decimal = Annotated[
    Literal["point", "comma"], BeforeValidator(lambda mark: {".": "point", ",": "comma"}.get(str(mark), mark))
]


class ReadOptions(Settings):
    """How to interpret a data file. The reader detects most of these, and asks when it cannot."""

    sequence: str | None = None
    """The column of sequence ids, or several as `store,item`, or `none`. Each sequence starts from the zero state."""
    time: OneOrMore[str] | None = None
    """The column or columns of time stamps. By default they are detected; `none` keeps the rows in file order."""
    closed_days: Literal["auto", "none"] = "auto"
    """With `auto`, a weekday on which daily data is never recorded is skipped. With `none`, it counts as a gap."""
    weights: str | None = None
    """A column that says how much each step counts in training."""
    gaps: Literal["error", "hold", "interpolate", "drop"] = "error"
    """What to do with missing values and time stamps. A filled target is neither trained on nor scored."""
    missing: OneOrMore[str] | None = None
    """Values that stand for a gap, such as -200, besides empty cells, `NA` and `inf`. With `none`, -999 is data."""
    decimal: Decimal | None = None
    """The decimal mark, where numbers such as 1,234 are ambiguous."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year, where dates such as 01/02/2024 are ambiguous."""
    encoding: str | None = None
    """The text encoding, such as cp1251. By default UTF-8, UTF-16 or Windows-1252, whichever fits."""
    sheet: str | None = None
    """The sheet of a workbook, or the array of a .npz or .mat file. Optional where there is no choice."""
    layout: Literal["columns", "rows", "wrapped"] | None = None
    """With `columns`, each series runs down a column. With `rows`, each row is a sequence. With `wrapped`, one series
    continues from row to row. By default the layout is detected, and an unclear file is an error that asks for it."""
    select: OneOrMore[str] | None = None
    """Use only these sequences, by id."""
