"""The reader of users' data files. It turns a file, a DataFrame or an array into a `Series`.

`pipeline.py` holds the entry points, which run these stages in order:

1. `formats`: open the data as a `FileTable` of cells (`table.py`), finding the encoding, separator and header.
2. `layouts`: rearrange the table so that every series runs down a column.
3. `sequences`: split the rows into sequences, and keep the selected ones.
4. `roles`: decide which columns are targets, inputs, weights and time.
5. `rows`: parse those columns (`columns`, `times`), and sort the rows by sequence and time.
6. `validation`: reject gaps and irregular time stamps that the options do not allow.
7. `continuation`: append a test file to the training file that it continues.
8. `gaps`: fill or drop missing values.
9. `assemble`: join all files into one `Series`.

The reader decides what the data proves. Where the data is ambiguous, a stage raises a `SettingError` whose
remedies are the options that would settle the question, the likeliest first.

Two arrays recur. `groups` gives the index of each row's sequence. `intervals` gives the number of time steps from
each row to the next: 1 is regular, 0 is a repeated time stamp, more than 1 is a gap, and NaN is not a whole number.
"""

from esnrun.data.reader.assemble import ReadResult
from esnrun.data.reader.matrix import read_matrix
from esnrun.data.reader.pipeline import find_label, read, read_each
from esnrun.data.reader.times.spacing import TimeStep

__all__ = ["ReadResult", "TimeStep", "find_label", "read", "read_each", "read_matrix"]
