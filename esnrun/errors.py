"""Errors in the user's input. The command line prints them without a traceback and exits with status 2."""

import json
import re
from collections.abc import Callable, Iterable
from difflib import get_close_matches
from typing import NamedTuple

_NEEDS_NO_YAML_QUOTES = re.compile(r"(?!null$|Null$|NULL$)[-+]?[\w.]([\w ./+()%-]*[\w.)%])?")
_MIN_SIMILARITY = 0.7  # between a misspelled word and the choice that is suggested for it


class Remedy(NamedTuple):
    """A config key and a value that would fix an error. A message shows it as YAML or as a command's flag."""

    key: str
    value: str | tuple[str, ...]
    """The value to give the key, or several for a list."""
    purpose: str = ""
    """The words that follow the remedy in a sentence, such as "to repeat the last value"."""

    @property
    def values(self) -> tuple[str, ...]:
        """The suggested value or values, always as a tuple."""
        return (self.value,) if isinstance(self.value, str) else self.value

    def __str__(self) -> str:
        """Return the remedy as a line of YAML."""
        values = ", ".join(map(_as_yaml_scalar, self.values))
        if len(self.values) == 1:
            return f"{self.key}: {values}"
        return f"{self.key}: [{values}]"


def _as_yaml_scalar(text: str) -> str:
    """Return the text as a YAML scalar, in quotes only if it needs them."""
    if _NEEDS_NO_YAML_QUOTES.fullmatch(text):
        return text
    return json.dumps(text, ensure_ascii=False)


def describe_remedies(remedies: Iterable[Remedy], format_remedy: Callable[[Remedy], str | None] = str) -> str:
    """Return a sentence that suggests config changes to fix an error, such as "Add `a: 1`, or `b: 2`.".

    `format_remedy` writes one change as YAML or as a flag, or gives None to omit it. With none left, return "".
    """
    offers = []
    for remedy in remedies:
        if text := format_remedy(remedy):
            offers.append(f"`{text}` {remedy.purpose}".strip())
    if not offers:
        return ""
    if len(offers) > 1:
        offers[-1] = f"or {offers[-1]}"
    return f"Add {', '.join(offers)}."


class InputError(ValueError):
    """An invalid config, data file, argument, plug-in or saved network.

    The message names the cause, the place and the remedy. This is a subclass of `ValueError`.

    Examples
    --------
    >>> import esnrun
    >>> try:
    ...     esnrun.run("laser", jobs=0)
    ... except esnrun.InputError as error:
    ...     print(error)
    jobs is 0, and should be at least 1.
    """


class SettingError(InputError):
    """An error that is due to one config key, such as `task.washout`. The config layer adds its file and line.

    `cause` says what is wrong, and `remedies` are possible fixes, the likeliest first. `message` joins the two.
    """

    def __init__(self, key: str, cause: str, *remedies: Remedy) -> None:
        super().__init__(key, cause, *remedies)
        self.key = key
        self.cause = cause
        self.remedies = remedies
        self.message = f"{cause} {describe_remedies(remedies)}".rstrip()

    def __str__(self) -> str:
        return f"{self.key}: {self.message}"


class IncompatibleError(InputError):
    """Settings that cannot work together, or on this data.

    The message gives their place in the config. `reason` is the cause alone, for a table of results.
    """

    def __init__(self, message: str, reason: str = "") -> None:
        super().__init__(message)
        self.reason = reason


class MissingDataError(InputError):
    """A data set that has to be downloaded first."""


def suggest_choice(word: str, choices: Iterable[str]) -> str:
    """Return a sentence that suggests the valid choice nearest to a mistyped word, or lists all if none is near."""
    choices = list(choices)
    if not choices:
        return "There is none to choose from, so remove it."
    matches = [choice for choice in choices if choice.casefold() == word.casefold()]
    if not matches:
        matches = get_close_matches(word, choices, n=1, cutoff=_MIN_SIMILARITY)
    if matches:
        return f"Did you mean '{matches[0]}'?"
    return f"Choose from: {', '.join(choices)}."
