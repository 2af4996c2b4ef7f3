"""The data reader's settings as flags, for the commands that take a file and no config: `init`, `predict`, `forecast`.

The reader's messages name config keys, such as `data.gaps`. For these commands they are reworded to name flags.
"""

import re
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import click

from esnrun.cli.options import option_group
from esnrun.errors import InputError, Remedy, SettingError, describe_remedies

if TYPE_CHECKING:
    from esnrun.data.read_options import ReadOptions

_QUOTED_SETTING = re.compile(r"`(?P<key>data\.\w+)(?:: (?P<value>[^`]+))?`")

sequence_option = click.option(
    "--sequence", metavar="NAME", help="The column that identifies the sequence of each row, if the file has several."
)

reader_options = option_group(
    click.option("--select", multiple=True, metavar="ID", help="Use only the sequence with this id. Repeatable."),
    click.option(
        "--layout",
        type=click.Choice(["columns", "rows", "wrapped"]),
        help="Whether a series runs down a column, each row is a sequence, or one series wraps from row to row.",
    ),
    click.option(
        "--time",
        multiple=True,
        metavar="NAME",
        help="The column of timestamps, or `none` to take the rows as they come. Repeatable. Default: detected.",
    ),
    click.option(
        "--closed-days",
        type=click.Choice(["auto", "none"]),
        help="With auto (the default), a weekday that never occurs in daily data is skipped. With none, it is a gap.",
    ),
    click.option(
        "--gaps",
        type=click.Choice(["hold", "interpolate", "drop"]),
        help="Fill missing values by repeating the last one or by interpolation, or drop their rows. "
        "Default: a gap is an error.",
    ),
    click.option(
        "--missing", multiple=True, metavar="VALUE", help="A value that means missing, such as -200. Repeatable."
    ),
    click.option(
        "--decimal", type=click.Choice(["point", "comma"]), help="The decimal mark, for ambiguous numbers like 1,234."
    ),
    click.option(
        "--date-order",
        type=click.Choice(["dmy", "mdy", "ymd"]),
        help="The order of day, month and year, for ambiguous dates like 01/02/2024.",
    ),
    click.option("--encoding", metavar="NAME", help="The text encoding, such as cp1251. Default: detected."),
    click.option("--sheet", metavar="NAME", help="The sheet of a workbook, or the array in a .npz or .mat file."),
)


def read_options_from(options: dict[str, Any]) -> "ReadOptions":
    """Return the reader's settings from the values of a command's options. Options that were not given are left out."""
    from esnrun.data.read_options import ReadOptions

    return ReadOptions(**{key: value for key, value in options.items() if value and key in ReadOptions.model_fields})


def _flag_for(key: str) -> str:
    """Return the flag that corresponds to a dotted key of the `data` block."""
    if key == "data.target":
        return "--column"
    return "--" + key.removeprefix("data.").replace("_", "-")


def _remedy_as_flags(remedy: Remedy) -> str | None:
    """Return a setting that an error suggests as flags, such as `--gaps hold`, or None if the command lacks them."""
    flag = _flag_for(remedy.key)
    context = click.get_current_context(silent=True)
    if context and not any(flag in parameter.opts for parameter in context.command.params):
        return None
    return " ".join(f"{flag} {shlex.quote(word)}" for word in remedy.values)


def keys_as_flags(text: str) -> str:
    """Return a message with each setting in backticks, such as `data.gaps: hold`, reworded as `--gaps hold`."""
    return _QUOTED_SETTING.sub(_setting_as_flags, text)


def _setting_as_flags(match: re.Match[str]) -> str:
    """Return one regex match of a quoted setting as flags, or unchanged if the command has no flag for its value."""
    import yaml

    if not match["value"]:
        return f"`{_flag_for(match['key'])}`"
    try:
        value = yaml.load(match["value"], yaml.BaseLoader)
    except yaml.YAMLError:
        value = None
    words = tuple(map(str, value)) if isinstance(value, list) else str(value or match["value"])
    flags = _remedy_as_flags(Remedy(match["key"], words))
    return f"`{flags}`" if flags else match[0]


def message_with_flags(error: InputError) -> str:
    """Return an error's message in terms of flags: its cause, and the remedies that the running command offers."""
    if isinstance(error, SettingError):
        return f"{keys_as_flags(error.cause)} {describe_remedies(error.remedies, _remedy_as_flags)}".rstrip()
    return keys_as_flags(str(error))


@contextmanager
def errors_naming_flags() -> Iterator[None]:
    """Reword any `InputError` from the block or the decorated command, so that it names flags and not config keys."""
    try:
        yield
    except InputError as error:
        raise InputError(message_with_flags(error)) from None
