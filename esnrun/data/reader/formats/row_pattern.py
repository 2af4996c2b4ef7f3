"""The pattern that a text file's rows of data share, by which its other lines are recognised."""

import re
from collections import Counter
from itertools import pairwise

from esnrun.data.reader.cells import is_date, is_number, is_punctuation, is_value, year_in
from esnrun.data.reader.formats.separator import Row, counts_up, row_length

COMMENT = r"[ \t]*\"?(#(?![A-Z/0]+[!?]|N/A|NV|\d)|//|% )"  # but not #N/A or #DIV/0!
_RULE_CELL = re.compile(r"[(\[].*[)\]]|[-=]*")
_MAX_COLUMNS = 100  # further columns of values are not examined


class RowPattern:
    """What a row of data looks like, learnt from a sample of rows: its width, and which columns hold values.

    A value is a number, a date or a time of day. A word is any other text, apart from gaps and punctuation.
    """

    def __init__(self, sample: list[Row], gap_words: frozenset[str]) -> None:
        """Learn from a `sample` of data rows how wide the table is, and which columns hold numbers, dates or times.

        `gap_words` are the texts that stand for a missing value.
        """
        self.gap_words = gap_words
        lengths = Counter(map(row_length, sample))
        self.width = max(length for length, count in lengths.items() if 4 * count >= max(lengths.values()))
        """The greatest row length that is at least a quarter as common as the commonest."""
        self.starts_with_counter = counts_up([row[0] for row in sample if row])
        self.starts_with_date = 2 * sum(is_date(row[0]) for row in sample if row) > len(sample)
        self.value_columns: list[int] = []
        self.all_have_points = True
        for column in range(self.width):
            cells = [row[column] for row in sample if column < len(row) and row[column] not in gap_words][:40]
            written = [cell for cell in cells if not is_punctuation(cell)]
            self.all_have_points &= all("." in cell for cell in cells)
            if 2 * sum(map(is_value, written)) > len(written):
                self.value_columns.append(column)
            if len(self.value_columns) == _MAX_COLUMNS:
                break

    def _cells_in_value_columns(self, row: Row) -> list[str]:
        """Return a row's cells in the columns of numbers, dates or times, without gaps and punctuation."""
        cells = (row[column] for column in self.value_columns if column < len(row))
        return [cell for cell in cells if cell not in self.gap_words and not is_punctuation(cell)]

    def count_values(self, row: Row) -> int:
        """Return how many of the table's columns of numbers, dates or times hold one of those in this row."""
        return sum(map(is_value, self._cells_in_value_columns(row)))

    def count_words(self, row: Row) -> int:
        """Return how many of the table's columns of numbers, dates or times hold other text in this row."""
        return sum(not is_value(cell) for cell in self._cells_in_value_columns(row))

    def spans_table(self, row: Row) -> bool:
        """Return whether a row has at least as many cells, empty or not, as the table has columns."""
        return len(row) >= self.width

    def is_data(self, row: Row) -> bool:
        """Return whether a row has something, but no words, in the table's columns of numbers, dates or times."""
        is_written = any(column < len(row) and row[column] for column in self.value_columns)
        return is_written and not self.count_words(row) and not self.is_rule(row)

    def is_flawed_data(self, row: Row) -> bool:
        """Return whether a row has the table's width, but words in a minority of the columns of numbers or dates."""
        return row_length(row) == self.width and 0 < 2 * self.count_words(row) < len(self._cells_in_value_columns(row))

    def is_names(self, row: Row) -> bool:
        """Return whether a row has only words in the table's columns of numbers, dates or times, as a header does."""
        return self.count_words(row) == len(self._cells_in_value_columns(row)) > 0

    def is_rule(self, row: Row) -> bool:
        """Return whether a row is a line of dashes or of units in brackets, rather than a row of gaps such as `-`."""
        is_decoration = all(_RULE_CELL.fullmatch(cell) and not is_number(cell) for cell in row)
        return is_decoration and (not row[0] or not self.gap_words.issuperset(row))

    def is_numeric_header(self, row: Row, row_below: Row) -> bool:
        """Return whether a row that looks like data is a header of years, dates or column numbers.

        The evidence is mainly that `row_below` is not such a row.
        """
        if _is_row_of_years(row) and not _is_row_of_years(row_below):
            return True
        if sum(map(is_date, row[:_MAX_COLUMNS])) > 2 + sum(map(is_date, row_below[:_MAX_COLUMNS])):
            return True
        if row[0] and not is_value(row[0]):
            return row_length(row) >= self.width and counts_up(row) and not counts_up(row_below)
        # pandas numbers unnamed columns from 0, after an empty cell if it writes the index.
        has_index = row[0] == ""
        cells = row[1:] if has_index else row
        counts_from_zero = cells == [str(index) for index in range(len(cells))]
        return counts_from_zero and (has_index or (len(row) > 1 and self.all_have_points))


def _is_row_of_years(row: Row) -> bool:
    """Return whether the numbers in a row are three or more years, evenly spaced by at most a decade."""
    numbers = [cell for cell in row[:_MAX_COLUMNS] if is_number(cell)]
    years = [year for year in map(year_in, numbers) if year]
    steps = {after - before for before, after in pairwise(years)}
    return len(years) == len(numbers) > 2 and len(steps) == 1 and 0 < abs(steps.pop()) <= 10
