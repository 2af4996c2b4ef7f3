"""The registry of metrics: everything that a trial can report, by column name."""

from esnrun.experiment import Experiment, TrialOutcome
from esnrun.metrics import capacity, chaos, classification, diagnostics, errors, free_runs, memory, requirements
from esnrun.metrics.base import Metric, MetricCost, MetricSettings
from esnrun.metrics.plugin import PluginMetric
from esnrun.plugin.function import Plugin
from esnrun.plugin.settings import PluginSettings
from esnrun.settings import Settings
from esnrun.tasks.dataset import Dataset
from esnrun.traits import ANY_TASK, CLASS_TASKS, CLOSED_LOOP_TASKS, STEP_TASKS, TaskFilter

_ERROR_METRICS = (
    Metric(errors.train_mse, "training MSE", "lower"),
    Metric(errors.test_mse, "test MSE", "lower"),
    Metric(errors.test_rmse, "test RMSE", "lower"),
    Metric(errors.test_nrmse, "test NRMSE", "lower"),
    Metric(errors.test_nmse, "test NMSE", "lower"),
    Metric(errors.test_mae, "test MAE", "lower"),
    Metric(errors.test_r2, "test R²", "higher", ceiling=1),
    Metric(errors.train_total_nrmse, "training NRMSE over the total variance", "lower"),
    Metric(errors.test_total_nrmse, "test NRMSE over the total variance", "lower"),
    Metric(errors.symbol_error, "symbol error rate", "lower", TaskFilter(closed_loop=False, classes=False)),
)

_CLASS_METRICS = (
    Metric(classification.train_accuracy, "training accuracy", "higher", CLASS_TASKS, ceiling=1),
    Metric(classification.accuracy, "accuracy", "higher", CLASS_TASKS, ceiling=1),
    Metric(classification.misclassified, "misclassified", "lower", CLASS_TASKS),
    Metric(classification.test_brier, "test Brier score", "lower", CLASS_TASKS),
    Metric(classification.balanced_accuracy, "balanced accuracy", "higher", CLASS_TASKS, ceiling=1),
    Metric(classification.macro_f1, "macro F1", "higher", CLASS_TASKS, ceiling=1),
)

_FREE_RUN_METRICS = (
    Metric(
        free_runs.nrmse84,
        "NRMSE84",
        "lower",
        CLOSED_LOOP_TASKS,
        requirements.RANDOM_SOURCE,
        cost=MetricCost(steps=60_000),
    ),
    Metric(chaos.valid_time, "valid time", "higher", CLOSED_LOOP_TASKS, settings_class=chaos.ValidTimeSettings),
    Metric(free_runs.perturbed_mse, "MSE after output noise", "lower", CLOSED_LOOP_TASKS, requirements.OUTPUT_NOISE),
    Metric(
        free_runs.amplitude_drift,
        "amplitude drift",
        "lower",
        CLOSED_LOOP_TASKS,
        requirements.NO_DIFFERENCING,
        cost=MetricCost(steps=free_runs.DRIFT_STEPS),
    ),
)

_LYAPUNOV_SPECTRUM = Metric(
    chaos.lyapunov_spectrum,
    "Lyapunov exponent 1",
    None,
    STEP_TASKS,
    requirements.RESERVOIR_OR_CLOSED_LOOP,
    chaos.SpectrumSettings,
    cost=MetricCost(steps=100_000),
)
_PROCESSING_CAPACITY = Metric(
    capacity.processing_capacity,
    "processing capacity",
    "higher",
    ANY_TASK,
    requirements.RESERVOIR,
    capacity.CapacitySettings,
)
_NETWORK_METRICS = (
    Metric(
        diagnostics.esr, "ESR", None, STEP_TASKS, requirements.NO_DIRECT_FEEDBACK, cost=MetricCost(needs_dense_w=True)
    ),
    Metric(chaos.lyapunov, "Lyapunov exponent", None, STEP_TASKS, requirements.RESERVOIR_OR_CLOSED_LOOP),
    _LYAPUNOV_SPECTRUM,
    *_LYAPUNOV_SPECTRUM.numbered_columns("Lyapunov exponent {}", first=2),
    Metric(diagnostics.echo_gap, "echo gap", None, ANY_TASK, requirements.RESERVOIR),
    Metric(diagnostics.saturation, "saturation", None, ANY_TASK, requirements.ECHO_STATE_NETWORK),
    Metric(memory.memory_capacity, "memory capacity", "higher", ANY_TASK, memory.HAS_STATES, memory.MemorySettings),
    _PROCESSING_CAPACITY,
    *_PROCESSING_CAPACITY.numbered_columns("capacity of degree {}", first=1),
    Metric(diagnostics.mean_w_out, "mean |W_out|", None, ANY_TASK),
    Metric(diagnostics.ridge, "ridge", None, ANY_TASK, requirements.RIDGE_TRAINER),
)

METRICS = {metric.name: metric for metric in (*_ERROR_METRICS, *_CLASS_METRICS, *_FREE_RUN_METRICS, *_NETWORK_METRICS)}


def plugin_metric(plugin: Plugin, settings_class: type[Settings]) -> Metric:
    """Wrap a user's metric function as a `Metric`. `settings_class` holds the function's config keys."""

    def compute(outcome: TrialOutcome, settings: PluginMetric) -> float:
        return settings.measure(outcome)

    compute.__name__ = plugin.name
    compute.__doc__ = settings_class.__doc__
    return Metric(compute, plugin.name, plugin.declaration.better, ANY_TASK, settings_class=settings_class)


def compute_metric(name: str, outcome: TrialOutcome) -> float:
    """Return the value of the metric with this name, built in or the user's own, for a finished trial."""
    settings = outcome.experiment.metric_settings.get(name)
    if isinstance(settings, PluginSettings):  # the plug-in travels with the experiment, so workers need no catalog
        return plugin_metric(settings.plugin, type(settings))(outcome)
    return METRICS[name](outcome)


def metric_costs(experiment: Experiment, inputs: int) -> MetricCost:
    """Estimate the steps, memory and time that an experiment's metrics add to a trial with so many network inputs."""
    units = experiment.reservoir.size or inputs  # without a reservoir, the inputs serve as states
    costs = [MetricCost()]
    for metric in _built_in_metrics(experiment):
        costs.append(metric.cost)
        settings = metric.settings_in(experiment)
        if isinstance(settings, MetricSettings):
            costs.append(settings.cost(units))
    return MetricCost(
        steps=sum(cost.steps for cost in costs),
        values=max(cost.values for cost in costs),
        seconds=sum(cost.seconds for cost in costs),
        needs_dense_w=any(cost.needs_dense_w for cost in costs),
    )


def check_metrics(experiment: Experiment, dataset: Dataset) -> None:
    """Raise a SettingError if the keys of one of the experiment's metrics do not suit the dataset."""
    for metric in _built_in_metrics(experiment):
        settings = metric.settings_in(experiment)
        if isinstance(settings, MetricSettings):
            settings.check_dataset(dataset, experiment.reservoir.size)


def _built_in_metrics(experiment: Experiment) -> list[Metric]:
    """Return the experiment's metrics, without the user's own and without extra columns like `lyapunov_spectrum_2`."""
    return [METRICS[name] for name in experiment.metrics if name in METRICS and not METRICS[name].part]
