"""The HTML report: one self-contained file that needs no network and no script."""

import base64
import html
import re
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from esnrun.report.published.claims import format_comparison
from esnrun.report.published.papers import Paper, group_by_paper
from esnrun.report.published.tables import comparisons_table
from esnrun.report.published.verdicts import NEGATIVE_VERDICTS, POSITIVE_VERDICTS
from esnrun.report.run_summary import RunSummary
from esnrun.report.tables.operations import MAX_PAGE_ROWS, tables_for_page
from esnrun.text import escape_control_characters, pluralize

_MAX_CONFIG_CHARACTERS = 100_000


def render_run_page(run: RunSummary) -> str:
    """Return the text of report.html for one run."""
    return _render("run.html", run=run, paper=next(iter(group_by_paper([run])), None))


def render_notebook_cell(run: RunSummary, folder: Path) -> str:
    """Return the HTML that a notebook shows for a run in `folder`: its conclusion, main table and first notes."""
    tables = list(run.layout_tables.values()) or run.score_tables[:1]
    return _render("cell.html", run=run, tables=tables_for_page(*tables), page=str(folder / "report.html"))


def render_gathered_page(papers: Sequence[Paper], other_runs: Sequence[RunSummary]) -> str:
    """Return the text of report.html for several runs. `other_runs` are those that reproduce no paper."""
    return _render("gathered.html", papers=papers, others=other_runs)


def _render(template: str, **values: Any) -> str:
    """Render one of the HTML templates with these variables."""
    return _environment().get_template(template).render(values)


@cache
def _environment() -> Environment:
    """Return the Jinja environment, with escaping on and the filters and functions that the templates use."""
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: escape_control_characters(value) if type(value) is str else value,
    )
    environment.filters |= {
        "base64": lambda data: base64.b64encode(data).decode(),
        "prose": _text_to_html,
        "verdict_class": _verdict_class,
    }
    environment.globals |= {
        "tables_for_page": tables_for_page,
        "format_comparison": format_comparison,
        "config_characters": _MAX_CONFIG_CHARACTERS,
        "comparisons_table": comparisons_table,
        "pluralize": pluralize,
        "max_rows": MAX_PAGE_ROWS,
    }
    return environment


def _text_to_html(text: str) -> str:
    """Escape text for HTML, and turn spans in backticks into code elements."""
    return re.sub(r"`([^`]+)`", r"<code>\1</code>", html.escape(escape_control_characters(text)))


def _verdict_class(verdict: str) -> str:
    """Return the CSS class that colours a verdict: "good", "bad" or "mixed"."""
    if verdict.startswith(POSITIVE_VERDICTS):
        return "good"
    return "bad" if verdict.startswith(NEGATIVE_VERDICTS) else "mixed"
