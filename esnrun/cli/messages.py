"""Messages for the user. They go to standard error, so that standard output holds only results."""

import logging
import re
import sys

import click

from esnrun.text import escape_control_characters

_DOTTED_SETTING = re.compile(r"`(?P<block>data|task|reservoir|readout|trainer|search)\.(?P<entry>\w+: [^`]+)`")


def nesting_hint(message: str) -> str | None:
    """Return how to write a message's first dotted setting, such as `data.gaps: hold`, in a config; or None."""
    match = _DOTTED_SETTING.search(message)
    if not match:
        return None
    return f"In a config, write {match[0]} as `{match['entry']}` inside the `{match['block']}` block."


def print_message(message: str) -> None:
    """Print a message on standard error, with any control characters spelled out."""
    click.echo(escape_control_characters(message), err=True)


class MessageHandler(logging.Handler):
    """A logging handler that prints each record on standard error, and marks warnings as such."""

    def emit(self, record: logging.LogRecord) -> None:
        """Print a log record on standard error, with "warning: " before a warning or an error.

        A record with the attribute `label`, such as "note", gets that word instead.
        """
        label = getattr(record, "label", "warning")
        prefix = f"{label}: " if record.levelno >= logging.WARNING else ""
        # `sys.stderr` is looked up each time, because a progress bar replaces it while it is shown.
        print(escape_control_characters(prefix + record.getMessage()), file=sys.stderr)
