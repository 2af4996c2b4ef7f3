"""What a trial will need, judged from its size."""

from typing import NamedTuple

from esnrun.data.series import Series
from esnrun.experiment import Experiment
from esnrun.metrics import METRICS
from esnrun.metrics.capacity import CapacitySettings
from esnrun.metrics.memory import MemorySettings
from esnrun.network.topologies.base import ReservoirSettings, Topology
from esnrun.network.variants.nvar import product_count
from esnrun.plugin.keys import PluginSettings
from esnrun.tasks.sequence_task import SequenceTask
from esnrun.trainers.regression import RegressionTrainer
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
    return product_count(sum(lags) + sum(fed_lags), experiment.readout.degree or ())


def estimate(experiment: Experiment, series: Series, rows: int) -> ResourceEstimate:
    """`series` gives the columns, and may be a short sample of a generator."""
    reservoir, trainer, task = experiment.reservoir, experiment.trainer, experiment.task
    lags, fed_lags = task.lags_of(series, experiment.encoding_needs.direct_feedback)
    units, links = reservoir.size, _links(reservoir)
    inputs = sum(lags) if task.constant_input is None else sum(lags) + 1
    kept = len(fed_lags) * max(fed_lags, default=0) * (task.lag_step or 1)
    width = 1 + inputs + sum(fed_lags) + min(products(experiment, series), _COUNTLESS) + units
    width += units if "squares" in experiment.readout.features else 0
    outputs = len(series.targets) if task.target_kind.per_sequence else len(series.classes or series.targets)
    table = min(rows * width, KEPT_VALUES + 2 * max(BLOCK_VALUES, 1024 * width))
    if isinstance(task, SequenceTask):
        width *= task.intervals
        table = 2 * len(series.starts) * width
    if trainer.holds_all_features and not isinstance(task, SequenceTask):
        table += 4 * rows * width
    dense = (isinstance(trainer, RegressionTrainer) and bool(trainer.relearn)) or "esr" in experiment.metrics
    if isinstance(reservoir, Topology):
        all_eigenvalues = reservoir.topology in ("cycle_jumps", "file") or isinstance(reservoir, PluginSettings)
        dense = dense or bool(reservoir.leaky_radius or (reservoir.spectral_radius and all_eigenvalues))
    step_seconds = 1e-7 if not isinstance(reservoir, PluginSettings) else 1e-5  # a plug-in may be plain Python
    probed, probing = _probes(experiment, inputs)
    values = (
        rows * (len(series.columns) + inputs + 2 * kept + 5 * outputs + 3)
        + reservoir.ensemble * (table + 6 * links + units * inputs)
        + max(trainer.working_matrices * width**2, 6 * units**2 if dense else 0)
        + probed
    )
    steps = rows + sum(_FURTHER_STEPS.get(name, 0) for name in experiment.metrics)
    if isinstance(reservoir, Topology) and reservoir.plasticity:
        steps += reservoir.plasticity.steps
    solving = 100 if task.kind == "generate" else 10  # a closed loop often needs QR and SVD
    fit = 1e-3 + steps * (step_seconds + 4e-10 * links) + 3e-11 * width**2 * (rows + solving * width)
    seconds = reservoir.ensemble * trainer.relative_cost * fit + probing + (2e-9 * units**3 if dense else 0)
    return ResourceEstimate(_BLAS_BYTES + 8 * values, seconds)


def _links(reservoir: ReservoirSettings) -> int:
    """Within layers, between them, and of a leak matrix."""
    if not isinstance(reservoir, Topology):
        return reservoir.link_count()
    matrices = reservoir.layers - 1 + (reservoir.layers if reservoir.leak_matrix != "identity" else 0)
    return reservoir.layers * reservoir.link_count() + matrices * reservoir.units**2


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
