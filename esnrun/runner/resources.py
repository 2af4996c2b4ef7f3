"""What a trial will need, judged from its size."""

from typing import NamedTuple

from esnrun.data.series import Series
from esnrun.experiment import Experiment
from esnrun.metrics import METRICS
from esnrun.metrics.capacity import CapacitySettings
from esnrun.metrics.memory import MemorySettings
from esnrun.trainers.training_set import BLOCK_VALUES, KEPT_VALUES

PROCESS_BYTES = 200 * 2**20  # Python with the libraries loaded
_BLAS_BYTES = 32 * 2**20  # its work buffer
_FURTHER_STEPS = {"nrmse84": 60_000, "amplitude_drift": 1_000_000, "lyapunov_spectrum": 100_000}
_CAPACITIES = ("memory_capacity", "processing_capacity")
_COUNTLESS = 10**12  # products; a count can pass what a float holds


class ResourceEstimate(NamedTuple):
    bytes: int
    seconds: float  # to within a factor of ten: enough to tell whether workers are worth starting


def products(experiment: Experiment, series: Series) -> int:
    lags, fed_lags = experiment.task.lags_of(series, experiment.encoding_needs.direct_feedback)
    return experiment.readout.product_count(sum(lags) + sum(fed_lags))


def estimate(experiment: Experiment, series: Series, rows: int) -> ResourceEstimate:
    """`series` gives the columns, and may be a short sample of a generator."""
    reservoir, trainer, task = experiment.reservoir, experiment.trainer, experiment.task
    lags, fed_lags = task.lags_of(series, experiment.encoding_needs.direct_feedback)
    units, links = reservoir.size, reservoir.total_link_count()
    inputs = sum(lags) if task.constant_input is None else sum(lags) + 1
    kept = len(fed_lags) * max(fed_lags, default=0) * (task.lag_step or 1)
    width = min(experiment.readout.width(units, inputs + sum(fed_lags), sum(lags) + sum(fed_lags)), _COUNTLESS)
    outputs = len(series.targets) if task.target_kind.per_sequence else len(series.classes or series.targets)
    table = min(rows * width, KEPT_VALUES + 2 * max(BLOCK_VALUES, 1024 * width))
    if task.pooling:
        width = task.pooling.width(width)
        table = 2 * len(series.starts) * width
    elif trainer.holds_all_features:
        table += 4 * rows * width
    dense = trainer.makes_w_dense or reservoir.needs_dense_w or "esr" in experiment.metrics
    step_seconds = 1e-5 if reservoir.runs_user_code else 1e-7  # a plug-in may be plain Python
    probed, probing = _probes(experiment, inputs)
    values = (
        rows * (len(series.columns) + inputs + 2 * kept + 5 * outputs + 3)
        + reservoir.ensemble * (table + 6 * links + units * inputs)
        + max(trainer.working_matrices * width**2, 6 * units**2 if dense else 0)
        + probed
    )
    steps = rows + sum(_FURTHER_STEPS.get(name, 0) for name in experiment.metrics)
    steps += reservoir.pretraining_steps
    solving = 100 if task.traits.closed_loop else 10  # a closed loop often needs QR and SVD
    fit = 1e-3 + steps * (step_seconds + 4e-10 * links) + 3e-11 * width**2 * (rows + solving * width)
    seconds = reservoir.ensemble * trainer.relative_cost * fit + probing + (2e-9 * units**3 if dense else 0)
    return ResourceEstimate(_BLAS_BYTES + 8 * values, seconds)


def _probes(experiment: Experiment, inputs: int) -> tuple[int, float]:
    """The values and the seconds that the capacities take."""
    units, values, seconds = experiment.reservoir.size or inputs, 0, 0.0
    for keys in (METRICS[name].settings_in(experiment) for name in experiment.metrics if name in _CAPACITIES):
        if isinstance(keys, MemorySettings):
            width = units + keys.longest(units)
            values, seconds = (
                max(values, 3 * sum(keys.rows(units)) * width),
                seconds + 1e-10 * keys.rows(units)[0] * width**2,
            )
        elif isinstance(keys, CapacitySettings):
            values, seconds = (
                max(values, 5 * keys.steps * (units + 100)),
                seconds + 1e-10 * keys.steps * units * keys.targets,
            )
    return values, seconds


def size_text(count: float) -> str:
    return f"{count / 2**30:,.1f} GiB" if count >= 2**30 else f"{count / 2**20:.0f} MiB"
