"""The one reader of users' data. Each stage has a folder or a file:

    formats    a file, a frame or an array, as a `Table` of cells
    layouts    the same table, with every series running down a column
    roles      which column is the target, an input, an id or the time
    records    those columns as numbers (`columns`), in order of sequence and time (`times`)
    refusals   what is wrong with them, and the remedies that work
    gaps       filled or dropped
    assemble   all files as one `Series`

Where the data leaves something open, a stage raises a `SettingError` with remedies, the likeliest first.
"""

from esnrun.data.reader.assemble import ReadResult, find_label, read, read_each
from esnrun.data.reader.matrix import read_matrix
from esnrun.data.reader.times.spacing import TimeStep

__all__ = ["ReadResult", "TimeStep", "find_label", "read", "read_each", "read_matrix"]
