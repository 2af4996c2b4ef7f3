"""What `init`, `predict` and `forecast` share: the reader's settings as flags, in options and in messages."""

import re
import shlex
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import click

from esnrun.errors import InputError, Remedy, SettingError, describe_remedies

if TYPE_CHECKING:
    from esnrun.data.read_options import ReadOptions

Command = Callable[..., None]

sequence_option = click.option("--sequence", metavar="NAME", help="The column that tells sequences apart.")


def hint_options(command: Command) -> Command:
    for decorate in (
        click.option("--sheet", metavar="NAME", help="The sheet of a workbook, or the array of a .npz or .mat."),
        click.option("--encoding", metavar="NAME", help="The text encoding, such as cp1251."),
        click.option("--date-order", type=click.Choice(["dmy", "mdy", "ymd"]), help="How to read 01/02/2024."),
        click.option("--decimal", type=click.Choice(["point", "comma"]), help="The decimal mark, as in 1,234."),
        click.option("--missing", multiple=True, metavar="VALUE", help="A value that marks a gap; repeatable."),
        click.option("--gaps", type=click.Choice(["hold", "interpolate", "drop"]), help="What to do with gaps."),
        click.option("--closed-days", type=click.Choice(["auto", "none"]), help="Skip weekdays that never occur."),
        click.option("--time", multiple=True, metavar="NAME", help="The column of time stamps, or none."),
        click.option("--select", multiple=True, metavar="ID", help="Use only this sequence; repeatable."),
        click.option("--layout", type=click.Choice(["columns", "rows", "wrapped"]), help="Which way a series runs."),
    ):
        command = decorate(command)
    return command


def hints_from(options: dict[str, Any]) -> "ReadOptions":
    from esnrun.data.read_options import ReadOptions

    return ReadOptions(**{key: value for key, value in options.items() if value and key in ReadOptions.model_fields})


def as_flag(remedy: Remedy) -> str | None:
    """As it is typed after the running command. None if that command has no such flag."""
    flag = _flag(remedy.key)
    context = click.get_current_context(silent=True)
    if context and not any(flag in parameter.opts for parameter in context.command.params):
        return None
    return " ".join(f"{flag} {shlex.quote(word)}" for word in remedy.words)


def _flag(key: str) -> str:
    return "--column" if key == "data.target" else "--" + key.removeprefix("data.").replace("_", "-")


def as_flags(text: str) -> str:
    """Respell each `data.gaps: hold` in a summary or a message as `--gaps hold`."""
    import yaml

    def respelled(found: re.Match[str]) -> str:
        if not found[2]:
            return f"`{_flag(found[1])}`"
        try:
            setting = yaml.load(found[2], yaml.BaseLoader)
        except yaml.YAMLError:
            setting = None
        words = tuple(map(str, setting)) if isinstance(setting, list) else str(setting or found[2])
        flags = as_flag(Remedy(found[1], words))
        return f"`{flags}`" if flags else found[0]

    return re.sub(r"`(data\.\w+)(?:: ([^`]+))?`", respelled, text)


def flag_message(error: InputError) -> str:
    """What the running command says of an error: its cause, and the remedies that it has flags for."""
    if isinstance(error, SettingError):
        return f"{as_flags(error.cause)} {describe_remedies(error.remedies, as_flag)}".rstrip()
    return as_flags(str(error))


@contextmanager
def naming_flags() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(flag_message(error)) from None
