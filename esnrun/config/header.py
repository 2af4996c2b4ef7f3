"""The top-level keys of a config."""

from dataclasses import replace
from typing import Annotated

from pydantic import Field

from esnrun import limits
from esnrun.config.blocks import BLOCKS
from esnrun.config.document import Node
from esnrun.config.metrics import MetricEntries, metric_names
from esnrun.config.presentation import Presentation
from esnrun.config.validation import validate
from esnrun.settings import NonNegativeInt, OneOrMore, PositiveInt, Settings

_SMOKE_TRIALS = 2


class Header(Settings):
    """The top-level keys that hold plain values."""

    name: Annotated[str, Field(min_length=1, max_length=200)] = "run"
    """The name of the run and of its folder. By default, the config's file name without its extension."""
    trials: Annotated[PositiveInt, Field(le=limits.TRIALS)] = 20
    """The number of seeded trials of each model. They are numbered from 0."""
    seed: Annotated[NonNegativeInt, Field(lt=2**63)] = 0
    """All random numbers are derived from this seed and the trial's number."""
    metrics: MetricEntries = None
    """Metrics to report besides the task's own. The first for which lower or higher is better ranks the models.
    A metric that has keys is written `- name: {key: value}`."""
    plugins: OneOrMore[str] | None = None
    """Python files with [parts of your own](your-model.md), relative to the config. **They are run as code.**"""
    extends: str | None = None
    """A config to start from: the name of a shipped one, or a path relative to this one. The blocks, `sweep`,
    `search` and each model merge with the inherited ones key by key, and `plugins` are added. Any other key replaces
    the inherited one. See [Extending a config](commands.md#extending-a-config)."""

    @property
    def metric_names(self) -> list[str]:
        """The names under `metrics`, without their settings."""
        return metric_names(self.metrics)


TOP_KEYS = (*Header.model_fields, *BLOCKS, "models", "problems", "sweep", "search", *Presentation.model_fields)


def read_header(root: Node, default_name: str, smoke: bool) -> Header:
    """Validate and return a config's simple top-level keys, such as `name`, `trials` and `seed`.

    With `smoke`, which asks for a quick test, there are at most two trials.
    """
    entries = {"name": Node(default_name, root.origin)} | _entries_for(Header, root)
    header = validate(Header, replace(root, value=entries))
    if smoke:
        return header.model_copy(update={"trials": min(header.trials, _SMOKE_TRIALS)})
    return header


def read_presentation(root: Node) -> Presentation:
    """Validate and return the top-level blocks `published`, `tables` and `plots`."""
    return validate(Presentation, replace(root, value=_entries_for(Presentation, root)))


def _entries_for(settings_class: type[Settings], root: Node) -> dict[str, Node]:
    """Return the top-level entries that are fields of a settings class and are not null."""
    fields = settings_class.model_fields
    return {key: node for key, node in root.value.items() if key in fields and node.value is not None}
