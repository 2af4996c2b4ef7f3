"""What every configurable part shares: a frozen settings class, number types, and a registry.

A *part* is one choice for a block of the config, such as a topology for `reservoir` or a method for `trainer`.
"""

import inspect
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Generic, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

MatrixReader = Callable[[str, bool], Any]
"""Reads the matrix in the file that a key names, given that key and whether the matrix must be square."""


@dataclass(frozen=True)
class UsageContext:
    """The facts about a model and its data that decide whether a config key has an effect."""

    input_width: int
    """The length of the encoded input vector."""
    has_input_columns: bool
    has_known_inputs: bool
    """Some inputs are listed under `data.known`."""
    has_test_file: bool
    has_lagged_inputs: bool
    """Earlier values of some input are used as further inputs."""
    has_feedback: bool
    has_lagged_feedback: bool
    """The fed-back output is one of the readout's inputs, with lags of its own."""
    uses_validation: bool
    """A search or the trainer chooses something on validation rows."""


class Settings(BaseModel):
    """A block of a config. A field's docstring is its entry in the reference and the JSON Schema.

    YAML scalars arrive as text, and the field's type converts them: that is why `name: no` stays a word.
    """

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        defer_build=True,
    )

    unused_keys: ClassVar[frozenset[str]] = frozenset()
    """Dotted keys of any block, or whole blocks, that never have an effect once this part is chosen.

    Setting one is an error, unless another model uses it. See also `unused_keys_in`.
    """
    alternatives: ClassVar[tuple[tuple[set[str], ...], ...]] = ()
    """Groups of keys that set the same thing in different ways. A config may use one way from each group."""
    smoke_limits: ClassVar[dict[str, int]] = {}
    """The largest value that each of these fields may have under `--smoke`."""

    def unused_keys_in(self, context: UsageContext) -> dict[str, str]:
        """Return the config keys that have no effect with these settings and this data, each with the reason.

        Keys are dotted, such as `task.lags`. Changing one gives a warning, unless another model uses it. See also
        `unused_keys`.
        """
        return {}

    def fingerprint(self) -> str:
        """Return these settings as a text, which is equal for two settings only if they behave identically."""
        return ascii(vars(self))

    def portable_fingerprint(self) -> str:
        """Return a text that identifies these settings, with files counted by content so that a project can move."""
        hashes = self.files_as_hashes()
        if not hashes:
            return self.fingerprint()
        return self.model_copy(update=hashes).fingerprint()

    def with_matrices(self, read: MatrixReader) -> Self:
        """Return these settings with the matrices of any files that they name, so that workers need no files.

        `read(key, square)` returns the matrix in the file that a config key names, and can require it to be square.
        """
        return self

    def files_as_hashes(self) -> Mapping[str, str | None]:
        """Return, for each field that names a file, what identifies the file instead of its path, such as a hash."""
        return {}

    @classmethod
    def summary(cls) -> str:
        """Return the first line of the class docstring, which describes this choice in `esnrun list` and the schema."""
        return inspect.cleandoc(cls.__doc__ or "").partition("\n")[0]


def _parse_integer(value: Any) -> Any:
    """Convert a whole number in scientific notation, such as "1e4", to an int, and refuse booleans.

    Any other value is returned unchanged, for pydantic to validate.
    """
    if isinstance(value, bool):
        raise ValueError("should be a whole number")
    if not isinstance(value, str) or "e" not in value.lower():
        return value
    try:
        number = float(value)
    except ValueError:
        return value
    return int(number) if number.is_integer() else value


def as_list(value: Any) -> Any:
    """Return a list or tuple unchanged, and any other value as a list of one."""
    return value if isinstance(value, list | tuple) else [value]


T = TypeVar("T")
NonNegativeInt = Annotated[int, Field(ge=0), BeforeValidator(_parse_integer)]
PositiveInt = Annotated[int, Field(ge=1), BeforeValidator(_parse_integer)]
PositiveFloat = Annotated[float, Field(gt=0)]
NonNegativeFloat = Annotated[float, Field(ge=0)]
Fraction = Annotated[float, Field(gt=0, le=1)]
OneOrMore = Annotated[tuple[T, ...], Field(min_length=1), BeforeValidator(as_list)]

Part = TypeVar("Part", bound=Settings)


class Registry(Mapping[str, type[Part]], Generic[Part]):
    """The parts that one block of a config can choose from, by name. The first is the default.

    `selector` is the field that makes the choice, such as `topology`. A part's name is its default for that field.
    """

    def __init__(self, selector: str, *parts: type[Part]) -> None:
        self.selector = selector
        self._parts = {part.model_fields[selector].default: part for part in parts}
        self.default = next(iter(self._parts))

    def extended(self, part: type[Part]) -> "Registry[Part]":
        """Return a copy of this registry with one more choice: the settings class `part`, such as a user's trainer."""
        return Registry(self.selector, *self.values(), part)

    def __getitem__(self, name: str) -> type[Part]:
        return self._parts[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._parts)

    def __len__(self) -> int:
        return len(self._parts)
