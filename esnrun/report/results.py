"""The scores of every finished trial of a run, with their statistics and ways to select configurations."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from esnrun.config.presentation import Presentation, Statistic
from esnrun.errors import InputError
from esnrun.report.groups import group_numbers
from esnrun.report.statistics.estimates import describe, quantile
from esnrun.store.record import PROBLEM, ConfigurationInfo, SearchInfo, StoredRun

STATUSES = ("ok", "diverged", "error")
# `Results.status` holds UNFINISHED or an index into STATUSES.
UNFINISHED = -1
DIVERGED = STATUSES.index("diverged")
ERROR = STATUSES.index("error")


class Results:
    """The scores of a stored run, as arrays of configurations × trials, and their statistics.

    Here and throughout the package, a configuration is identified by its index in `configurations`. A group is a set of
    configurations whose scores are comparable.
    """

    def __init__(self, record: StoredRun) -> None:
        manifest = record.manifest
        self.record = record
        self.manifest = manifest
        self.configurations = manifest.configurations
        self.presentation = _read_presentation(record)
        indices = range(len(self.configurations))

        self.models: dict[str, list[int]] = {}  # the configurations of each model
        self.notes: Counter[tuple[str, str]] = Counter()  # by model and text
        self.errors: dict[tuple[int, int], str] = {}  # by configuration and trial
        self.status = np.full((len(self.configurations), len(manifest.trials)), UNFINISHED, np.int8)
        self.values = {metric: np.full(self.status.shape, np.nan) for metric in manifest.metrics}
        for index, configuration in enumerate(self.configurations):
            self.models.setdefault(configuration.model, []).append(index)
            self._read_trials(index)
        self.group = group_numbers(record)  # the number of each configuration's group
        self.groups = self.split_by_group(indices)

        # How each configuration was tuned.
        searches = _find_searches(self.configurations, manifest.searches)
        self.tuned = np.array([search is not None for search in searches])
        self.sampled = np.array([search is not None and search.sampled for search in searches])  # not by a grid
        self.repeated = self.tuned & (manifest.repeats > 1)  # its sampling unit is the search
        self.searched_once = self.sampled & ~self.repeated  # its lead may be due to chance in that one search

        # By metric and name of the statistic, with a value for each configuration.
        self.statistics = {metric: self._describe(values) for metric, values in self.values.items()}
        headlines = [self.statistics[self.headline_metric(index)] for index in indices]
        self.medians = np.array([headlines[index]["median"][index] for index in indices])

        # Numbers of trials, for each configuration.
        self.scored = np.array([headlines[index]["trials"][index] for index in indices])
        self.finished = (self.status != UNFINISHED).sum(axis=1)
        self.diverged = (self.status == DIVERGED).sum(axis=1)
        self.failed = (self.status == ERROR).sum(axis=1)

    def _read_trials(self, index: int) -> None:
        """Copy the status, scores, notes and errors of one configuration's stored trials into this object."""
        configuration = self.configurations[index]
        for column, trial in enumerate(self.manifest.trials):
            result = self.record.result(configuration, trial)
            if result is None:
                continue
            self.status[index, column] = STATUSES.index(result.status)
            for metric, value in result.metrics.items():
                if metric in self.values:
                    # NaN would pass for an absent trial, so it counts as the worst score there is.
                    self.values[metric][index, column] = value if value == value else self._worst_score(metric)
            for note in dict.fromkeys(result.notes):
                self.notes[configuration.model, note] += 1
            if result.status == "error":
                self.errors[index, trial] = result.error

    def _describe(self, values: np.ndarray) -> dict[str, np.ndarray]:
        """Return the descriptive statistics of each configuration, given configurations × trials of scores.

        With repeated searches, the confidence intervals are computed from one value for each search.
        """
        statistics = describe(values)
        if self.repeated.any():
            searches = describe(self.split_by_search(values[self.repeated]))
            for centre, ends in (("mean", ("ci_low", "ci_high")), ("median", ("median_low", "median_high"))):
                across = describe(searches[centre])
                for end in ends:
                    statistics[end][self.repeated] = across[end]
        return statistics

    def split_by_search(self, values: np.ndarray) -> np.ndarray:
        """Split the last axis, which holds the run's trials, into searches × their trials, padded with NaN.

        Where the hyperparameter search is repeated, trial t uses the winner of search t modulo `search.repeats`.
        """
        trials = np.array(self.manifest.trials)
        repeats = self.manifest.repeats
        _, positions = np.unique(trials // repeats, return_inverse=True)
        by_search = np.full((*values.shape[:-1], repeats, positions.max() + 1), np.nan)
        by_search[..., trials % repeats, positions] = values
        return by_search

    def sampling_unit(self, indices: Sequence[int]) -> str:
        """Return what counts as one independent observation of these configurations: "search" or "trial".

        It is "search" if any was tuned by repeated hyperparameter searches, since the trials of one search share its
        hyperparameters.
        """
        return "search" if self.repeated[list(indices)].any() else "trial"

    def unit_scores(self, metric: str, indices: Sequence[int], unit: str | None = None) -> np.ndarray:
        """Return the independent scores of the configurations `indices` for a statistical test, with a row for each.

        With the `unit` "trial", a column is a trial's score. With "search", it is the median over the trials of one
        hyperparameter search. The default is "search" if any of them had repeated searches.
        """
        scores = self.values[metric][list(indices)]
        if (unit or self.sampling_unit(indices)) == "search":
            return quantile(self.split_by_search(scores), 0.5)
        return scores

    def headline_metric(self, index: int) -> str:
        """Return the name of the metric by which a configuration is ranked."""
        problems = self.manifest.problems
        return problems[self.configurations[index].values[PROBLEM]].metric if problems else self.manifest.headline

    def _worst_score(self, metric: str) -> float:
        """Return the worst possible score of a metric: ±infinity, or NaN if neither direction is better."""
        return self.sign(metric) * np.inf if self.sign(metric) else np.nan

    def sign(self, metric: str) -> int:
        """Return 1 if lower values of the metric are better, -1 if higher ones are, and 0 if neither is."""
        return {"lower": 1, "higher": -1, None: 0}[self.manifest.metrics[metric].better]

    def select(
        self, models: Iterable[str] | None = None, at: Mapping[str, str | Sequence[str]] | None = None
    ) -> list[int]:
        """Return the indices of the configurations of `models` (default: all) that have the swept values `at`.

        `at` maps a config key to the value, or the values, that are allowed for it.
        """
        chosen = [index for model in models or self.models for index in self.models.get(model, [])]
        return [index for index in chosen if self._has_values(index, at)] if at else chosen

    def _has_values(self, index: int, at: Mapping[str, str | Sequence[str]]) -> bool:
        """Return whether a configuration has, for each config key in `at`, one of the values given there.

        A key that its model ignores always matches. A key that the command line has fixed is still checked.
        """
        values = self.configurations[index].settings | self.configurations[index].values
        for key, texts in at.items():
            allowed = [texts] if isinstance(texts, str) else texts
            if key in values and _number_or_text(cell_value(values[key])) not in map(_number_or_text, allowed):
                return False
        return True

    def are_zipped(self, indices: Iterable[int], key: str, other: str) -> bool:
        """Return whether the swept key `other` varies only together with `key`, within each model.

        That is, among the configurations `indices`, each value of `key` occurs with only one value of `other`.
        """
        partners = defaultdict(set)
        for index in indices:
            configuration = self.configurations[index]
            partners[configuration.model, repr(configuration.values.get(key))].add(
                repr(configuration.values.get(other))
            )
        return all(len(values) == 1 for values in partners.values())

    def shared_values(self, indices: Sequence[int]) -> dict[str, Any]:
        """Return the swept values that all these configurations have in common, by config key."""
        shared = {}
        for key, value in self.configurations[indices[0]].values.items():
            if all(self.configurations[index].values.get(key) == value for index in indices):
                shared[key] = value
        return shared

    def split_by_group(self, indices: Iterable[int]) -> list[list[int]]:
        """Split the indices of configurations into groups with the same test targets, whose scores are comparable."""
        groups = defaultdict(list)
        for index in indices:
            groups[self.group[index]].append(index)
        return [groups[number] for number in sorted(groups)]

    def rank(self, indices: Iterable[int]) -> list[int]:
        """Sort indices of comparable configurations by their median on the main metric: best first, unscored last."""
        chosen = np.fromiter(indices, int)
        medians = self.medians[chosen]
        if len(chosen) and self.sign(self.headline_metric(chosen[0])) < 0:
            medians = -medians
        return chosen[np.argsort(medians, kind="stable")].tolist()

    def select_best(self, indices: Sequence[int], limit: int) -> list[int]:
        """Return at most `limit` of these configurations, in their given order.

        Each model's best configuration has priority, and then those that rank highest among the configurations with the
        same targets.
        """
        if len(indices) <= limit:
            return list(indices)
        ranks = {}
        best_of_model: dict[str, int] = {}
        for group in self.split_by_group(indices):
            for rank, index in enumerate(self.rank(group)):
                ranks[index] = rank
                best_of_model.setdefault(self.configurations[index].model, index)
        leaders = set(best_of_model.values())
        kept = set(sorted(ranks, key=lambda index: (index not in leaders, ranks[index]))[:limit])
        return [index for index in indices if index in kept]

    def statistic(self, index: int, statistic: Statistic) -> float:
        """Return one statistic of a configuration's trials, such as a mean or a share. NaN if there is none.

        `index` is the configuration. A share is the fraction of trials that diverged, or that scored below a threshold.
        """
        if statistic.metric not in self.values:
            return np.nan
        if statistic.statistic in self.statistics[statistic.metric]:
            return float(self.statistics[statistic.metric][statistic.statistic][index])
        sample = self.trial_values(index, statistic)
        sample = sample[~np.isnan(sample)]
        return float(sample.mean()) if len(sample) else np.nan

    def trial_values(self, index: int, statistic: Statistic) -> np.ndarray:
        """Return the value that each trial of a configuration contributes to a statistic.

        That is its score, or for a share of trials 1 if it diverged or scored below the threshold, as the statistic
        asks, and 0 if not. A trial without a result gives NaN.
        """
        scores = self.values[statistic.metric][index]
        present = ~np.isnan(scores)
        if statistic.statistic == "diverged":
            scores = self.status[index] == DIVERGED
        elif statistic.below is not None:
            scores = scores < statistic.below
        return np.where(present, scores, np.nan)

    def label(self, metric: str) -> str:
        """Return a metric's name for readers, such as "test MSE"."""
        return self.manifest.metrics[metric].label

    def name(self, index: int, without: Iterable[str] = ()) -> str:
        """Return a configuration's name: its model and its swept values, except for the keys in `without`."""
        configuration = self.configurations[index]
        return configuration_name(
            configuration.model, {key: configuration.values[key] for key in configuration.values if key not in without}
        )

    def validation_label(self, metric: str) -> str:
        """Return the label of a metric when a search measures it on validation rows, such as "validation MSE"."""
        info = self.manifest.metrics.get(metric)
        label = info.label if info else metric.replace("_", " ")
        return f"validation {label.removeprefix('test ')}"

    def label_columns(self, indices: Sequence[int] | np.ndarray) -> pd.DataFrame:
        """Return the columns that identify a configuration in a table, `model` and the swept keys, a row per index."""
        distinct, rows = np.unique(np.asarray(indices, int), return_inverse=True)
        chosen = [self.configurations[index] for index in distinct]
        columns = {
            key: cell_column([configuration.values.get(key) for configuration in chosen]) for key in self.manifest.swept
        }
        frame = pd.DataFrame({"model": cell_column([configuration.model for configuration in chosen]), **columns})
        return frame.take(rows).reset_index(drop=True)


def _identity(entry: ConfigurationInfo | SearchInfo) -> tuple[str, str]:
    """Return the model and swept values of a configuration or search, as a key by which to match the two."""
    return entry.model, repr(entry.values)


def cell_value(value: Any) -> Any:
    """Return a config value as a table cell: booleans and collections as JSON text, anything else unchanged."""
    return json.dumps(value, ensure_ascii=False) if isinstance(value, bool | list | tuple | dict) else value


def cell_column(values: list[Any]) -> pd.Series:
    """Return config values as a table column, in which integers stay integers even beside missing values."""
    cells = [cell_value(value) for value in values]
    return pd.Series(cells, dtype=None if len(set(map(type, cells))) == 1 else object)


def configuration_name(model: str, values: Mapping[str, Any]) -> str:
    """Return the name of a model at given swept values, such as "ESN (units=100)"."""
    return f"{model} ({format_swept_values(values)})" if values else model


def format_swept_values(values: Mapping[str, Any]) -> str:
    """Format swept values as "units=100, leak_rate=0.5", with only the last part of each config key."""
    return ", ".join(f"{key.rpartition('.')[2]}={format_value(value)}" for key, value in values.items())


def format_value(value: Any) -> str:
    """Format a config value as text, with floats to 12 significant digits."""
    return f"{value:.12g}" if type(value) is float else str(cell_value(value))


def _number_or_text(value: Any) -> float | str:
    """Return a value as a float if it can be read as one, or else as text, so that "1e-3" equals 0.001."""
    try:
        return float(value)
    except (TypeError, ValueError):
        return str(value)


def _read_presentation(record: StoredRun) -> Presentation:
    """Return the tables, plots and published results that a run asks for. Raise an InputError if they are invalid."""
    try:
        return Presentation.model_validate(record.manifest.presentation)
    except ValidationError:
        raise InputError(
            f"{record.folder.path / 'run.json'} describes tables or plots that this version cannot read. "
            "Repeat the `esnrun run` command, or upgrade esnrun."
        ) from None


def _find_searches(
    configurations: Sequence[ConfigurationInfo], searches: Sequence[SearchInfo]
) -> list[SearchInfo | None]:
    """Return, for each configuration, a search that tuned it, or None if it was not tuned."""
    if not searches:
        return [None] * len(configurations)
    by_identity = {_identity(search): search for search in searches}
    return [by_identity.get(_identity(configuration)) for configuration in configurations]
