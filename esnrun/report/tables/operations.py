"""Operations on finished tables: shortening them for display, and joining those of several runs."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import pandas as pd

from esnrun.report.tables.formats import Table

MAX_PAGE_ROWS = 60  # on the HTML page; the files hold every row


def shorten_table(table: Table, limit: int = MAX_PAGE_ROWS, keep: Collection[str] = ()) -> Table:
    """Cut a table to `limit` rows, keeping their order, and say so in its caption.

    The first row has priority, and so has the first measured row of each model named in `keep`.
    """
    if len(table.frame) <= limit:
        return table
    names = [str(name) for name in table.frame.iloc[:, 0]]
    measured = [row for row, source in enumerate(table.frame.iloc[:, -1]) if str(source) != "published"]
    preferred = {0}
    for model in keep:
        rows = (row for row in measured if names[row] == model or names[row].startswith(f"{model} ("))
        preferred.add(next(rows, 0))
    by_priority = sorted(range(len(names)), key=lambda row: row not in preferred)
    kept = sorted(by_priority[:limit])
    which = f"the first {limit}" if kept[-1] < limit else str(limit)
    return replace(
        table,
        caption=f"{table.caption}: {which} of {len(names):,} rows",
        frame=table.frame.iloc[kept],
        bold=frozenset((kept.index(row), column) for row, column in table.bold if row in kept),
    )


def tables_for_page(*tables: Table) -> list[Table]:
    """Return the tables that are not empty, each shortened to the length that the HTML page allows."""
    return [shorten_table(table) for table in tables if not table.frame.empty]


def join_tables(parts: Sequence[Table]) -> Table:
    """Concatenate the rows of the parts of one table, such as a paper's table that several runs fill."""
    parts = [part for part in parts if not part.frame.empty] or parts[:1]
    if len(parts) == 1:
        return parts[0]
    caption = "; ".join(dict.fromkeys(part.caption for part in parts))
    return Table(caption, pd.concat([part.frame for part in parts], ignore_index=True), parts[0].labels)
