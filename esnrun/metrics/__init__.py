"""Everything that a trial can report, by column name."""

from esnrun.data.source import Stochastic
from esnrun.experiment import TrialOutcome
from esnrun.metrics import capacity, chaos, classification, diagnostics, errors, free_runs, memory
from esnrun.metrics.base import Metric
from esnrun.metrics.plugin import PluginMetric
from esnrun.network.topologies.base import Topology
from esnrun.plugin.function import Plugin
from esnrun.plugin.keys import PluginSettings
from esnrun.settings import Settings

_STEPWISE, _CLASSES, _LOOPS = ("predict", "generate", "label"), ("classify", "label"), ("generate",)
_OPEN = ("predict", "label")
_ALL = ("predict", "generate", "classify", "label", "regress")
_LEVELS = ("task.difference false", lambda e: not e.task.difference)
_RESERVOIR = ("a reservoir", lambda e: not e.trainer.baseline and e.reservoir.size)
_STATE = ("a reservoir or a closed loop", lambda e: _RESERVOIR[1](e) or e.task.kind == "generate")
_WEIGHTS = ("an echo state network", lambda e: not e.trainer.baseline and isinstance(e.reservoir, Topology))
_ONE_LOOP = (
    "an echo state network whose readout does not hear its own output",
    lambda e: _WEIGHTS[1](e) and not e.encoding_needs.direct_feedback,
)
_MEMORY = (
    "a reservoir; or its key `column`, with task.kind predict or label",
    lambda e: not e.trainer.baseline and (e.task.kind in _OPEN if memory.column_of(e) else e.reservoir.size),
)
_FRESH = ("a source that makes fresh sequences, such as mackey_glass", lambda e: isinstance(e.data, Stochastic))
_NOISE = ("task.output_noise", lambda e: e.task.output_noise)
_RIDGE = ("trainer.method ridge", lambda e: e.trainer.method == "ridge")
_SPECTRUM = Metric(chaos.lyapunov_spectrum, "Lyapunov exponent 1", None, _STEPWISE, _STATE, chaos.Spectrum)
_CAPACITY = Metric(
    capacity.processing_capacity, "processing capacity", "higher", _ALL, _RESERVOIR, capacity.CapacitySettings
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
        Metric(errors.symbol_error, "symbol error rate", "lower", ("predict", "regress")),
        Metric(classification.train_accuracy, "training accuracy", "higher", _CLASSES, ceiling=1),
        Metric(classification.accuracy, "accuracy", "higher", _CLASSES, ceiling=1),
        Metric(classification.misclassified, "misclassified", "lower", _CLASSES),
        Metric(classification.test_brier, "test Brier score", "lower", _CLASSES),
        Metric(classification.balanced_accuracy, "balanced accuracy", "higher", _CLASSES, ceiling=1),
        Metric(classification.macro_f1, "macro F1", "higher", _CLASSES, ceiling=1),
        Metric(free_runs.nrmse84, "NRMSE84", "lower", _LOOPS, _FRESH),
        Metric(chaos.valid_time, "valid time", "higher", _LOOPS, settings_class=chaos.ValidTime),
        Metric(free_runs.perturbed_mse, "MSE after output noise", "lower", _LOOPS, _NOISE),
        Metric(free_runs.amplitude_drift, "amplitude drift", "lower", _LOOPS, _LEVELS),
        Metric(diagnostics.esr, "ESR", None, _STEPWISE, _ONE_LOOP),
        Metric(chaos.lyapunov, "Lyapunov exponent", None, _STEPWISE, _STATE),
        _SPECTRUM,
        *_SPECTRUM.further("Lyapunov exponent {}", 2),
        Metric(diagnostics.echo_gap, "echo gap", None, _ALL, _RESERVOIR),
        Metric(diagnostics.saturation, "saturation", None, _ALL, _WEIGHTS),
        Metric(memory.memory_capacity, "memory capacity", "higher", _ALL, _MEMORY, memory.MemorySettings),
        _CAPACITY,
        *_CAPACITY.further("capacity of degree {}", 1),
        Metric(diagnostics.mean_w_out, "mean |W_out|", None, _ALL),
        Metric(diagnostics.ridge, "ridge", None, _ALL, _RIDGE),
    )
}


def plugin_metric(plugin: Plugin, keys: type[Settings]) -> Metric:
    def compute(outcome: TrialOutcome, own: PluginMetric) -> float:
        return own.measure(outcome)

    compute.__name__, compute.__doc__ = plugin.name, keys.__doc__
    return Metric(compute, plugin.name, plugin.declaration.better, _ALL, settings_class=keys)


def compute_metric(name: str, outcome: TrialOutcome) -> float:
    """A plug-in travels with the experiment, so a worker needs no catalog."""
    own = outcome.experiment.metric_settings.get(name)
    return (plugin_metric(own.plugin, type(own)) if isinstance(own, PluginSettings) else METRICS[name])(outcome)
