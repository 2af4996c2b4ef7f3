"""Every finished trial of a run in one array, and ways to pick from it."""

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
from esnrun.report.statistics.significance import describe, quantile, split_by_search
from esnrun.store.record import PROBLEM, ConfigurationInfo, SearchInfo, StoredRun

STATUSES = ("ok", "diverged", "error")
UNFINISHED, DIVERGED, ERROR = -1, 1, 2


class Results:
    """A point is known by its index in the manifest, here and throughout the package."""

    def __init__(self, record: StoredRun) -> None:
        self.record = record
        self.manifest = manifest = record.manifest
        self.configurations = manifest.configurations
        try:
            self.presentation = Presentation.model_validate(manifest.presentation)
        except ValidationError:
            raise InputError(
                f"{record.folder.path / 'run.json'} describes tables or plots that this version cannot read. "
                "Repeat the `esnrun run` command, or upgrade esnrun."
            ) from None
        self.models: dict[str, list[int]] = defaultdict(list)
        self.notes: Counter[tuple[str, str]] = Counter()  # by model and text
        self.errors: dict[tuple[int, int], str] = {}  # by point and trial
        self.status = np.full((len(self.configurations), len(manifest.trials)), UNFINISHED, np.int8)
        self.values = {metric: np.full(self.status.shape, np.nan) for metric in manifest.metrics}
        for index, configuration in enumerate(self.configurations):
            self.models[configuration.model].append(index)
            self._read(index)
        self.models = dict(self.models)
        self.group = group_numbers(record)
        self.groups = self.grouped(range(len(self.configurations)))
        searches = {_place(search): search for search in manifest.searches}
        own = [searches.get(_place(configuration)) if searches else None for configuration in self.configurations]
        self.tuned = np.array([search is not None for search in own])
        self.sampled = np.array([search is not None and search.sampled for search in own])  # tuned, and not by a grid
        self.repeated = self.tuned & (manifest.repeats > 1)  # the unit of its tests and intervals is the search
        self.searched_once = self.sampled & ~self.repeated  # its lead cannot be told from the luck of its search
        self.statistics = {metric: self._describe(values) for metric, values in self.values.items()}
        self.medians, self.scored = (
            np.array([self.statistics[self.headline(index)][name][index] for index in range(len(self.configurations))])
            for name in ("median", "trials")
        )
        self.finished, self.diverged, self.failed = (
            mask.sum(axis=1) for mask in (self.status >= 0, self.status == DIVERGED, self.status == ERROR)
        )

    def _read(self, index: int) -> None:
        configuration = self.configurations[index]
        for column, trial in enumerate(self.manifest.trials):
            if (result := self.record.result(configuration, trial)) is None:
                continue
            self.status[index, column] = STATUSES.index(result.status)
            for metric, value in result.metrics.items():
                if metric in self.values:
                    # NaN would pass for an absent trial, so it counts as the worst score there is.
                    self.values[metric][index, column] = value if value == value else self._worst(metric)
            for note in dict.fromkeys(result.notes):
                self.notes[configuration.model, note] += 1
            if result.status == "error":
                self.errors[index, trial] = result.error

    def _describe(self, values: np.ndarray) -> dict[str, np.ndarray]:
        """Describe each point's trials. With repeated searches, the intervals come from one value for each search."""
        statistics = describe(values)
        if self.repeated.any():
            searches = describe(self.by_search(values[self.repeated]))
            for centre, ends in (("mean", ("ci_low", "ci_high")), ("median", ("median_low", "median_high"))):
                across = describe(searches[centre])
                for end in ends:
                    statistics[end][self.repeated] = across[end]
        return statistics

    def by_search(self, values: np.ndarray) -> np.ndarray:
        """Split the last axis, which holds the run's trials, into searches × their trials."""
        return split_by_search(values, np.array(self.manifest.trials), self.manifest.repeats)

    def unit(self, indices: Sequence[int]) -> str:
        """Return what was drawn independently when these points are compared: "search" or "trial"."""
        return "search" if self.repeated[list(indices)].any() else "trial"

    def unit_scores(self, metric: str, indices: Sequence[int], unit: str | None = None) -> np.ndarray:
        """Return points × independent units: the score of each trial, or the median of each search's trials."""
        scores = self.values[metric][list(indices)]
        if (unit or self.unit(indices)) == "search":
            return quantile(self.by_search(scores), 0.5)
        return scores

    def headline(self, index: int) -> str:
        """The metric that ranks a point."""
        problems = self.manifest.problems
        return problems[self.configurations[index].values[PROBLEM]].metric if problems else self.manifest.headline

    def _worst(self, metric: str) -> float:
        return self.sign(metric) * np.inf if self.sign(metric) else np.nan

    def sign(self, metric: str) -> int:
        """The factor that makes less better: 1, -1, or 0 for a diagnostic."""
        return {"lower": 1, "higher": -1, None: 0}[self.manifest.metrics[metric].better]

    def select(
        self, models: Iterable[str] | None = None, at: Mapping[str, str | Sequence[str]] | None = None
    ) -> list[int]:
        """The points of these models at these swept values."""
        chosen = [index for model in models or self.models for index in self.models.get(model, [])]
        return [index for index in chosen if self._lies_at(index, at)] if at else chosen

    def _lies_at(self, index: int, at: Mapping[str, str | Sequence[str]]) -> bool:
        """A key that the point's model ignores excludes nothing. One that the command line has fixed still counts."""
        values = self.configurations[index].settings | self.configurations[index].values
        return all(
            _plain(cell_value(values[key])) in map(_plain, [texts] if isinstance(texts, str) else texts)
            for key, texts in at.items()
            if key in values
        )

    def zipped(self, indices: Iterable[int], key: str, other: str) -> bool:
        """Whether, among these points, each model's value of one swept key fixes its value of the other."""
        partners = defaultdict(set)
        for index in indices:
            configuration = self.configurations[index]
            partners[configuration.model, repr(configuration.values.get(key))].add(
                repr(configuration.values.get(other))
            )
        return all(len(values) == 1 for values in partners.values())

    def shared(self, indices: Sequence[int]) -> dict[str, Any]:
        """The swept values that all these points have."""
        values = self.configurations[indices[0]].values
        return {
            key: v for key, v in values.items() if all(self.configurations[i].values.get(key) == v for i in indices)
        }

    def grouped(self, indices: Iterable[int]) -> list[list[int]]:
        """The points in groups, within which they are comparable."""
        groups = defaultdict(list)
        for index in indices:
            groups[self.group[index]].append(index)
        return [groups[number] for number in sorted(groups)]

    def ranked(self, indices: Iterable[int]) -> list[int]:
        """Comparable points, best first by the median of the headline metric. Those without a result come last."""
        chosen = np.fromiter(indices, int)
        medians = self.medians[chosen]
        if len(chosen) and self.sign(self.headline(chosen[0])) < 0:
            medians = -medians
        return chosen[np.argsort(medians, kind="stable")].tolist()

    def best(self, indices: Sequence[int], limit: int) -> list[int]:
        """At most `limit` of the points, in their order: each model's best, then the best of each group."""
        if len(indices) <= limit:
            return list(indices)
        rank = {index: place for group in self.grouped(indices) for place, index in enumerate(self.ranked(group))}
        leaders = set({self.configurations[index].model: index for index in reversed(rank)}.values())
        kept = set(sorted(rank, key=lambda index: (index not in leaders, rank[index]))[:limit])
        return [index for index in indices if index in kept]

    def measure(self, index: int, wanted: Statistic) -> float:
        if wanted.metric not in self.values:
            return np.nan
        if wanted.statistic in self.statistics[wanted.metric]:
            return float(self.statistics[wanted.metric][wanted.statistic][index])
        sample = self.sample(index, wanted)
        sample = sample[~np.isnan(sample)]
        return float(sample.mean()) if len(sample) else np.nan

    def sample(self, index: int, wanted: Statistic) -> np.ndarray:
        """Return each trial's score, or for a share 1 where the trial counts and 0 where not. NaN is no result."""
        scores = self.values[wanted.metric][index]
        present = ~np.isnan(scores)
        if wanted.statistic == "diverged":
            scores = self.status[index] == DIVERGED
        elif wanted.below is not None:
            scores = scores < wanted.below
        return np.where(present, scores, np.nan)

    def label(self, metric: str) -> str:
        return self.manifest.metrics[metric].label

    def name(self, index: int, without: Iterable[str] = ()) -> str:
        """The model, and its place in the sweep."""
        configuration = self.configurations[index]
        return configuration_name(
            configuration.model, {key: configuration.values[key] for key in configuration.values if key not in without}
        )

    def identify(self, indices: Sequence[int] | np.ndarray) -> pd.DataFrame:
        """The columns that every long table starts with, `model` and the swept keys: a row for each index."""
        distinct, rows = np.unique(np.asarray(indices, int), return_inverse=True)
        chosen = [self.configurations[index] for index in distinct]
        columns = {
            key: cell_column([configuration.values.get(key) for configuration in chosen]) for key in self.manifest.swept
        }
        frame = pd.DataFrame({"model": cell_column([configuration.model for configuration in chosen]), **columns})
        return frame.take(rows).reset_index(drop=True)


def _place(entry: ConfigurationInfo | SearchInfo) -> tuple[str, str]:
    """Return what identifies the point that a record belongs to."""
    return entry.model, repr(entry.values)


def cell_value(value: Any) -> Any:
    """A setting's value as a number or as text."""
    return json.dumps(value, ensure_ascii=False) if isinstance(value, bool | list | tuple | dict) else value


def cell_column(values: list[Any]) -> pd.Series:
    """Settings' values as a column in which 5 stays 5, even beside a gap."""
    cells = [cell_value(value) for value in values]
    return pd.Series(cells, dtype=None if len(set(map(type, cells))) == 1 else object)


def configuration_name(model: str, values: Mapping[str, Any]) -> str:
    return f"{model} ({format_swept_values(values)})" if values else model


def format_swept_values(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{key.rpartition('.')[2]}={format_value(value)}" for key, value in values.items())


def format_value(value: Any) -> str:
    return f"{value:.12g}" if type(value) is float else str(cell_value(value))


def _plain(value: Any) -> float | str:
    try:
        return float(value)
    except (TypeError, ValueError):
        return str(value)
