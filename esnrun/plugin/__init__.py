"""Decorators that make a function of yours a part of esnrun. docs/your-model.md is their manual.

The function's name is the part's name, and its docstring the part's help. Parameters with defaults become keys.
Each decorator returns the function unchanged.
"""

from collections.abc import Callable
from typing import Any, Literal, TypeVar, overload

from esnrun.plugin.discovery import declare

__all__ = ["metric", "reservoir", "source", "topology", "trainer"]

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Better = Literal["lower", "higher"] | None


def source(function: _Function) -> _Function:
    """`function(length, rng)` gives a series: a 1-D array, or a mapping of named columns."""
    return declare("source", function)


def topology(function: _Function) -> _Function:
    """`function(units, rng)` gives W, dense or sparse, before scaling. Row i holds the weights into unit i."""
    return declare("topology", function)


def reservoir(function: _Function) -> _Function:
    """`function(units, inputs, rng)` gives `step(x, u)`, which returns the next x.

    x starts at zero, and u holds the inputs and then any feedback.
    """
    return declare("reservoir", function)


def trainer(function: _Function) -> _Function:
    """`function(features, targets, rng)` gives W_out, outputs × features, or an object with `predict`.

    It gets only the rows that are fitted, and their `weights` if it has a parameter of that name.
    """
    return declare("trainer", function)


@overload
def metric(function: _Function, /) -> _Function: ...
@overload
def metric(*, better: _Better = "lower") -> Callable[[_Function], _Function]: ...
def metric(function: Any = None, /, *, better: _Better = "lower") -> Any:
    """`function(targets, outputs)` gives a number, from rows × channels in the data's units.

    `better` says which way it ranks; with None it ranks nothing.
    """
    if function is None:
        return lambda function: declare("metric", function, better)
    return declare("metric", function, better)
