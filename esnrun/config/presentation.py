"""What a config says about showing its results: a paper's claims, table layouts and plots."""

import re
from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from esnrun.errors import suggest
from esnrun.settings import OneOrMore, PositiveFloat, Settings

Place = tuple[str | int, ...]
Reference = tuple[Place, str, str]

# Each kind of plot, with the optional keys that it reads besides `models` and `at`.
PLOT_KINDS: dict[str, set[str]] = {
    "bars": {"metrics"},
    "trials": {"metrics"},
    "sweep": {"metrics", "against"},
    "shares": {"metrics", "against", "below"},
    "search": set(),
    "history": {"curves"},
    "outputs": {"curves"},
    "residuals": {"curves"},
    "diverged": set(),
    "confusion": set(),
    "attractor": set(),
    "capacity": set(),
    "ranks": set(),
    "relative_errors": set(),
    "series": set(),
    "activations": set(),
    "mean_state": set(),
    "states": set(),
    "weights": set(),
    "energies": set(),
    "correlations": set(),
}


class Statistic(Settings):
    """One number that sums up a metric over the trials."""

    metric: str
    """The metric's column in trials.csv."""
    statistic: Literal[
        "mean", "median", "geometric_mean", "sd", "variance", "min", "max", "share", "diverged", "ci_low", "ci_high"
    ] = "mean"
    """What to compute. `share` is the share of trials whose metric is less than `below`, and `diverged` the share
    that diverged. `ci_low` and `ci_high` bound Student's 95% interval of the mean."""
    below: float | None = None
    """The threshold of a `share`."""

    @model_validator(mode="after")
    def _share_has_threshold(self) -> Self:
        if (self.statistic == "share") != (self.below is not None):
            raise ValueError("`statistic: share` and `below` go together: give both or neither")
        return self


class Claimed(Settings):
    """What figures and gains share."""

    claim: str = ""
    """What the paper claims, in words. Figures and gains with the same words get one verdict together."""
    main: bool = True
    """False where this is a further reading of a figure that is listed already. It is then not tallied."""


class PublishedResult(Claimed, Statistic):
    """A figure that the paper prints."""

    model: OneOrMore[str]
    """The model to hold against it, or several readings of that model, of which the first is the main one."""
    value: float
    """The printed figure."""
    at: dict[str, str] = Field(default_factory=dict)
    """Values of swept keys that the figure is for. Default: every point of the sweep."""
    tolerance: PositiveFloat | None = None
    """Where the claim is the value itself: ours matches within ± this, and otherwise differs."""
    comparable: bool = True
    """False where the paper's scale is unknown. The verdict is then `not comparable`."""


class Gain(Claimed):
    """The paper's claim that one model beats another."""

    model: OneOrMore[str]
    """The model said to be better, or several readings of it, of which the first is the main one."""
    over: str
    """The model said to be worse."""
    metric: str
    """The metric's column in trials.csv."""
    ratio: PositiveFloat | None = None
    """The published mean of `model` divided by that of `over`, where the paper prints them."""
    at: dict[str, str] = Field(default_factory=dict)
    """Values of swept keys that the claim is for. Default: every point of the sweep."""
    over_at: dict[str, OneOrMore[str]] = Field(default_factory=dict)
    """Values of swept keys for `over`, where one setting is said to beat others. Default: those of `model`."""


class Published(Settings):
    """A paper's claims, and where this config departs from its text."""

    paper: Annotated[str, Field(min_length=1)]
    """A short name. It fills the `paper` column, and prefixes the tables that `esnrun report` gathers."""
    citation: str = ""
    """Authors and title, for the page."""
    results: tuple[PublishedResult, ...] = ()
    """Printed figures. Each gets a row and a verdict in comparison.csv."""
    gains: tuple[Gain, ...] = ()
    """Claimed gains. Each gets a row, with the verdict of the paired test."""
    assumed: dict[str, str] = Field(default_factory=dict)
    """Settings that the paper does not state, by dotted key, each with the reason for its value."""
    changed: dict[str, str] = Field(default_factory=dict)
    """Settings that contradict the paper, by dotted key, each with the reason. Its first sentence is shown with the
    finding, so it should say what differs, and in which models."""

    @property
    def models(self) -> set[str]:
        """The models that are compared with the paper. Their hyperparameters are the paper's, and not to be tuned."""
        in_results = {model for result in self.results for model in result.model}
        in_gains = {model for gain in self.gains for model in (*gain.model, gain.over)}
        return in_results | in_gains

    @property
    def authors(self) -> str:
        """The citation up to its quoted title, or else the short name."""
        authors, quote, _ = self.citation.partition(', "')
        return authors if quote else self.paper


class Row(Settings):
    """A row of a table: measured if it names a `model`, otherwise `quoted`."""

    model: str | None = None
    """The model whose trials fill the measured columns."""
    cells: tuple[str, ...] = ()
    """Text under `labels` (default: the model's name), and in a quoted row under `columns` too."""
    metric: str | None = None
    """A metric that replaces each column's own in this row."""
    at: dict[str, str] = Field(default_factory=dict)
    """Values of swept keys that the row is for. Default: a row for every point of the sweep."""
    quoted: str | None = None
    """Where the figures come from, for a row that is not measured here."""

    @model_validator(mode="after")
    def _measured_or_quoted(self) -> Self:
        if (self.model is None) == (self.quoted is None):
            raise ValueError("a row needs either `model` or `quoted`, and not both")
        return self


