"""Checking that the metrics, models and keys to which a config refers exist in it."""

from esnrun.config.config import Config
from esnrun.config.header import TOP_KEYS
from esnrun.errors import suggest_choice


def check_requested_metrics(config: Config) -> None:
    """Raise an `InputError` if no model can compute one of the metrics that the config asks for."""
    for name in config.header.metric_names:
        if name not in config.metrics:
            requirement = config.catalog.metrics[name].unmet_requirement(config.configurations[0].experiment)
            raise config.root.value["metrics"].error(f"metrics: {name} needs {requirement}. Change that, or remove it.")


def check_presentation_references(config: Config) -> None:
    """Raise an `InputError` if `published`, `tables` or `plots` names a model, metric or key that the config lacks."""
    # The command line may fix a swept key or change a method. What refers to those is then left out of the report.
    metrics = config.catalog.metrics if config.overrides or config.smoke else config.metrics
    valid_names = {
        "model": dict.fromkeys(config.model_names),
        "metric": dict.fromkeys(metrics),
        "swept": dict.fromkeys([*config.swept_keys, *config.overrides]),
        "setting": config.catalog.keys | dict.fromkeys(TOP_KEYS),
    }
    for path, kind, name in config.presentation.references():
        choices = valid_names[kind]
        if name not in choices:
            noun = "swept key" if kind == "swept" else kind
            hint = suggest_choice(name, choices) if choices else "Remove it."
            raise config.root.nearest(*path).error(f"{path[0]}: this config has no {noun} '{name}'. {hint}")
