"""The part of a series that is explained by inputs with a known future, such as a promotion or the weather."""

import numpy as np
from scipy.linalg import pinvh

from esnrun.forecasting.profile import cycle_phases, detrend

# A term counts as far as its squared t statistic exceeds a threshold. Delays and kinks are guesses, so they need more.
_LINEAR_THRESHOLD = 2.0
_EXTRA_TERM_THRESHOLD = 6.0
_ITERATIONS = 4


def known_input_effects(
    values: np.ndarray, measured: np.ndarray, known: np.ndarray, cycles: tuple[float, ...]
) -> np.ndarray:
    """Return what each input with a known future adds to the series, as steps × inputs.

    This is a regression with autocorrelated errors (Cochrane and Orcutt 1949), after removing the trend and the
    `cycles` (lengths in steps). `known` holds the inputs, and continues past the `values`. `measured` is 1 for the
    values to fit, and 0 for the others.
    """
    if not known.size:
        return known
    count = len(values)
    terms, thresholds, input_of_term = _regression_terms(known, count)
    table = np.column_stack([_remove_trend_and_cycles(column, cycles) for column in (values, *terms[:count].T)])
    is_usable = (measured[1:] * measured[:-1]).astype(bool)

    autocorrelation = 0.0
    for _ in range(_ITERATIONS):
        whitened = (table[1:] - autocorrelation * table[:-1])[is_usable]
        coefficients = _fit_significant_terms(whitened[:, 1:], whitened[:, 0], thresholds)
        residuals = table[:, 0] - table[:, 1:] @ coefficients
        autocorrelation = float(np.clip(residuals[1:] @ residuals[:-1] / (residuals @ residuals + 1e-300), 0, 1))
    return np.column_stack([terms @ (coefficients * (input_of_term == index)) for index in range(known.shape[1])])


def _regression_terms(known: np.ndarray, training_rows: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return regressors (steps × terms) for the `known` inputs, each one's threshold on t², and its input's index.

    An input's terms are its value, its value a step earlier and, unless it is binary, its distance from its median.
    They are standardised on the training rows.
    """
    entries = []
    for index, column in enumerate(known.T):
        delayed = np.append(column[0], column[:-1])
        entries.append((column, _LINEAR_THRESHOLD, index))
        entries.append((delayed, _EXTRA_TERM_THRESHOLD, index))
        if len(np.unique(column[:training_rows])) > 2:
            kinked = abs(column - np.median(column[:training_rows]))
            entries.append((kinked, _EXTRA_TERM_THRESHOLD, index))
    terms, thresholds, input_of_term = map(np.array, zip(*entries, strict=True))

    table = terms.T / np.maximum(abs(terms).max(axis=1), 1e-300)  # first, so that squares cannot overflow
    deviations = table[:training_rows].std(axis=0)
    standardised = (table - table[:training_rows].mean(axis=0)) / np.where(deviations > 1e-12, deviations, np.inf)
    return standardised, thresholds, input_of_term


def _remove_trend_and_cycles(column: np.ndarray, cycles: tuple[float, ...]) -> np.ndarray:
    """Subtract from a column the mean profile of each cycle that it covers three times, and then its linear trend.

    `cycles` are lengths in steps. A profile is the mean at each phase of the cycle.
    """
    for cycle in cycles:
        if len(column) >= 3 * cycle:
            phases = cycle_phases(cycle, len(column))
            phase_means = np.bincount(phases, detrend(column, round(cycle))) / np.bincount(phases)
            column = column - phase_means[phases]
    centred_steps = np.arange(len(column)) - (len(column) - 1) / 2
    slope = centred_steps @ column / (centred_steps @ centred_steps)
    return column - column.mean() - centred_steps * slope


def _fit_significant_terms(terms: np.ndarray, target: np.ndarray, thresholds: np.ndarray) -> np.ndarray:
    """Return least-squares coefficients after backward elimination, with 0 for each term that was dropped.

    A term stays if its squared t statistic exceeds its threshold, and is shrunk the more, the closer it is to that.
    """
    coefficients = np.zeros(len(thresholds))
    kept = np.flatnonzero(np.square(terms).sum(axis=0) > 1e-9)
    while len(kept):
        kept_terms = terms[:, kept]
        inverse = pinvh(kept_terms.T @ kept_terms + 1e-6 * np.eye(len(kept)))
        estimates = inverse @ (kept_terms.T @ target)
        degrees_of_freedom = max(len(target) - len(kept), 1)
        noise_variance = np.square(target - kept_terms @ estimates).sum() / degrees_of_freedom + 1e-30
        significance = estimates**2 / (noise_variance * inverse.diagonal()) / thresholds[kept]
        if significance.min() > 1 and 3 * len(kept) < len(target):
            coefficients[kept] = estimates * (1 - 1 / significance)
            break
        kept = np.delete(kept, significance.argmin())
    return coefficients
