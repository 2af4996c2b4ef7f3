"""report.html: one file that needs no network and no script."""

import base64
import html
import re
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from esnrun.report.published.claims import NEGATIVE_VERDICTS, POSITIVE_VERDICTS, format_comparison
from esnrun.report.published.papers import Paper, group_by_paper
from esnrun.report.run_summary import RunSummary
from esnrun.report.tables.standard import MAX_PAGE_ROWS, comparisons_table, tables_for_page
from esnrun.text import pluralize, printable

CONFIG_CHARACTERS = 100_000


def run_page(run: RunSummary) -> str:
    return _render("run.html", run=run, paper=next(iter(group_by_paper([run])), None))


def notebook_cell(run: RunSummary, folder: Path) -> str:
    shown = list(run.own_tables.values()) or run.scores[:1]
    return _render("cell.html", run=run, tables=tables_for_page(*shown), page=str(folder / "report.html"))


def gathered_page(found: Sequence[Paper], others: Sequence[RunSummary]) -> str:
    """`others` are the runs that follow no paper."""
    return _render("gathered.html", papers=found, others=others)


def _render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(values)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.filters |= {"base64": lambda data: base64.b64encode(data).decode(), "prose": _prose, "tone": _tone}
    environment.globals |= {
        "bounded": tables_for_page,
        "evidence": format_comparison,
        "config_characters": CONFIG_CHARACTERS,
        "readings": comparisons_table,
        "counted": pluralize,
        "most_rows": MAX_PAGE_ROWS,
    }
    return environment


def _prose(text: str) -> str:
    """A sentence as HTML. Backticks mark code."""
    return re.sub(r"`([^`]+)`", r"<code>\1</code>", html.escape(printable(text)))


def _tone(verdict: str) -> str:
    """The class that colours a verdict."""
    if verdict.startswith(POSITIVE_VERDICTS):
        return "good"
    return "bad" if verdict.startswith(NEGATIVE_VERDICTS) else "mixed"
