"""Questions about a search space that only the configuration's settings can answer: types and valid values."""

import math

from esnrun.config.blocks import SELECTORS
from esnrun.config.configuration import Configuration
from esnrun.config.search import Range, Search
from esnrun.errors import InputError
from esnrun.runner.samplers import Candidate

_EDGE_FRACTION = 0.03  # a value within this fraction of a range from either end lies on its edge


def resolve_candidate(configuration: Configuration, candidate: Candidate) -> Candidate:
    """Return a search candidate's hyperparameters as validated values, by dotted key, or {} if they are invalid.

    A hyperparameter that does not apply to the candidate has the value None.
    """
    try:
        tuned = configuration.with_hyperparameters(candidate)
        return {key: tuned.value(key) if key in tuned.merged.keys else None for key in candidate}
    except InputError:
        return {}


def find_integer_keys(configuration: Configuration, search: Search) -> list[str]:
    """Return the hyperparameters that are searched over a range and take only integers."""
    # A key may apply only under a topology or a method that the search itself chooses.
    choices: list[Candidate] = [{}]
    for key, values in search.space.items():
        if key in SELECTORS and isinstance(values, list):
            choices += [{key: value} for value in values]

    integer_keys = []
    for key, values in search.space.items():
        if isinstance(values, Range):
            resolved = (resolve_candidate(configuration, choice | {key: values.low}) for choice in choices)
            if any(isinstance(candidate.get(key), int) for candidate in resolved):
                integer_keys.append(key)
    return integer_keys


def edge_warning(configuration: Configuration, search: Search, winner: Candidate, key: str) -> str | None:
    """Return a warning if a search's best value of the hyperparameter `key` lies at an end of its range, or None.

    There is no warning if the values beyond that end are invalid.
    """
    values = search.space[key]
    try:
        value = float(winner[key])
        bounds = [values.low, values.high] if isinstance(values, Range) else sorted(map(float, values))
    except (TypeError, ValueError):  # words and lists have no ends
        return None
    low, high = bounds[0], bounds[-1]
    if low == high:
        return None

    scale = math.log if isinstance(values, Range) and values.log else float
    margin = _EDGE_FRACTION * (scale(high) - scale(low)) if isinstance(values, Range) else 0
    if scale(value) - scale(low) <= margin:
        values_beyond = (low - 1, math.nextafter(low, -math.inf))  # for integers, and for real numbers
    elif scale(high) - scale(value) <= margin:
        values_beyond = (high + 1, math.nextafter(high, math.inf))
    else:
        return None
    if all(resolve_candidate(configuration, winner | {key: beyond}).get(key) is None for beyond in values_beyond):
        return None
    return f"the best {key}, {value:g}, lies on the edge of its range ({low:g} to {high:g}). Widen the range."
