"""Choosing the hyperparameters of a configuration on validation rows."""

import math
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from esnrun.config.config import Config
from esnrun.config.configuration import Configuration
from esnrun.config.search import MAX_TRIALS, Range, Search
from esnrun.errors import InputError
from esnrun.runner import identity, samplers
from esnrun.runner.dispatch import Dispatcher
from esnrun.runner.plan import RunPlan
from esnrun.runner.progress import Progress
from esnrun.runner.samplers import Candidate
from esnrun.runner.search_space import edge_warning, find_integer_keys, resolve_candidate
from esnrun.runner.sharing import sharing_groups, sharing_key
from esnrun.runner.trial import Job, deterministic_numerics
from esnrun.store.log import TrialLog
from esnrun.store.record import SearchInfo, entry_key
from esnrun.streams import RandomStreams

_SCORED_ON_OTHER_ROWS = (
    "would be scored on other rows, because its columns have gaps of their own. "
    "Name those columns in data.inputs too, or use `data.gaps: hold`."
)
_WARMUP_NOT_SEARCHED = "task.warmup moves the rows that are scored, so it is not searched. Sweep it instead."


class SearchResult(NamedTuple):
    """The outcome of one hyperparameter search."""

    winner: Configuration  # with the best candidate's hyperparameters
    info: SearchInfo  # all candidates and their scores, for run.json
    warnings: list[str]


