"""What every configurable part shares: a frozen settings class, number types, and a registry."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from typing import Annotated, Any, ClassVar, Generic, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

MatrixReader = Callable[[str, bool], Any]
"""Reads the matrix in the file that a key names, given that key and whether the matrix must be square."""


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
    """Dotted keys, of any block, that have no effect once this part is chosen."""
    alternatives: ClassVar[tuple[tuple[set[str], ...], ...]] = ()
    """Groups of spellings for one thing. A config may use one spelling from each group."""
    smoke_limits: ClassVar[dict[str, int]] = {}
    """Ceilings that `--smoke` puts on this part's budgets."""

    def fingerprint(self) -> str:
        """Equal for two parts only if they do the same."""
        return ascii(vars(self))

    def portable_fingerprint(self) -> str:
        """The same, but files count by their content and not their path, so that a project can move."""
        hashes = self.files_as_hashes()
        return (self.model_copy(update=hashes) if hashes else self).fingerprint()

    def with_matrices(self, read: MatrixReader) -> Self:
        """Return these settings with the matrices of any files that they name, so that workers need no files."""
        return self

    def files_as_hashes(self) -> Mapping[str, str | None]:
        """For each key that names a file, what stands for it in the lasting key."""
        return {}

    @classmethod
    def summary(cls) -> str:
        return inspect.cleandoc(cls.__doc__ or "").partition("\n")[0]


def _whole(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a whole number")
    try:
        return int(float(value)) if "e" in value.lower() and float(value).is_integer() else value  # 1e4
    except (AttributeError, ValueError):
        return value


def as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


T = TypeVar("T")
NonNegativeInt = Annotated[int, Field(ge=0), BeforeValidator(_whole)]
PositiveInt = Annotated[int, Field(ge=1), BeforeValidator(_whole)]
PositiveFloat = Annotated[float, Field(gt=0)]
NonNegativeFloat = Annotated[float, Field(ge=0)]
Fraction = Annotated[float, Field(gt=0, le=1)]
OneOrMore = Annotated[tuple[T, ...], Field(min_length=1), BeforeValidator(as_list)]

Part = TypeVar("Part", bound=Settings)


class Registry(Mapping[str, type[Part]], Generic[Part]):
    """The parts of one kind, by the name that their `selector` field defaults to. The first is the default."""

    def __init__(self, selector: str, *parts: type[Part]) -> None:
        self.selector = selector
        self._parts = {part.model_fields[selector].default: part for part in parts}
        self.default = next(iter(self._parts))

    def extended(self, part: type[Part]) -> "Registry[Part]":
        return Registry(self.selector, *self.values(), part)

    def __getitem__(self, name: str) -> type[Part]:
        return self._parts[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._parts)

    def __len__(self) -> int:
        return len(self._parts)