class Layout(Settings):
    """A table: text columns, then measured ones."""

    caption: str = ""
    """Shown above the table."""
    labels: OneOrMore[str] = ("model",)
    """Headings of the text columns."""
    columns: Annotated[dict[str, Statistic], Field(min_length=1)]
    """The measured columns, by heading."""
    rows: tuple[Row, ...] = ()
    """Default: one for each model."""

    @model_validator(mode="after")
    def _cells_fit(self) -> Self:
        headings = [*self.labels, *self.columns]
        if len(set(headings)) < len(headings):
            raise ValueError("two columns have the same heading: rename one")
        for number, row in enumerate(self.rows, 1):
            wanted = self.labels if row.quoted is None else headings
            if len(row.cells) != len(wanted) and (row.cells or row.quoted is not None):
                raise ValueError(f"row {number} has {len(row.cells)} cells: give one for each of {', '.join(wanted)}")
        return self


class Plot(Settings):
    """A figure."""

    kind: OneOrMore[Annotated[str, Field(json_schema_extra={"enum": [*PLOT_KINDS]})]]
    """What to draw. Several kinds share one figure."""
    caption: str = ""
    """Shown under the figure on the page. Default: what the kind shows."""
    models: OneOrMore[str] | None = None
    """Default: all."""
    at: dict[str, OneOrMore[str]] = Field(default_factory=dict)
    """Values of swept keys to show. Default: all."""
    metrics: OneOrMore[str] | None = None
    """For `bars`, `trials`, `sweep` and `shares`: a panel each. Default: the metric that ranks the models."""
    against: str | None = None
    """For `sweep` and `shares`: the swept key on the horizontal axis. Default: a panel for each."""
    below: float | None = None
    """For `shares`: a trial succeeds where its metric is less than this. Default: show divergences alone."""
    curves: OneOrMore[str] | None = None
    """For `history`: `mse` (default) or `esr`. For `outputs` and `residuals`: `prediction` (default),
    `perturbed` or `snapshot_<step>`."""

    @model_validator(mode="after")
    def _keys_apply(self) -> Self:
        for kind in self.kind:
            if kind not in PLOT_KINDS:
                raise ValueError(f"there is no plot of kind '{kind}'. {suggest(kind, PLOT_KINDS)}")
        for key in ("metrics", "against", "below", "curves"):
            if getattr(self, key) not in (None, "") and not any(key in PLOT_KINDS[kind] for kind in self.kind):
                raise ValueError(f"`{key}` has no effect on a plot of kind {', '.join(self.kind)}: remove it")
        known = ["mse", "esr"] if "history" in self.kind else ["prediction", "perturbed", "snapshot_<step>"]
        for curve in self.curves or ():
            if re.sub(r"^snapshot_\d+$", "snapshot_<step>", curve) not in known:
                raise ValueError(f"this kind of plot has no curve '{curve}'. {suggest(curve, known)}")
        return self


class Plots(Settings):
    """The figures in plots/ and on the page."""

    pdf: bool = False
    """Write each figure as PDF as well as PNG."""
    figures: dict[str, Plot] = Field(default_factory=dict)
    """Figures by file name. Default: a few, chosen from what the run holds."""


class Presentation(Settings):
    """The blocks of a config that change what is shown, and no trial."""

    published: Published | None = None
    """A paper's figures and claims, to hold the results against."""
    tables: dict[str, Layout] = Field(default_factory=dict)
    """Tables by file name, such as `table1`. Default: one table of every model."""
    plots: Plots = Field(default_factory=Plots)
    """Which figures to draw."""

    def references(self) -> Iterator[Reference]:
        """(Place in the config, kind, name) for each model, metric, swept key and setting that is named."""
        if self.published:
            for block in ("results", "gains"):
                for index, claim in enumerate(getattr(self.published, block)):
                    yield from _named(claim, ("published", block, index))
            for block in ("assumed", "changed"):
                for key in getattr(self.published, block):
                    yield ("published", block, key), "setting", key
        for name, layout in self.tables.items():
            for heading, column in layout.columns.items():
                yield from _named(column, ("tables", name, "columns", heading))
            for index, row in enumerate(layout.rows):
                yield from _named(row, ("tables", name, "rows", index))
        for name, plot in self.plots.figures.items():
            yield from _named(plot, ("plots", "figures", name))


_NAMING = {
    "model": ("model", "models", "over"),
    "metric": ("metric", "metrics"),
    "swept": ("at", "over_at", "against"),
}


def _named(block: Settings, place: Place) -> Iterator[Reference]:
    for kind, keys in _NAMING.items():
        for key in keys:
            names = getattr(block, key, None)
            for name in [names] if isinstance(names, str) else names or ():
                yield (*place, key, name) if isinstance(names, dict) else (*place, key), kind, name
