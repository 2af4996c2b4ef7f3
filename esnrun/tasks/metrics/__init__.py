"""Everything that a trial can report, by column name."""

from esnrun.data.source import Stochastic
from esnrun.network.topologies.base import Topology
from esnrun.plugin.function import Plugin
from esnrun.settings import Settings
from esnrun.tasks.experiment import Outcome
from esnrun.tasks.metrics import accuracies, diagnostics, errors, free_runs
from esnrun.tasks.metrics.base import Metric

_STEPWISE, _CLASSES, _LOOPS = ("predict", "generate", "label"), ("classify", "label"), ("generate",)
_ALL = ("predict", "generate", "classify", "label", "regress")
_LEVELS = ("task.difference false", lambda e: not e.task.difference)
_RESERVOIR = ("a reservoir", lambda e: not e.trainer.baseline)
_WEIGHTS = ("an echo state network", lambda e: not e.trainer.baseline and isinstance(e.reservoir, Topology))
_FRESH = ("a source that makes fresh sequences, such as mackey_glass", lambda e: isinstance(e.data, Stochastic))
_LORENZ = ("data.source lorenz", lambda e: e.data.source == "lorenz")
_NOISE = ("task.output_noise", lambda e: e.task.output_noise)
_RIDGE = ("trainer.method ridge", lambda e: e.trainer.method == "ridge")

METRICS = {
    metric.compute.__name__: metric
    for metric in (
        Metric(errors.train_mse, "training MSE", "lower"),
        Metric(errors.test_mse, "test MSE", "lower"),
        Metric(errors.test_rmse, "test RMSE", "lower"),
        Metric(errors.test_nrmse, "test NRMSE", "lower"),
        Metric(errors.test_nmse, "test NMSE", "lower"),
        Metric(errors.test_mae, "test MAE", "lower"),
        Metric(errors.test_r2, "test R²", "higher"),
        Metric(accuracies.train_accuracy, "training accuracy", "higher", _CLASSES),
        Metric(accuracies.accuracy, "accuracy", "higher", _CLASSES),
        Metric(accuracies.misclassified, "misclassified", "lower", _CLASSES),
        Metric(accuracies.test_brier, "test Brier score", "lower", _CLASSES),
        Metric(accuracies.balanced_accuracy, "balanced accuracy", "higher", _CLASSES),
        Metric(accuracies.macro_f1, "macro F1", "higher", _CLASSES),
        Metric(free_runs.nrmse84, "NRMSE84", "lower", _LOOPS, _FRESH),
        Metric(free_runs.valid_time, "valid time (Lyapunov times)", "higher", _LOOPS, _LORENZ),
        Metric(free_runs.perturbed_mse, "MSE after output noise", "lower", _LOOPS, _NOISE),
        Metric(free_runs.amplitude_drift, "amplitude drift", "lower", _LOOPS, _LEVELS),
        Metric(diagnostics.esr, "ESR", None, _STEPWISE, _WEIGHTS),
        Metric(diagnostics.lyapunov, "Lyapunov exponent", None, _STEPWISE, _RESERVOIR),
        Metric(diagnostics.echo_gap, "echo gap", None, _ALL, _RESERVOIR),
        Metric(diagnostics.saturation, "saturation", None, _ALL, _WEIGHTS),
        Metric(diagnostics.memory_capacity, "memory capacity", None, _ALL, _RESERVOIR),
        Metric(diagnostics.mean_w_out, "mean |W_out|", None, _ALL),
        Metric(diagnostics.ridge, "ridge", None, _ALL, _RIDGE),
    )
}


def plugged_metric(plugin: Plugin, keys: type[Settings] | None = None) -> Metric:
    def compute(outcome: Outcome) -> float:
        return outcome.experiment.measures[plugin.name].measure(outcome)

    compute.__doc__ = keys.__doc__ if keys else None
    return Metric(compute, plugin.name, plugin.declaration.better, _ALL, keys=keys)


def measure(name: str, outcome: Outcome) -> float:
    """A plug-in travels with the experiment, so a worker needs no catalog."""
    own = outcome.experiment.measures.get(name)
    return (plugged_metric(own.plugin) if own else METRICS[name])(outcome)
