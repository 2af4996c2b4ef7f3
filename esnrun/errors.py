"""Faults that a user can mend. The command line prints them without a traceback and exits 2."""

import json
import re
from collections.abc import Callable, Iterable
from difflib import get_close_matches
from typing import NamedTuple

_PLAIN = re.compile(r"(?!null$|Null$|NULL$)[-+]?[\w.]([\w ./+()%-]*[\w.)%])?")  # YAML needs no quotes


class Remedy(NamedTuple):
    """A setting that mends a fault. Messages are written from these, as keys or as the flags of a command."""

    key: str
    setting: str | tuple[str, ...]
    purpose: str = ""
    """What follows it in a sentence, such as "to repeat the last value"."""

    @property
    def words(self) -> tuple[str, ...]:
        return (self.setting,) if isinstance(self.setting, str) else self.setting

    def __str__(self) -> str:
        """As a config spells it."""
        words = [word if _PLAIN.fullmatch(word) else json.dumps(word, ensure_ascii=False) for word in self.words]
        return f"{self.key}: {words[0]}" if len(words) == 1 else f"{self.key}: [{', '.join(words)}]"


def describe_remedies(remedies: Iterable[Remedy], spell: Callable[[Remedy], str | None] = str) -> str:
    """A sentence that offers those remedies which can be spelled."""
    offers = [f"`{text}` {remedy.purpose}".strip() for remedy in remedies if (text := spell(remedy))]
    if len(offers) > 1:
        offers[-1] = f"or {offers[-1]}"
    return f"Add {', '.join(offers)}." if offers else ""


class InputError(ValueError):
    """Bad input. The message names the cause, the place and the remedy."""


class SettingError(InputError):
    """Bad input that one setting, such as `task.washout`, decides. The config layer adds file and line."""

    def __init__(self, key: str, problem: str, *remedies: Remedy) -> None:
        """The likeliest remedy comes first."""
        super().__init__(key, problem, *remedies)
        self.key, self.cause, self.remedies = key, problem, remedies
        self.message = f"{problem} {describe_remedies(remedies)}".rstrip()

    def __str__(self) -> str:
        return f"{self.key}: {self.message}"


class IncompatibleError(InputError):
    """A `SettingError` with its place: these settings cannot work together, or on this data."""

    def __init__(self, message: str, reason: str = "") -> None:
        super().__init__(message)
        self.reason = reason


class MissingDataError(InputError):
    """A data set that has to be downloaded first."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest valid choice, or all of them when none is near."""
    choices = list(choices)
    if not choices:
        return "There is none to choose from, so remove it."
    if near := [c for c in choices if c.casefold() == word.casefold()] or get_close_matches(word, choices, 1, 0.7):
        return f"Did you mean '{near[0]}'?"
    return f"Choose from: {', '.join(choices)}."
