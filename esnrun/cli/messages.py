"""Messages for the user. They go to standard error, so that standard output holds only results."""

import logging
import sys

import click

from esnrun.text import escape_control_characters


def print_message(message: str) -> None:
    """Print a message on standard error, with any control characters spelled out."""
    click.echo(escape_control_characters(message), err=True)


class MessageHandler(logging.Handler):
    """A logging handler that prints each record on standard error, and marks warnings as such."""

    def emit(self, record: logging.LogRecord) -> None:
        """Print a log record on standard error, with "warning: " before a warning or an error."""
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        # `sys.stderr` is looked up each time, because a progress bar replaces it while it is shown.
        print(escape_control_characters(prefix + record.getMessage()), file=sys.stderr)
