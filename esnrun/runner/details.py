"""The arrays that a trial stores besides its metrics, for predictions.csv and the plots."""

from typing import Any

import numpy as np

from esnrun.experiment import TrialOutcome
from esnrun.tasks.split.roles import select_rows

_MAX_SUMMARISED_UNITS = 400
_MAX_CORRELATED_UNITS = 200
_PLOTTED_STEPS = 1000
_TRACED_STEPS = 200
_TRACED_UNITS = 8
_HISTOGRAM_BINS = 60


def output_arrays(outcome: TrialOutcome, max_rows: int | None = None) -> dict[str, Any]:
    """Return the targets, predictions, times and sequence ids of a trial's test rows, or of the first `max_rows`.

    `StoredRun.outputs` describes the arrays.
    """
    steps, targets, predictions = outcome.test
    dataset = outcome.dataset
    if outcome.experiment.task.target_kind.classes:
        targets = targets.argmax(axis=1)[:, None]
        predictions = predictions.argmax(axis=1)[:, None]
    arrays = {"step": steps, "target": targets, "prediction": predictions}
    arrays |= dataset.extra_test_outputs(outcome.members, outcome.streams)

    entry: dict[str, Any] = {name: array[:max_rows] for name, array in arrays.items()}
    entry |= dataset.row_labels(steps[:max_rows])
    readouts = [member.network.readout for member in outcome.members]
    if not any(readout.estimator for readout in readouts):
        entry["weights"] = sum(readout.w_out.shape[1] for readout in readouts)
    if "sequence" in entry:
        entry["ids"] = dataset.labels.ids
    return entry


def learning_curves(outcome: TrialOutcome) -> dict[str, np.ndarray]:
    """Return an iterative trainer's learning curves by name, for the first network of a trial's ensemble.

    `mse` is the error that the trainer minimises. `data_mse`, the same in the data's units, is added where a single
    factor converts it.
    """
    curves = outcome.members[0].fit.history
    factor = _mse_to_data_units(outcome)
    if "mse" not in curves or factor is None:
        return curves
    return curves | {"data_mse": curves["mse"] * factor}


def convergence_curve(outcome: TrialOutcome) -> dict[str, Any]:
    """Return the first member's best MSE against its evaluations, in the data's units where one factor converts it."""
    trainer = outcome.experiment.trainer
    curve = outcome.members[0].fit.convergence
    objective = "validation MSE" if trainer.uses_validation else "training MSE"
    factor = _mse_to_data_units(outcome)
    if factor is None:
        return curve | {"objective": f"{objective} (network's units)"}
    return curve | {"best": curve["best"] * factor, "objective": objective}


def _mse_to_data_units(outcome: TrialOutcome) -> float | None:
    """Return the factor that converts the trainer's MSE to the data's units, or None if there is no single one."""
    target_scales = set(outcome.dataset.encoding.targets.size) or {1.0}  # class scores are not scaled
    if len(target_scales) > 1 or outcome.members[0].network.readout.activation == "tanh":
        return None
    factor = np.square(target_scales.pop())
    return factor if 0 < factor < np.inf else None


def state_arrays(outcome: TrialOutcome) -> dict[str, np.ndarray]:
    """Return the data for plots of the series, the reservoir and the readout, as `StoredRun.states` describes it."""
    dataset = outcome.dataset
    member = outcome.members[0]
    arrays = {}
    if outcome.experiment.task.traits.numeric_series:
        arrays["series"] = select_rows(dataset.targets.values, dataset.split.training)[:_PLOTTED_STEPS]
    if outcome.experiment.trainer.baseline:
        return arrays
    memo = member.training_set.shared
    summaries = memo.get("states", lambda: _summarise_states(outcome.states[:, :_MAX_SUMMARISED_UNITS]))
    if summaries and not member.network.readout.estimator:
        arrays["w_out"] = member.network.readout.w_out
    return arrays | summaries


def _summarise_states(states: np.ndarray) -> dict[str, np.ndarray]:
    """Return what the plots show of reservoir states (steps × units), or {} if they are empty or not finite.

    That is a few units' traces, the mean over units, a histogram, the mean square along each principal direction
    (`energies`), and the correlations between units.
    """
    if not states.size or not np.isfinite(states).all():
        return {}
    largest = max(float(np.abs(states).max()), 1e-300)
    counts, edges = np.histogram(states, _HISTOGRAM_BINS, (-largest, largest))
    correlation = np.atleast_2d(np.corrcoef(states[:, :_MAX_CORRELATED_UNITS].T))
    return {
        "traces": states[:_TRACED_STEPS, :_TRACED_UNITS].copy(),  # a view would keep all the states in memory
        "mean_state": states[:_PLOTTED_STEPS].mean(axis=1),
        "state_counts": counts,
        "state_edges": edges,
        "energies": np.linalg.svd(states, compute_uv=False) ** 2 / len(states),
        "correlation": np.nan_to_num(correlation).astype(np.float32),
    }
