"""Everything that a trial can report, by column name."""

from esnrun.data.source import Stochastic
from esnrun.experiment import Experiment, TrialOutcome
from esnrun.metrics import capacity, chaos, classification, diagnostics, errors, free_runs, memory
from esnrun.metrics.base import Metric, MetricCost, MetricSettings
from esnrun.metrics.plugin import PluginMetric
from esnrun.plugin.function import Plugin
from esnrun.plugin.keys import PluginSettings
from esnrun.settings import Settings
from esnrun.tasks.dataset import Dataset
from esnrun.traits import ANY_TASK, CLASS_TASKS, CLOSED_LOOP_TASKS, OPEN_LOOP_STEP_TASKS, STEP_TASKS, TaskFilter

_LEVELS = ("task.difference false", lambda e: not e.task.differenced)
_RESERVOIR = ("a reservoir", lambda e: not e.trainer.baseline and e.reservoir.size)
_STATE = ("a reservoir or a closed loop", lambda e: _RESERVOIR[1](e) or e.task.traits.closed_loop)
_WEIGHTS = ("an echo state network", lambda e: not e.trainer.baseline and e.reservoir.has_weight_matrix)
_ONE_LOOP = (
    "an echo state network whose readout does not hear its own output",
    lambda e: _WEIGHTS[1](e) and not e.encoding_needs.direct_feedback,
)
_MEMORY = (
    "a reservoir; or its key `column`, with task.kind predict or label",
    lambda e: (
        not e.trainer.baseline
        and (OPEN_LOOP_STEP_TASKS.accepts(e.task.traits) if memory.column_of(e) else e.reservoir.size)
    ),
)
_FRESH = ("a source that makes fresh sequences, such as mackey_glass", lambda e: isinstance(e.data, Stochastic))
_NOISE = ("task.output_noise", lambda e: getattr(e.task, "output_noise", 0))
_RIDGE = ("trainer.method ridge", lambda e: e.trainer.method == "ridge")
_SPECTRUM = Metric(
    chaos.lyapunov_spectrum,
    "Lyapunov exponent 1",
    None,
    STEP_TASKS,
    _STATE,
    chaos.Spectrum,
    cost=MetricCost(steps=100_000),
)
_CAPACITY = Metric(
    capacity.processing_capacity, "processing capacity", "higher", ANY_TASK, _RESERVOIR, capacity.CapacitySettings
)

METRICS = {
    metric.name: metric
    for metric in (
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
        Metric(classification.train_accuracy, "training accuracy", "higher", CLASS_TASKS, ceiling=1),
        Metric(classification.accuracy, "accuracy", "higher", CLASS_TASKS, ceiling=1),
        Metric(classification.misclassified, "misclassified", "lower", CLASS_TASKS),
        Metric(classification.test_brier, "test Brier score", "lower", CLASS_TASKS),
        Metric(classification.balanced_accuracy, "balanced accuracy", "higher", CLASS_TASKS, ceiling=1),
        Metric(classification.macro_f1, "macro F1", "higher", CLASS_TASKS, ceiling=1),
        Metric(free_runs.nrmse84, "NRMSE84", "lower", CLOSED_LOOP_TASKS, _FRESH, cost=MetricCost(steps=60_000)),
        Metric(chaos.valid_time, "valid time", "higher", CLOSED_LOOP_TASKS, settings_class=chaos.ValidTime),
        Metric(free_runs.perturbed_mse, "MSE after output noise", "lower", CLOSED_LOOP_TASKS, _NOISE),
        Metric(
            free_runs.amplitude_drift,
            "amplitude drift",
            "lower",
            CLOSED_LOOP_TASKS,
            _LEVELS,
            cost=MetricCost(steps=1_000_000),
        ),
        Metric(diagnostics.esr, "ESR", None, STEP_TASKS, _ONE_LOOP, cost=MetricCost(needs_dense_w=True)),
        Metric(chaos.lyapunov, "Lyapunov exponent", None, STEP_TASKS, _STATE),
        _SPECTRUM,
        *_SPECTRUM.further("Lyapunov exponent {}", 2),
        Metric(diagnostics.echo_gap, "echo gap", None, ANY_TASK, _RESERVOIR),
        Metric(diagnostics.saturation, "saturation", None, ANY_TASK, _WEIGHTS),
        Metric(memory.memory_capacity, "memory capacity", "higher", ANY_TASK, _MEMORY, memory.MemorySettings),
        _CAPACITY,
        *_CAPACITY.further("capacity of degree {}", 1),
        Metric(diagnostics.mean_w_out, "mean |W_out|", None, ANY_TASK),
        Metric(diagnostics.ridge, "ridge", None, ANY_TASK, _RIDGE),
    )
}


def plugin_metric(plugin: Plugin, keys: type[Settings]) -> Metric:
    def compute(outcome: TrialOutcome, own: PluginMetric) -> float:
        return own.measure(outcome)

    compute.__name__, compute.__doc__ = plugin.name, keys.__doc__
    return Metric(compute, plugin.name, plugin.declaration.better, ANY_TASK, settings_class=keys)


def compute_metric(name: str, outcome: TrialOutcome) -> float:
    """A plug-in travels with the experiment, so a worker needs no catalog."""
    own = outcome.experiment.metric_settings.get(name)
    return (plugin_metric(own.plugin, type(own)) if isinstance(own, PluginSettings) else METRICS[name])(outcome)


def metric_costs(experiment: Experiment, inputs: int) -> MetricCost:
    """Estimate what all of an experiment's metrics add to a trial, given the number of encoded inputs."""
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
    """Return the experiment's metrics, leaving out plug-ins and the extra columns of a metric with several."""
    return [METRICS[name] for name in experiment.metrics if name in METRICS and not METRICS[name].part]
