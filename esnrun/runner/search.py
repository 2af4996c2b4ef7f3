"""Choosing a point's settings on validation rows."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from esnrun.config.blocks import SELECTORS
from esnrun.config.configuration import Configuration
from esnrun.config.search import MAX_TRIALS, Range, Search
from esnrun.errors import InputError
from esnrun.runner import identity, samplers
from esnrun.runner.dispatch import Dispatcher
from esnrun.runner.plan import Plan
from esnrun.runner.progress import Progress
from esnrun.runner.samplers import Candidate
from esnrun.runner.sharing import family, kinship
from esnrun.runner.trial import Job
from esnrun.store.log import TrialLog
from esnrun.store.record import SearchInfo, entry_key
from esnrun.streams import RandomStreams

_MOVES = (
    "would be scored on other rows, because its columns have gaps of their own. "
    "Name those columns in data.inputs too, or use `data.gaps: hold`."
)
_EDGE = 0.03  # of a range


@dataclass
class Searcher:
    """One search for one point. Searches of different numbers share no candidate draws and no reservoirs."""

    point: Configuration
    search: Search
    number: int
    plan: Plan
    dispatcher: Dispatcher
    log: TrialLog
    force: bool

    def __post_init__(self) -> None:
        experiment = self.point.experiment
        headline = self.point.ranking_metric if self.point.problem else self.plan.config.search_headline
        usual = headline  # of the task's own metrics, those for classes are too coarse to search by
        if headline in experiment.task.metrics:
            usual = experiment.task.search_metric or headline
        self.metric = self.search.metric or (usual if usual in experiment.metrics else experiment.task.headline)
        better = self.plan.config.catalog.metrics[self.metric].better
        self.sign = 1 if better == "lower" else -1  # a cost is sign × score
        self.seed = self.plan.config.header.seed
        self.scored = self.plan.vet(self.point).tried.scored
        self.total = samplers.count(self.search) * self.search.trials
        self.title = f"Search for {self.point.label}"
        self.streams = RandomStreams(self.seed)
        if self.number:
            self.title = f"Search {self.number} for {self.point.label}"
            self.streams = self.streams.child("repeat", self.number)
        self.candidates: list[Candidate] = []
        self.costs: list[float] = []
        self.faults: list[str] = []

    def run(self, progress: Progress) -> tuple[Configuration, SearchInfo, list[str]]:
        """The winner, the record of all candidates, and warnings."""
        ignored = []
        if "task.warmup" in self.search.space:
            ignored = ["task.warmup moves the rows that are scored, so it is not searched. Sweep it instead."]
            others = {key: values for key, values in self.search.space.items() if key != "task.warmup"}
            self.search = self.search.model_copy(update={"space": others})
        space = self.search.space
        ranges = {key: span for key, span in space.items() if isinstance(span, Range)}
        whole = [key for key, span in ranges.items() if self._is_whole(key, span)]
        sample = samplers.SAMPLERS[self.search.sampler]
        sample(self.search, whole, self.streams("search"), partial(self._judge, progress))

        least = min(self.costs)
        best: int | None = self.costs.index(least)
        winner, hopeless = self.candidates[best or 0], not math.isfinite(least)
        if hopeless and not self.point.problem:  # among problems, one that a model fails at is a result
            cause = f"The first fault: {self.faults[0]}" if self.faults else "Narrow its ranges."
            raise InputError(f"{self.title}: no candidate had a finite {self.metric}. {cause}")
        idle = {} if hopeless else self.plan.vet(self.point.with_hyperparameters(winner)).tried.idle or {}
        warnings = [warning for key in space if key not in idle and (warning := self._edge(winner, key))]
        if len(set(self.costs)) == 1 and len(self.costs) > 1 and space:
            warnings = ["every candidate scored the same, so the first was taken."]
        if self.number:  # advice about the space is given once, by search 0
            warnings.clear()
            ignored.clear()
        if hopeless:
            winner, best = {}, None
            warnings = [f"no candidate had a finite {self.metric}, so the model's own settings were run."]
        warnings += ignored
        if self.faults:
            warnings.append(f"{len(self.faults)} candidates failed, and count as worst. The first: {self.faults[0]}")
        info = SearchInfo(
            model=self.point.model,
            values=self.point.values,
            metric=self.metric,
            candidates=[self._resolved(candidate) or candidate for candidate in self.candidates],
            scores=[repr(self.sign * cost) for cost in self.costs],
            best=best,
            trials=self.search.trials,
            log_scale=[key for key, span in ranges.items() if span.log],
            number=self.number,
            method=self.search.sampler,
        )
        return self.point.with_hyperparameters(winner), info, [f"{self.title}: {warning}" for warning in warnings]

    def _judge(self, progress: Progress, candidates: list[Candidate]) -> list[float]:
        """Run whichever of their trials the store lacks, and record their costs."""
        groups = [self._jobs(candidate) for candidate in candidates]
        kin = kinship([family(jobs[0].experiment) if jobs else None for jobs in groups])
        groups = [[replace(job, kin=own) for job in jobs] for jobs, own in zip(groups, kin, strict=True)]
        distinct = {(job.key, job.trial): job for jobs in groups for job in jobs}.values()
        pending = [job for job in distinct if self.force or not self._is_stored(job)]
        pending.sort(key=lambda job: (-1, 0) if job.kin is None else (job.kin, job.trial))
        progress.advance(len(candidates) * self.search.trials - len(pending))
        if pending:
            # The pool is sized for the whole search, of which this may be one round.
            seconds = sum(job.estimate for job in pending) * samplers.count(self.search) / len(candidates)
            pool = self.dispatcher.pool(self.plan, self.total, seconds)
            if not self.dispatcher.run(pool, pending, self.plan, self.log, progress):
                raise InputError(f"{self.title} stopped at a failed candidate: {self._fault(pending)}")
        self.faults += filter(None, map(self._fault, groups))
        costs = [self._cost(jobs) for jobs in groups]
        self.candidates += candidates
        self.costs += costs
        return costs

    def _jobs(self, candidate: Candidate) -> list[Job]:
        point = self.point.with_hyperparameters(candidate)
        try:
            vetted = self.plan.vet(point)
            if vetted.tried.scored != self.scored:
                raise InputError(f"{', '.join(f'{key}={value}' for key, value in candidate.items())} {_MOVES}")
        except InputError as error:  # values that are valid alone need not be together
            self.faults.append(str(error))
            return []
        experiment = point.scored_by(self.metric)
        key = identity.cache_key(experiment, vetted.data, self.seed, True)
        seconds = vetted.need.seconds * experiment.task.folds
        first = self.number * MAX_TRIALS
        return [
            Job(key, experiment, vetted.data, self.seed, trial, seconds, searching=True)
            for trial in range(first, first + self.search.trials)
        ]

    def _result(self, job: Job) -> dict[str, Any]:
        return self.log.get(entry_key(job.key, job.trial)) or {}

    def _is_stored(self, job: Job) -> bool:
        result = self._result(job)
        return result.get("status") == "ok" and identity.is_current(result)

    def _fault(self, jobs: list[Job]) -> str | None:
        return next((error for job in jobs if (error := self._result(job).get("error"))), None)

    def _cost(self, jobs: list[Job]) -> float:
        if not jobs or self._fault(jobs):
            return math.inf
        return self.sign * sum(self._result(job)["metrics"][self.metric] for job in jobs) / len(jobs)

    def _resolved(self, candidate: Candidate) -> Candidate:
        """Its values in their settings' own types, None where one has no effect. Empty if it is refused."""
        try:
            point = self.point.with_hyperparameters(candidate)
            return {key: point.value(key) if key in point.merged.keys else None for key in candidate}
        except InputError:
            return {}

    def _is_whole(self, key: str, span: Range) -> bool:
        """A key may apply only under a topology or method that the search itself chooses."""
        listed = {name: values for name, values in self.search.space.items() if isinstance(values, list)}
        choices = [{}, *({name: value} for name in listed.keys() & SELECTORS.keys() for value in listed[name])]
        return any(isinstance(self._resolved(choice | {key: span.low}).get(key), int) for choice in choices)

    def _edge(self, winner: Candidate, key: str) -> str | None:
        """A warning if the winner lies at an end of this key's range, and the key takes values beyond that end."""
        span = self.search.space[key]
        try:
            value = float(winner[key])
            ends = [span.low, span.high] if isinstance(span, Range) else sorted(map(float, span))
        except (TypeError, ValueError):  # words and lists have no ends
            return None
        low, high = ends[0], ends[-1]
        measure = math.log if isinstance(span, Range) and span.log else float
        margin = _EDGE * (measure(high) - measure(low)) if isinstance(span, Range) else 0
        end, outwards = (low, -1) if measure(value) - measure(low) <= margin else (high, 1)
        if low == high or abs(measure(value) - measure(end)) > margin:
            return None
        beyond = (end + outwards, math.nextafter(end, outwards * math.inf))  # for whole numbers, and for the others
        if all(self._resolved(winner | {key: further}).get(key) is None for further in beyond):
            return None
        return f"the best {key}, {value:g}, lies on the edge of its range ({low:g} to {high:g}). Widen the range."
