"""What a config says about showing its results: a paper's claims, table layouts and plots."""

import re
from collections.abc import Iterator
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from esnrun.config.document import NodePath
from esnrun.errors import suggest_choice
from esnrun.settings import OneOrMore, PositiveFloat, Settings

# Each kind of plot, with the optional keys that it reads besides `models` and `at`.
PLOT_KINDS: dict[str, set[str]] = {
    "bars": {"metrics"},
    "trials": {"metrics"},
    "sweep": {"metrics", "against"},
    "shares": {"metrics", "against", "below"},
    "search": set(),
    "history": {"curves"},
    "convergence": set(),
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


class Reference(NamedTuple):
    """A mention, under `published`, `tables` or `plots`, of something that the rest of the config must define."""

    path: NodePath
    """Where the mention is in the config."""
    kind: str
    """What is named: "model", "metric", "swept" (a swept key) or "setting" (any config key)."""
    name: str


class Statistic(Settings):
    """One number that summarises a metric over the trials."""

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
    def _check_threshold(self) -> Self:
        """Raise a `ValueError` unless `below` is given exactly when the statistic is `share`."""
        if (self.statistic == "share") != (self.below is not None):
            raise ValueError("`statistic: share` and `below` go together: give both or neither")
        return self


class Claimed(Settings):
    """The keys that published results and gains have in common."""

    claim: str = ""
    """What the paper claims, in words. Figures and gains with the same words get one verdict together."""
    main: bool = True
    """False if this is another interpretation of a figure that is already listed. It is then not counted in the
    tally of verdicts."""


class PublishedResult(Claimed, Statistic):
    """A numerical result that the paper reports."""

    model: OneOrMore[str]
    """The model to compare with it, or several interpretations of the paper's model, with the main one first."""
    value: float
    """The published value."""
    at: dict[str, str] = Field(default_factory=dict)
    """Values of swept keys that the figure is for. Default: every combination of swept values."""
    tolerance: PositiveFloat | None = None
    """For a claim about the value itself: the measured value matches if it is within ± this, and otherwise differs."""
    comparable: bool = True
    """False where the paper's scale is unknown. The verdict is then `not comparable`."""


class Gain(Claimed):
    """The paper's claim that one model beats another."""

    model: OneOrMore[str]
    """The model said to be better, or several interpretations of it, with the main one first."""
    over: str
    """The model said to be worse."""
    metric: str
    """The metric's column in trials.csv."""
    ratio: PositiveFloat | None = None
    """The published mean of `model` divided by that of `over`, where the paper prints them."""
    at: dict[str, str] = Field(default_factory=dict)
    """Values of swept keys that the claim is for. Default: every combination of swept values."""
    over_at: dict[str, OneOrMore[str]] = Field(default_factory=dict)
    """Values of swept keys for `over`, where one value is said to beat others. Default: those of `model`."""


class Published(Settings):
    """A paper's claims, and where this config departs from its text."""

    paper: Annotated[str, Field(min_length=1)]
    """A short name for the paper. It fills the `paper` column, and prefixes the tables that `esnrun report` gathers."""
    citation: str = ""
    """Authors and title, for the page."""
    results: tuple[PublishedResult, ...] = ()
    """Published values. Each gets a row and a verdict in comparison.csv."""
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
    """Values of swept keys that the row is for. Default: a row for every combination of swept values."""
    quoted: str | None = None
    """Where the figures come from, for a row that is not measured here."""

    @model_validator(mode="after")
    def _check_measured_or_quoted(self) -> Self:
        """Raise a `ValueError` unless the row has exactly one of `model` and `quoted`."""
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
    """The rows of the table. Default: one for each model."""

    @model_validator(mode="after")
    def _check_headings_and_cells(self) -> Self:
        """Raise a `ValueError` if a heading is repeated, or a row has the wrong number of cells."""
        headings = [*self.labels, *self.columns]
        if len(set(headings)) < len(headings):
            raise ValueError("two columns have the same heading: rename one")
        for number, row in enumerate(self.rows, 1):
            expected = self.labels if row.quoted is None else headings
            if len(row.cells) != len(expected) and (row.cells or row.quoted is not None):
                raise ValueError(f"row {number} has {len(row.cells)} cells: give one for each of {', '.join(expected)}")
        return self


class Plot(Settings):
    """One figure, which may have several panels."""

    kind: OneOrMore[Annotated[str, Field(json_schema_extra={"enum": [*PLOT_KINDS]})]]
    """What to draw. Several kinds share one figure."""
    caption: str = ""
    """Shown under the figure on the page. Default: what the kind shows."""
    models: OneOrMore[str] | None = None
    """The models to show. Default: all."""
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
    def _check_kinds_and_keys(self) -> Self:
        """Raise a `ValueError` for an unknown kind or curve, or for a key that none of the plot's kinds reads."""
        for kind in self.kind:
            if kind not in PLOT_KINDS:
                raise ValueError(f"there is no plot of kind '{kind}'. {suggest_choice(kind, PLOT_KINDS)}")
        for key in ("metrics", "against", "below", "curves"):
            if getattr(self, key) not in (None, "") and not any(key in PLOT_KINDS[kind] for kind in self.kind):
                raise ValueError(f"`{key}` has no effect on a plot of kind {', '.join(self.kind)}: remove it")
        curves = ["mse", "esr"] if "history" in self.kind else ["prediction", "perturbed", "snapshot_<step>"]
        for curve in self.curves or ():
            if re.sub(r"^snapshot_\d+$", "snapshot_<step>", curve) not in curves:
                raise ValueError(f"this kind of plot has no curve '{curve}'. {suggest_choice(curve, curves)}")
        return self


class Plots(Settings):
    """The figures in plots/ and on the page."""

    pdf: bool = False
    """Write each figure as PDF as well as PNG."""
    figures: dict[str, Plot] = Field(default_factory=dict)
    """Figures by file name. Default: a few, chosen from what the run holds."""


class Presentation(Settings):
    """The blocks of a config that change how results are shown, and affect no trial."""

    published: Published | None = None
    """A paper's figures and claims, to compare the results with."""
    tables: dict[str, Layout] = Field(default_factory=dict)
    """Tables by file name, such as `table1`. Default: one table of every model."""
    plots: Plots = Field(default_factory=Plots)
    """Which figures to draw."""

    def references(self) -> Iterator[Reference]:
        """Yield each mention of a model, metric, swept key or setting, so that loading can check that it exists."""
        if self.published:
            for block in ("results", "gains"):
                for index, claim in enumerate(getattr(self.published, block)):
                    yield from _references_in(claim, ("published", block, index))
            for block in ("assumed", "changed"):
                for key in getattr(self.published, block):
                    yield Reference(("published", block, key), "setting", key)
        for name, layout in self.tables.items():
            for heading, column in layout.columns.items():
                yield from _references_in(column, ("tables", name, "columns", heading))
            for index, row in enumerate(layout.rows):
                yield from _references_in(row, ("tables", name, "rows", index))
        for name, plot in self.plots.figures.items():
            yield from _references_in(plot, ("plots", "figures", name))


_REFERRING_FIELDS = {  # by the kind of thing that they name
    "model": ("model", "models", "over"),
    "metric": ("metric", "metrics"),
    "swept": ("at", "over_at", "against"),
}


def _references_in(block: Settings, path: NodePath) -> Iterator[Reference]:
    """Yield the models, metrics and swept keys that one published claim, table column, table row or plot names.

    `path` leads from the config's root to `block`, so that an error can give the line.
    """
    for kind, fields in _REFERRING_FIELDS.items():
        for field in fields:
            value = getattr(block, field, None)
            if isinstance(value, str):
                yield Reference((*path, field), kind, value)
            elif isinstance(value, dict):
                yield from (Reference((*path, field, name), kind, name) for name in value)
            elif value:
                yield from (Reference((*path, field), kind, name) for name in value)
