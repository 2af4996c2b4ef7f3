"""The tables that a config lays out under its key `tables`, filled with the run's results."""

from typing import Any

import numpy as np
import pandas as pd

from esnrun.config.presentation import Layout, Row
from esnrun.report.results import Results
from esnrun.report.tables.formats import Table
from esnrun.report.tables.standard import make_caption

# A paper's values, by configuration, metric, statistic and threshold.
PublishedValues = dict[tuple[int, str, str, float | None], float]


def layout_tables(results: Results, beside_published: bool = False) -> dict[str, Table]:
    """Return the tables that the config defines under `tables`, filled in, by a unique file name starting with "table".

    With `beside_published`, a row of the paper's values precedes each measured row that has any.
    """
    layouts = results.presentation.tables
    published = _published_values(results) if beside_published else {}
    tables = {}
    for name, layout in layouts.items():
        stem = name if name.startswith("table") else f"table_{name}"
        while stem != name and (stem in layouts or stem in tables):
            stem += "_"
        tables[stem] = _fill_layout(results, layout, published)
    return tables


def _fill_layout(results: Results, layout: Layout, published: PublishedValues) -> Table:
    """Fill in one table that the config defines under `tables` with the run's results, and return it.

    Rows that the config quotes from elsewhere are copied. A measured row is preceded by the paper's values for it, if
    `published` has any.
    """
    rows: list[list[Any]] = []
    sources = []
    measured = []
    for row in layout.rows or [Row(model=model) for model in results.models]:
        if row.model is None:
            rows.append(list(row.cells))
            sources.append(f"quoted from {row.quoted}")
            continue
        columns = [
            column.model_copy(update={"metric": row.metric or column.metric}) for column in layout.columns.values()
        ]
        first_label, *other_labels = row.cells or [row.model, *[""] * (len(layout.labels) - 1)]
        for index in results.select([row.model], row.at):
            swept_values = results.name(index, without=row.at).removeprefix(row.model)
            labels = [first_label + swept_values, *other_labels]
            values = [
                published.get((index, column.metric, column.statistic, column.below), np.nan) for column in columns
            ]
            if not np.isnan(values).all():
                rows.append([*labels, *values])
                sources.append("published")
            rows.append([*labels, *(results.statistic(index, column) for column in columns)])
            sources.append("measured")
            measured.append(index)
    frame = pd.DataFrame(rows, columns=[*layout.labels, *layout.columns], dtype=object)
    if len(measured) < len(rows):
        heading = "source of the row" if "source" in frame else "source"
        frame[heading] = sources
    caption = make_caption(results, layout.caption or results.manifest.name, measured)
    return Table(caption, frame, len(layout.labels))


def _published_values(results: Results) -> PublishedValues:
    """Return the paper's main results that each refer to exactly one configuration of the run.

    They are keyed by the configuration's index, the metric, the statistic and its threshold.
    """
    published = results.presentation.published
    if not published:
        return {}
    values: PublishedValues = {}
    for claim in published.results:
        indices = results.select(claim.model[:1], claim.at)
        if claim.main and len(indices) == 1:
            values[indices[0], claim.metric, claim.statistic, claim.below] = claim.value
    return values


def layouts_omit_added_model(results: Results) -> bool:
    """Return whether the config adds a model to those it inherits, and no table under `tables` has a row for it."""
    own_models = set(results.manifest.own_models)
    layouts = results.presentation.tables.values()
    if own_models >= results.models.keys() or not all(layout.rows for layout in layouts):
        return False
    listed_models = {row.model for layout in layouts for row in layout.rows}
    return bool((own_models & results.models.keys()) - listed_models)
