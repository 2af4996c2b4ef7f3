"""What is kept of a trial besides its metrics, for predictions.csv and the plots."""

from typing import Any

import numpy as np

from esnrun.experiment import TrialOutcome
from esnrun.metrics.free_runs import perturbed
from esnrun.tasks.generate import ClosedLoopDataset
from esnrun.tasks.split.roles import select_rows
from esnrun.tasks.step_dataset import StepDataset

_MOST_UNITS = 400
_MOST_CORRELATED = 200


def outputs(outcome: TrialOutcome, most: int | None = None) -> dict[str, Any]:
    steps, targets, found = outcome.test
    problem = outcome.dataset
    if outcome.experiment.task.target_kind.classes:
        targets, found = targets.argmax(axis=1)[:, None], found.argmax(axis=1)[:, None]
    arrays = {"step": steps, "target": targets, "prediction": found}
    if isinstance(problem, ClosedLoopDataset):
        arrays |= {f"snapshot_{step}": scored.outputs for step, scored in problem.snapshots(outcome.members).items()}
        if problem.task.output_noise:
            arrays["perturbed"] = perturbed(outcome).outputs
    kept: dict[str, Any] = {name: array[:most] for name, array in arrays.items()} | problem.row_labels(steps[:most])
    if not any(member.network.readout.estimator for member in outcome.members):
        kept["weights"] = sum(member.network.readout.w_out.shape[1] for member in outcome.members)
    return kept | {"ids": problem.labels.ids} if "sequence" in kept else kept


def history(outcome: TrialOutcome) -> dict[str, np.ndarray]:
    """The trainer's learning curves. `data_mse` is `mse` in the data's units, where one factor converts it."""
    member = outcome.members[0]
    curves = member.fit.history
    sizes = set(outcome.dataset.encoding.targets.size) or {1.0}  # class scores are not scaled
    if "mse" not in curves or len(sizes) > 1 or member.network.readout.activation == "tanh":
        return curves
    factor = np.square(sizes.pop())
    if not 0 < factor < np.inf:
        return curves
    return curves | {"data_mse": curves["mse"] * factor}


def states(outcome: TrialOutcome) -> dict[str, np.ndarray]:
    """For the plots of the series, the reservoir and its readout."""
    problem, member, arrays = outcome.dataset, outcome.members[0], {}
    if isinstance(problem, StepDataset) and not outcome.experiment.task.target_kind.classes:
        arrays["series"] = select_rows(problem.targets.values, problem.split.training)[:1000]
    if outcome.experiment.trainer.baseline:
        return arrays
    summaries = member.training_set.shared.get("states", lambda: _summaries(outcome.states[:, :_MOST_UNITS]))
    if summaries and not member.network.readout.estimator:
        arrays["w_out"] = member.network.readout.w_out
    return arrays | summaries


def _summaries(sample: np.ndarray) -> dict[str, np.ndarray]:
    if not sample.size or not np.isfinite(sample).all():
        return {}
    reach = max(float(np.abs(sample).max()), 1e-300)
    counts, edges = np.histogram(sample, 60, (-reach, reach))
    return {
        "traces": sample[:200, :8].copy(),  # a view would keep the whole sample
        "mean_state": sample[:1000].mean(axis=1),
        "state_counts": counts,
        "state_edges": edges,
        "energies": np.linalg.svd(sample, compute_uv=False) ** 2 / len(sample),
        "correlation": np.nan_to_num(np.atleast_2d(np.corrcoef(sample[:, :_MOST_CORRELATED].T))).astype(np.float32),
    }
