"""Decorators that add a function of yours to esnrun, as a source, topology, reservoir, trainer, optimiser or metric.

A config chooses the function by its name, and its docstring becomes its help text. Its parameters with defaults become
config keys, checked by their annotations. It may leave out any of the arguments that esnrun supplies, and should draw
all random numbers from `rng`, so that a trial can be repeated. The manual's guide "Your own model" has the details.
"""

from collections.abc import Callable
from typing import Any, Literal, TypeVar, overload

from esnrun.plugin.discovery import declare

__all__ = ["metric", "optimizer", "reservoir", "source", "topology", "trainer"]

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Better = Literal["lower", "higher"] | None


def source(function: _Function) -> _Function:
    """Register a function that generates a series. A config chooses it with `data.source`.

    Parameters
    ----------
    function : callable
        `function(length, rng)` returns `length` steps, as a 1-D array or a mapping of named columns.

    Returns
    -------
    callable
        The function, unchanged.

    Examples
    --------
    >>> import numpy as np
    >>> import esnrun
    >>> @esnrun.plugin.source
    ... def noisy_sine(length, rng, noise: float = 0.1):
    ...     return np.sin(0.2 * np.arange(length)) + rng.normal(0, noise, length)
    >>> config = {"data": {"source": "noisy_sine", "noise": 0.01}, "task": {"train": 200, "test": 50}}
    >>> len(esnrun.run(config, trials=1, plots=False).predictions)
    50
    """
    return declare("source", function)


def topology(function: _Function) -> _Function:
    """Register a function that draws the recurrent weights W. A config chooses it with `reservoir.topology`.

    Parameters
    ----------
    function : callable
        `function(units, rng)` returns W, dense or sparse, which esnrun then scales to the spectral radius. Row i holds
        the weights into unit i.

    Returns
    -------
    callable
        The function, unchanged.

    Examples
    --------
    >>> import numpy as np
    >>> import esnrun
    >>> @esnrun.plugin.topology
    ... def shifted_ring(units, shift: int = 1):
    ...     return np.roll(np.eye(units), shift, axis=0)
    >>> config = {"reservoir": {"topology": "shifted_ring", "shift": 3, "units": 20}}
    >>> esnrun.run(config, data=np.sin(0.2 * np.arange(300)), trials=1, plots=False).trials.status[0]
    'ok'
    """
    return declare("topology", function)


def reservoir(function: _Function) -> _Function:
    """Register a function that builds a reservoir with its own dynamics. A config chooses it with `reservoir.topology`.

    Parameters
    ----------
    function : callable
        `function(units, inputs, rng)` returns a function `step(x, u)`, which returns the next state x. The state starts
        at zero, and u holds the inputs and then any output feedback. The step must keep all of its state in x.

    Returns
    -------
    callable
        The function, unchanged.

    Examples
    --------
    >>> import numpy as np
    >>> import esnrun
    >>> @esnrun.plugin.reservoir
    ... def shift_register(inputs):
    ...     def step(x, u):
    ...         shifted = x.copy()
    ...         for unit in range(len(x)):
    ...             shifted[unit] = u[unit] if unit < inputs else x[unit - inputs]
    ...         return shifted
    ...
    ...     return step
    >>> config = {"reservoir": {"topology": "shift_register", "units": 5}}
    >>> esnrun.run(config, data=np.sin(0.2 * np.arange(300)), trials=1, plots=False).trials.status[0]
    'ok'
    """
    return declare("reservoir", function)


def trainer(function: _Function) -> _Function:
    """Register a function that fits the readout. A config chooses it with `trainer.method`.

    Parameters
    ----------
    function : callable
        `function(features, targets, rng)` returns W_out as outputs × features, or an object with a `predict` method.
        It gets only the rows that are fitted, and their `weights` if it has a parameter of that name.

    Returns
    -------
    callable
        The function, unchanged.

    Examples
    --------
    >>> import numpy as np
    >>> import esnrun
    >>> @esnrun.plugin.trainer
    ... def truncated_svd(features, targets, cutoff: float = 1e-6):
    ...     return np.linalg.lstsq(features, targets, rcond=cutoff)[0].T
    >>> config = {"reservoir": {"units": 20}, "trainer": {"method": "truncated_svd"}}
    >>> esnrun.run(config, data=np.sin(0.2 * np.arange(300)), trials=1, plots=False).trials.status[0]
    'ok'
    """
    return declare("trainer", function)


def optimizer(function: _Function) -> _Function:
    """Register a function that minimises a cost. A config chooses it with `trainer.optimizer` or `search.method`.

    Parameters
    ----------
    function : callable
        `function(cost, low, high, evaluations, rng)` searches the box from `low` to `high` by calling `cost(points)`,
        which takes points × dimensions and returns their costs. It need not return anything: esnrun keeps the best
        point, and ends the function after `evaluations` points. A parameter named `initial` gets the starting point.

    Returns
    -------
    callable
        The function, unchanged.

    Examples
    --------
    >>> import numpy as np
    >>> import esnrun
    >>> @esnrun.plugin.optimizer
    ... def corners(cost, low, high, evaluations, rng, batch: int = 8):
    ...     while True:
    ...         cost(np.where(rng.random((batch, len(low))) < 0.5, low, high))
    >>> trainer = {"method": "tuned_reservoir", "optimizer": "corners", "evaluations": 20}
    >>> config = {"reservoir": {"units": 20}, "trainer": trainer}
    >>> report = esnrun.run(config, data=np.sin(0.2 * np.arange(300)), trials=1, plots=False)
    >>> print(report.convergence.evaluations.max())
    20
    """
    return declare("optimizer", function)


@overload
def metric(function: _Function, /) -> _Function: ...
@overload
def metric(*, better: _Better = "lower") -> Callable[[_Function], _Function]: ...
def metric(function: Any = None, /, *, better: _Better = "lower") -> Any:
    """Register a function that scores a trial's test. A config lists it under `metrics`.

    Parameters
    ----------
    function : callable
        `function(targets, outputs)` returns a number. Both arrays are rows × channels, in the data's units.
    better : {"lower", "higher", None}
        Which values rank first. With None the metric is reported, but ranks nothing.

    Returns
    -------
    callable
        The function, unchanged. If only `better` is given, a decorator that takes the function.

    Examples
    --------
    >>> import numpy as np
    >>> import esnrun
    >>> @esnrun.plugin.metric(better="lower")
    ... def worst_error(targets, outputs):
    ...     return np.abs(targets - outputs).max()
    >>> config = {"reservoir": {"units": 20}, "metrics": ["worst_error"]}
    >>> report = esnrun.run(config, data=np.sin(0.2 * np.arange(300)), trials=1, plots=False)
    >>> print(report.trials.worst_error[0] < 0.01)
    True
    """
    if function is None:
        return lambda function: declare("metric", function, better)
    return declare("metric", function, better)
