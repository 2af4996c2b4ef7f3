"""What the rows of data in a text have in common, and so what any other line is."""

import re
from collections import Counter
from itertools import pairwise

from esnrun.data.reader.cells import is_date, is_number, is_punctuation, is_value, year_in
from esnrun.data.reader.formats.separator import Row, counts_up, row_length

COMMENT = r"[ \t]*\"?(#(?![A-Z/0]+[!?]|N/A|NV|\d)|//|% )"  # but not #N/A or #DIV/0!
_BRACKETED = re.compile(r"[(\[].*[)\]]|[-=]*")
_SEEN = 100  # columns of values


class RowPattern:
    def __init__(self, sample: list[Row], gaps: frozenset[str]) -> None:
        self.gaps = gaps
        lengths = Counter(map(row_length, sample))
        self.width = max(cells for cells, count in lengths.items() if 4 * count >= max(lengths.values()))
        self.counts = counts_up([row[0] for row in sample if row])
        self.dated = 2 * sum(is_date(row[0]) for row in sample if row) > len(sample)
        self.valued: list[int] = []
        """The columns that hold numbers, dates or clocks."""
        self.floats = True
        for at in range(self.width):
            cells = [row[at] for row in sample if at < len(row) and row[at] not in gaps][:40]
            written = [cell for cell in cells if not is_punctuation(cell)]
            self.floats &= all("." in cell for cell in cells)
            if 2 * sum(map(is_value, written)) > len(written):
                self.valued.append(at)
            if len(self.valued) == _SEEN:
                break

    def _cells(self, row: Row) -> list[str]:
        """Those that stand where the data has values, and say something."""
        cells = (row[at] for at in self.valued if at < len(row))
        return [cell for cell in cells if cell not in self.gaps and not is_punctuation(cell)]

    def values(self, row: Row) -> int:
        return sum(map(is_value, self._cells(row)))

    def words(self, row: Row) -> int:
        return sum(not is_value(cell) for cell in self._cells(row))

    def fills(self, row: Row) -> bool:
        return len(row) >= self.width

    def is_data(self, row: Row) -> bool:
        written = any(at < len(row) and row[at] for at in self.valued)
        return written and not self.words(row) and not self.is_rule(row)

    def is_flawed_data(self, row: Row) -> bool:
        """A full row with a few words among its values."""
        return row_length(row) == self.width and 0 < 2 * self.words(row) < len(self._cells(row))

    def is_names(self, row: Row) -> bool:
        return self.words(row) == len(self._cells(row)) > 0

    def is_rule(self, row: Row) -> bool:
        """A line of dashes, or of units in brackets."""
        plain = all(_BRACKETED.fullmatch(cell) and not is_number(cell) for cell in row)
        return plain and (not row[0] or not self.gaps.issuperset(row))

    def is_headings(self, row: Row, below: Row) -> bool:
        """Names that pass for data: years, dates, or numbers that count the columns."""
        if _years(row) and not _years(below):
            return True
        if sum(map(is_date, row[:_SEEN])) > 2 + sum(map(is_date, below[:_SEEN])):
            return True
        if row[0] and not is_value(row[0]):
            return row_length(row) >= self.width and counts_up(row) and not counts_up(below)
        cells = row[1:] if row[0] == "" else row  # pandas numbers the columns that have no names
        counts = cells == [str(index) for index in range(len(cells))]
        return counts and (row[0] == "" or (len(row) > 1 and self.floats))


def _years(row: Row) -> bool:
    """Whether the numbers of a row are three or more years, at even steps."""
    numbers = [cell for cell in row[:_SEEN] if is_number(cell)]
    years = [year for year in map(year_in, numbers) if year]
    steps = {after - before for before, after in pairwise(years)}
    return len(years) == len(numbers) > 2 and len(steps) == 1 and 0 < abs(steps.pop()) <= 10