class Searcher:
    """One hyperparameter search for one configuration.

    `number` counts the repeats of the search, which share neither candidate draws nor reservoirs. With `force`, trials
    that are already stored run again.
    """

    def __init__(
        self,
        configuration: Configuration,
        search: Search,
        number: int,
        plan: RunPlan,
        dispatcher: Dispatcher,
        log: TrialLog,
        force: bool,
    ) -> None:
        self._configuration = configuration
        self._number = number
        self._plan = plan
        self._dispatcher = dispatcher
        self._log = log
        self._force = force

        self._ignores_warmup = "task.warmup" in search.space
        space = {key: values for key, values in search.space.items() if key != "task.warmup"}
        self._search = search.model_copy(update={"space": space})
        self._trial_count = samplers.count_candidates(search) * search.trials
        self._seed = plan.config.header.seed
        self._metric = _choose_metric(configuration, search, plan.config)
        self._sign = 1 if plan.config.catalog.metrics[self._metric].better == "lower" else -1  # cost = sign × score
        self._scored_rows_digest = plan.validator.validate(configuration).split.scored_rows_digest
        self._title = f"Search {number} for {configuration.label}" if number else f"Search for {configuration.label}"

        self._candidates: list[Candidate] = []
        self._costs: list[float] = []
        self._errors: list[str] = []  # one for each candidate that failed

    def run(self, progress: Progress) -> SearchResult:
        """Score hyperparameter candidates on validation rows, and return the best with every score and any warnings.

        If no score is finite, raise an InputError or, on a benchmark problem, return the model's own settings.
        """
        self._sample_candidates(progress)
        best = self._best_index()
        winner = {} if best is None else self._candidates[best]
        warnings = [f"{self._title}: {warning}" for warning in self._warnings(best)]
        return SearchResult(self._configuration.with_hyperparameters(winner), self._describe(best), warnings)

    def _sample_candidates(self, progress: Progress) -> None:
        """Run the grid, random or TPE search, which records each candidate with its validation score."""
        streams = RandomStreams(self._seed)
        if self._number:
            streams = streams.child("repeat", self._number)
        integer_keys = find_integer_keys(self._configuration, self._search)
        with deterministic_numerics():  # an optimiser's own linear algebra must not depend on the cores
            samplers.sample(self._search, integer_keys, streams("search"), partial(self._evaluate, progress))

    def _best_index(self) -> int | None:
        """Return the index of the hyperparameter candidate with the best validation score.

        If no score is finite, raise an InputError. On a benchmark problem, where failing is a result, return None.
        """
        lowest_cost = min(self._costs)
        if math.isfinite(lowest_cost):
            return self._costs.index(lowest_cost)
        if self._configuration.problem:
            return None
        cause = f"The first fault: {self._errors[0]}" if self._errors else "Narrow its ranges."
        raise InputError(f"{self._title}: no candidate had a finite {self._metric}. {cause}")

    def _warnings(self, best: int | None) -> list[str]:
        """Return the warnings about the finished search, whose winner is the candidate with the index `best`."""
        gives_advice = self._number == 0  # advice about the space would be the same for every repeat
        warnings = []
        if best is None:
            warnings.append(f"no candidate had a finite {self._metric}, so the model's own settings were run.")
        elif gives_advice:
            warnings += self._advice_on_space(self._candidates[best])
        if gives_advice and self._ignores_warmup:
            warnings.append(_WARMUP_NOT_SEARCHED)
        if self._errors:
            warnings.append(f"{len(self._errors)} candidates failed, and count as worst. The first: {self._errors[0]}")
        return warnings

    def _advice_on_space(self, winner: Candidate) -> list[str]:
        """Return warnings if the search space made no difference, or if the winner lies on the edge of a range."""
        space = self._search.space
        if space and len(self._costs) > 1 and len(set(self._costs)) == 1:
            return ["every candidate scored the same, so the first was taken."]
        tuned = self._configuration.with_hyperparameters(winner)
        unused_keys = self._plan.validator.validate(tuned, is_candidate=True).split.unused_keys
        used_keys = [key for key in space if key not in unused_keys]
        warnings = [edge_warning(self._configuration, self._search, winner, key) for key in used_keys]
        return list(filter(None, warnings))

    def _describe(self, best: int | None) -> SearchInfo:
        """Return the finished search's entry in run.json."""
        configuration = self._configuration
        return SearchInfo(
            model=configuration.model,
            values=configuration.values,
            metric=self._metric,
            candidates=[resolve_candidate(configuration, candidate) or candidate for candidate in self._candidates],
            scores=[repr(self._sign * cost) for cost in self._costs],
            best=best,
            trials=self._search.trials,
            log_scale=[key for key, values in self._search.space.items() if isinstance(values, Range) and values.log],
            number=self._number,
            method=self._search.sampler,
            maximizes=self._sign < 0,
        )

    def _evaluate(self, progress: Progress, candidates: list[Candidate]) -> list[float]:
        """Run the validation trials that these hyperparameter candidates still need, and record and return the costs.

        A cost is the mean validation score, signed so that lower is better, or inf for a candidate that failed. With
        `--fail-fast`, a failed trial raises an InputError.
        """
        jobs_by_candidate = _assign_sharing_groups([self._make_jobs(candidate) for candidate in candidates])
        pending = self._pending_jobs(jobs_by_candidate)
        progress.advance(len(candidates) * self._search.trials - len(pending))
        if pending:
            # The pool is sized for the whole search, of which this may be one round.
            round_seconds = sum(job.estimated_seconds for job in pending)
            search_seconds = round_seconds * samplers.count_candidates(self._search) / len(candidates)
            pool = self._dispatcher.choose_pool(self._plan, self._trial_count, search_seconds)
            if not self._dispatcher.run(pool, pending, self._plan, self._log, progress):
                raise InputError(f"{self._title} stopped at a failed candidate: {self._first_error(pending)}")

        costs = [self._cost(jobs) for jobs in jobs_by_candidate]
        self._errors += filter(None, map(self._first_error, jobs_by_candidate))
        self._candidates += candidates
        self._costs += costs
        return costs

    def _make_jobs(self, candidate: Candidate) -> list[Job]:
        """Return a hyperparameter candidate's validation trials, one for each reservoir, ready to be run.

        If the candidate is invalid, or would be scored on other rows than the rest, record the error and return [].
        """
        tuned = self._configuration.with_hyperparameters(candidate)
        try:
            validated = self._plan.validator.validate(tuned, is_candidate=True)
        except InputError as error:  # values that are valid alone may be invalid together
            self._errors.append(str(error))
            return []
        if validated.split.scored_rows_digest != self._scored_rows_digest:
            assignments = ", ".join(f"{key}={value}" for key, value in candidate.items())
            self._errors.append(f"{assignments} {_SCORED_ON_OTHER_ROWS}")
            return []

        experiment = tuned.experiment_with_metric(self._metric)
        cache_key = identity.cache_key(experiment, validated.data_digest, self._seed, searching=True)
        seconds = validated.estimate.seconds * experiment.task.folds
        first_trial = self._number * MAX_TRIALS
        return [
            Job(cache_key, experiment, validated.data_digest, self._seed, trial, seconds, searching=True)
            for trial in range(first_trial, first_trial + self._search.trials)
        ]

    def _pending_jobs(self, jobs_by_candidate: list[list[Job]]) -> list[Job]:
        """Return the distinct validation trials still to run, with those that share reservoir states adjacent."""
        distinct = {(job.cache_key, job.trial): job for jobs in jobs_by_candidate for job in jobs}
        pending = [job for job in distinct.values() if self._force or not self._is_stored(job)]
        pending.sort(key=lambda job: (-1, 0) if job.sharing_group is None else (job.sharing_group, job.trial))
        return pending

    def _stored_result(self, job: Job) -> dict[str, Any]:
        """Return a validation trial's result from the trial log, or {} if it has none."""
        return self._log.get(entry_key(job.cache_key, job.trial)) or {}

    def _is_stored(self, job: Job) -> bool:
        """Return whether the trial is stored as successful, and any files that its plug-ins read are unchanged."""
        result = self._stored_result(job)
        return result.get("status") == "ok" and identity.is_current(result)

    def _first_error(self, jobs: list[Job]) -> str | None:
        """Return the stored error message of the first of these trials that failed, or None if none did."""
        errors = (self._stored_result(job).get("error") for job in jobs)
        return next(filter(None, errors), None)

    def _cost(self, jobs: list[Job]) -> float:
        """Return the mean validation score of a candidate's trials, signed so lower is better; inf if it failed."""
        if not jobs or self._first_error(jobs):
            return math.inf
        scores = [self._stored_result(job)["metrics"][self._metric] for job in jobs]
        return self._sign * sum(scores) / len(scores)


def _choose_metric(configuration: Configuration, search: Search, config: Config) -> str:
    """Return the metric that a search optimises: `search.metric` if that is set, and otherwise the ranking metric.

    For classes, a finer metric replaces the task's own. One that the model cannot compute gives way to the task's
    default.
    """
    if search.metric:
        return search.metric
    experiment = configuration.experiment
    metric = configuration.ranking_metric if configuration.problem else config.search_ranking_metric
    if metric in experiment.task.metrics:  # a task's own metric for classes is too coarse to search by
        metric = experiment.task.search_metric or metric
    return metric if metric in experiment.metrics else experiment.task.headline


def _assign_sharing_groups(jobs_by_candidate: list[list[Job]]) -> list[list[Job]]:
    """Return each search candidate's trials, with one `sharing_group` for those that can share reservoir states."""
    keys = [sharing_key(jobs[0].experiment) if jobs else None for jobs in jobs_by_candidate]
    assigned = []
    for jobs, group in zip(jobs_by_candidate, sharing_groups(keys), strict=True):
        assigned.append([replace(job, sharing_group=group) for job in jobs])
    return assigned
