"""Reporting unused keys: config keys that are valid and were set, but have no effect on any model.

Each part states which keys it leaves unused, and this module reports them:

- `Settings.unused_keys` are unused whenever the part is chosen, like the keys that only other parts have. This is
  known from the config alone, and is an error (`KeyUsage.first_error`).
- `Settings.unused_keys_in` are unused only with certain values or data. This is known once the data has been read,
  and is a warning (`unused_key_warnings`).
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from esnrun.config.blocks import BLOCKS, NESTED_KEYS, Parts, applicable_keys
from esnrun.config.catalog import Catalog
from esnrun.config.document import Node
from esnrun.data.series import Series
from esnrun.errors import InputError
from esnrun.experiment import Experiment
from esnrun.settings import UsageContext
from esnrun.tasks.dataset import Dataset


class KeyUsage:
    """A record of which entries of a config have an effect on at least one model.

    An entry is identified by its dotted key and its `source`: the node where it is written, or the name of the layer
    that imposes it, such as "sweep". All values of a swept key therefore count as one entry.
    """

    def __init__(self, catalog: Catalog) -> None:
        self._catalog = catalog
        self._used: set[tuple[str, Node | str]] = set()
        self._unused: dict[tuple[str, Node | str], tuple[Node, Parts]] = {}

    def mark_used(self, key: str, source: Node | str) -> None:
        """Record that the config key, as `source` sets it, has an effect on some model.

        `source` is the node where the value is written, or "search", "sweep" or "command".
        """
        self._used.add((key, source))

    def mark_unused(self, key: str, source: Node | str, node: Node, parts: Parts) -> None:
        """Record that the config key, as set at `node`, has no effect on a model with the settings classes `parts`.

        `source` identifies the entry: it is `node` itself, or "search", "sweep" or "command".
        """
        self._unused.setdefault((key, source), (node, parts))

    def first_error(self, exempt_files: Collection[str] = ()) -> InputError | None:
        """Return an error for the first key outside `exempt_files` that was set but affects no model, or None."""
        for (key, source), (node, parts) in self._unused.items():
            if (key, source) not in self._used and node.origin not in exempt_files:
                return node.error(_unused_key_message(key, parts, self._catalog))
        return None


def _unused_key_message(key: str, parts: Parts, catalog: Catalog) -> str:
    """Return a message that says which choice, such as the trainer, leaves a config key without effect.

    It also names the choices that would use the key. `parts` are the model's settings classes.
    """
    applicable = applicable_keys(parts)
    outer_key = NESTED_KEYS.get(key, key)
    block, _, name = outer_key.partition(".")
    if key in NESTED_KEYS and outer_key in applicable:
        return f"{key} has no effect without {outer_key}. Add `{name}: {{}}` to the model's `{block}` block."

    with_key = [other for other, variant in catalog.variants(block).items() if name in variant.model_fields]
    if block == "trainer" and not any(other in catalog.registries[block] for other in with_key):
        optimizers = " or ".join(dict.fromkeys(other.rpartition(" ")[2] for other in with_key))
        return f"{key} has no effect without trainer.optimizer {optimizers}. Remove it, or choose that."

    chosen = dict(zip(BLOCKS, parts, strict=True))
    deciding_block = next((other for other, part in chosen.items() if part.unused_keys & {key, block}), block)
    registry = catalog.registries[deciding_block]
    choices = []
    for choice, part in registry.items():
        has_key = deciding_block != block or name in part.model_fields
        if has_key and not part.unused_keys & {key, block}:
            choices.append(choice)

    current = chosen[deciding_block].model_fields[registry.selector].default
    message = f"{key} has no effect with {deciding_block}.{registry.selector} {current}."
    message += f" Remove it, or choose {' or '.join(choices)}."
    siblings = [other.partition(".")[2] for other in applicable if other.startswith(f"{block}.")]
    if siblings:
        message += f" Keys that apply here: {', '.join(siblings)}."
    return message


def find_unused_keys(experiment: Experiment, searched: bool, series: Series, dataset: Dataset) -> dict[str, str]:
    """Return the keys that have no effect on this experiment with this data, each with the reason.

    `searched` says whether a search chooses the experiment's hyperparameters on validation rows.
    """
    encoding = dataset.encoding
    context = UsageContext(
        input_width=encoding.width,
        has_input_columns=bool(encoding.inputs.names),
        has_known_inputs=bool(series.known),
        has_test_file=series.test_starts is not None,
        has_lagged_inputs=bool(encoding.longest_lag),
        has_feedback=bool(dataset.feedback),
        has_lagged_feedback=bool(encoding.fed_lags),
        uses_validation=searched or experiment.trainer.uses_validation,
    )
    reasons: dict[str, str] = {}
    for part in reversed(experiment.parts):  # the data source comes last, so that its reason replaces the task's
        reasons |= part.unused_keys_in(context)
    return reasons


class UnusedKeys(NamedTuple):
    """The keys that have no effect on one configuration."""

    experiment: Experiment
    searched_keys: Collection[str]
    """The keys of the configuration's search space, if it has one."""
    reasons: dict[str, str]
    """The result of `find_unused_keys`."""


def unused_key_warnings(configurations: Sequence[UnusedKeys]) -> list[str]:
    """Return a warning for each key that has no effect on any of the configurations that change or search it."""
    keys = sorted({key for configuration in configurations for key in configuration.reasons})
    reasons_by_key: dict[str, list[str | None]] = {}
    for experiment, searched_keys, reasons in configurations:
        for key in keys:
            if key in searched_keys or _differs_from_default(experiment, key):
                reasons_by_key.setdefault(key, []).append(reasons.get(key))
    return [f"{key} has no effect: {reasons[0]}." for key, reasons in reasons_by_key.items() if all(reasons)]


def _differs_from_default(experiment: Experiment, key: str) -> bool:
    """Return whether the experiment has the dotted key, with a value other than the default.

    A run's config.yaml spells out every default, so a key's mere presence does not show that the user chose it.
    """
    block, _, name = key.partition(".")
    settings = getattr(experiment, block)
    field = type(settings).model_fields.get(name)
    return field is not None and getattr(settings, name) != field.default
