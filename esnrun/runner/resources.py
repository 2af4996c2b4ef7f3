"""Estimates of the memory and the time that a trial needs, from its size alone."""

from typing import NamedTuple

from esnrun.data.series import Series
from esnrun.experiment import Experiment
from esnrun.metrics import metric_costs
from esnrun.trainers.training_set import BLOCK_VALUES, KEPT_VALUES

PROCESS_BYTES = 200 * 2**20  # Python with the libraries loaded
_BLAS_BUFFER_BYTES = 32 * 2**20
_BYTES_PER_VALUE = 8
_MAX_FEATURES = 10**12  # the number of products can exceed what a float holds

_SETUP_SECONDS = 1e-3
_STEP_SECONDS = 1e-7
_PLUGIN_STEP_SECONDS = 1e-5  # a plug-in may be plain Python
_LINK_SECONDS = 4e-10  # for one recurrent weight at one step
_PRODUCT_SECONDS = 3e-11  # for one multiplication in a matrix product
_EIGENVALUE_SECONDS = 2e-9  # times the cube of the number of units


class ResourceEstimate(NamedTuple):
    """The peak memory and the duration of one trial."""

    bytes: int
    seconds: float  # to within a factor of ten, which is enough to decide whether to start workers


class _TrialSize(NamedTuple):
    """The dimensions that determine the cost of a trial."""

    steps: int
    columns: int  # of the series
    inputs: int  # the length of u, with lags
    feedback_history: int  # past outputs that are kept for lagged feedback
    outputs: int
    features: int  # the length of z, after any pooling
    feature_values: int  # the entries of the feature matrix that are in memory at once
    has_dense_w: bool
    metric_steps: int  # further steps that the metrics run
    metric_values: int  # the floats that the metrics hold
    metric_seconds: float


def product_count(experiment: Experiment, series: Series) -> int:
    """Return the number of product features (NVAR) that the experiment's readout has on this series."""
    input_lags, feedback_lags = experiment.task.lag_counts(series, experiment.encoding_needs.direct_feedback)
    return experiment.readout.product_count(sum(input_lags) + sum(feedback_lags))


def estimate(experiment: Experiment, series: Series, steps: int) -> ResourceEstimate:
    """Estimate the peak memory and the time of one trial on `steps` steps. `series` may be only a short sample."""
    size = _measure_trial(experiment, series, steps)
    values = _count_values(experiment, size) + size.metric_values
    seconds = _estimate_seconds(experiment, size) + size.metric_seconds
    return ResourceEstimate(_BLAS_BUFFER_BYTES + _BYTES_PER_VALUE * values, seconds)


def _measure_trial(experiment: Experiment, series: Series, steps: int) -> _TrialSize:
    """Work out the numbers of inputs, outputs and features that a trial of this experiment has."""
    reservoir = experiment.reservoir
    trainer = experiment.trainer
    task = experiment.task
    input_lags, feedback_lags = task.lag_counts(series, experiment.encoding_needs.direct_feedback)
    inputs = sum(input_lags)
    if task.constant_input is not None:
        inputs += 1
    outputs = len(series.targets)
    if series.classes and not task.target_kind.per_sequence:
        outputs = len(series.classes)

    fed_back = sum(feedback_lags)
    features = experiment.readout.width(reservoir.size, inputs + fed_back, sum(input_lags) + fed_back)
    features = min(features, _MAX_FEATURES)
    feature_values = min(steps * features, KEPT_VALUES + 2 * max(BLOCK_VALUES, 1024 * features))
    if task.pooling:
        features = task.pooling.width(features)
        feature_values = 2 * len(series.starts) * features
    else:
        feature_values += trainer.feature_tables * steps * features

    metric_cost = metric_costs(experiment, inputs)
    return _TrialSize(
        steps=steps,
        columns=len(series.columns),
        inputs=inputs,
        feedback_history=len(feedback_lags) * max(feedback_lags, default=0) * (task.lag_step or 1),
        outputs=outputs,
        features=features,
        feature_values=feature_values,
        has_dense_w=trainer.makes_w_dense or reservoir.needs_dense_w or metric_cost.needs_dense_w,
        metric_steps=metric_cost.steps,
        metric_values=metric_cost.values,
        metric_seconds=metric_cost.seconds,
    )


def _count_values(experiment: Experiment, size: _TrialSize) -> int:
    """Return the peak number of floats that a trial holds for its data, its networks and its linear algebra."""
    reservoir = experiment.reservoir
    per_step = size.columns + size.inputs + 2 * size.feedback_history + 5 * size.outputs + 3
    per_member = size.feature_values + 6 * reservoir.total_link_count() + reservoir.size * size.inputs
    workspace = experiment.trainer.working_matrices * size.features**2
    workspace += experiment.trainer.optimizer_values(reservoir.total_link_count())
    if size.has_dense_w:
        workspace = max(workspace, 6 * reservoir.size**2)
    return size.steps * per_step + reservoir.ensemble * per_member + workspace


def _estimate_seconds(experiment: Experiment, size: _TrialSize) -> float:
    """Return the rough time that a trial takes to drive its reservoirs and to train its readouts."""
    reservoir = experiment.reservoir
    steps = size.steps + reservoir.pretraining_steps + size.metric_steps
    step_seconds = _PLUGIN_STEP_SECONDS if reservoir.runs_user_code else _STEP_SECONDS
    driving = steps * (step_seconds + _LINK_SECONDS * reservoir.total_link_count())
    solver_factor = 100 if experiment.task.traits.closed_loop else 10  # a closed loop often needs QR and SVD
    training = _PRODUCT_SECONDS * size.features**2 * (size.steps + solver_factor * size.features)
    seconds = reservoir.ensemble * experiment.trainer.relative_cost * (_SETUP_SECONDS + driving + training)
    if size.has_dense_w:
        seconds += _EIGENVALUE_SECONDS * reservoir.size**3
    return seconds


def format_bytes(byte_count: float) -> str:
    """Format a number of bytes in MiB or GiB."""
    if byte_count >= 2**30:
        return f"{byte_count / 2**30:,.1f} GiB"
    return f"{byte_count / 2**20:.0f} MiB"
