"""One trial: a pure function of its settings, its data, the seed and its number."""

import time
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController

from esnrun import activity, threads
from esnrun.data.series import Series
from esnrun.data.source import Generated
from esnrun.errors import InputError
from esnrun.experiment import Experiment, TrialOutcome
from esnrun.metrics import compute_metric
from esnrun.metrics.errors import by_channel
from esnrun.runner import details, identity
from esnrun.runner.advice import advice
from esnrun.runner.sharing import SharedStateCache
from esnrun.saved.metadata import unsaved
from esnrun.saved.saving import dumps, lookalikes
from esnrun.store.log import encode
from esnrun.store.record import EntryPart
from esnrun.streams import RandomStreams
from esnrun.tasks.dataset import Dataset

_DIVERGED_KEPT = 50  # trials below this number keep the start of their output when they diverge
_prepared: dict[Any, Dataset] = {}  # the last split, which the next trial usually shares


@dataclass(frozen=True, slots=True)
class Job:
    key: str
    experiment: Experiment
    data: str | None  # the digest of a recorded series
    seed: int
    trial: int
    estimate: float  # seconds, from its size alone
    parts: tuple[EntryPart, ...] = ()  # what to keep besides the result
    searching: bool = False  # score on validation rows, with random streams of the search's own
    kin: int | None = None  # jobs of one trial with the same number share all but the readout


class Reply(NamedTuple):
    entries: dict[EntryPart, bytes]
    error: str
    seconds: float


@dataclass(frozen=True)
class Batch:
    jobs: list[Job]
    stamp: str
    time_limit: float | None = None  # for each job
    threads: int = 1


def failure(error: str, seconds: float = 0.0) -> Reply:
    result = {"status": "error", "metrics": {}, "notes": [], "error": error, "seconds": seconds}
    return Reply({"result": encode(result)}, error, seconds)


def execute(batch: Batch, data: Mapping[str, Series]) -> list[Reply]:
    """What every executor runs."""
    if batch.stamp != identity.environment_stamp():
        return [failure(f"the worker has {identity.environment_stamp()}; not {batch.stamp}")] * len(batch.jobs)
    replies, shelf = [], SharedStateCache()
    with deterministic_numerics(), threads.thread_pool(batch.threads):
        for job in batch.jobs:
            if batch.time_limit:
                activity.emit(activity.STARTED)
            replies.append(_attempt(job, data, shelf))
    return replies


@contextmanager
def deterministic_numerics() -> Iterator[None]:
    """One BLAS thread, because their number changes the order of sums. Overflow is a result, not a fault."""
    with _blas().limit(limits=1), np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        yield


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController()


def _attempt(job: Job, data: Mapping[str, Series], shelf: SharedStateCache) -> Reply:
    began = time.perf_counter()
    try:
        outcomes = _outcomes(job, data, shelf)
        entries = _validate(job, outcomes) if job.searching else _test(job, data, outcomes)
    except Exception as error:
        message = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        return failure(message, time.perf_counter() - began)
    seconds = time.perf_counter() - began
    entries["result"] |= {"error": "", "seconds": seconds} | identity.plugin_files(job.experiment)
    return Reply({part: encode(entry) for part, entry in entries.items()}, "", seconds)


def trial_streams(seed: int, trial: int, searching: bool = False) -> RandomStreams:
    return RandomStreams(seed, ("search" if searching else "trial", trial))


def _series(job: Job, data: Mapping[str, Series], streams: RandomStreams) -> Series:
    return data[job.data] if job.data else job.experiment.generate_series(streams)


def _problem(job: Job, data: Mapping[str, Series], streams: RandomStreams) -> Dataset:
    experiment = job.experiment
    own = streams if isinstance(experiment.data, Generated) and experiment.data.per_trial else job.seed
    key = job.data, own, experiment.data.fingerprint(), experiment.task.fingerprint(), experiment.encoding_needs
    if (problem := _prepared.get(key)) is None:
        _prepared.clear()
        series = _series(job, data, streams)
        problem = experiment.make_dataset(series)
        problem.notes += series.notes
        _prepared[key] = problem
    return problem


def _outcomes(job: Job, data: Mapping[str, Series], shelf: SharedStateCache) -> Iterator[TrialOutcome]:
    """Of the test, or of each fold of a search."""
    experiment, streams = job.experiment, trial_streams(job.seed, job.trial, job.searching)

    def problems() -> Iterable[Dataset]:
        return (
            experiment.validation_datasets(_series(job, data, streams))
            if job.searching
            else [_problem(job, data, streams)]
        )

    if job.kin is None:
        shelf.clear()
        return (experiment.train_and_test(problem, streams) for problem in problems())
    prepared = shelf.prepared((job.kin, job.trial), experiment, streams, problems)
    return (experiment.train_and_test(problem, streams, driven) for problem, driven in prepared)


def _test(job: Job, data: Mapping[str, Series], outcomes: Iterator[TrialOutcome]) -> dict[EntryPart, dict[str, Any]]:
    (outcome,) = outcomes
    metrics = {name: compute_metric(name, outcome) for name in job.experiment.metrics}
    notes = list(dict.fromkeys([*outcome.notes, *advice(outcome)]))
    result: dict[str, Any] = {"status": "diverged" if outcome.diverged else "ok", "metrics": metrics, "notes": notes}
    if len(outcome.dataset.encoding.targets.names) > 1:
        result["channels"] = by_channel(outcome.test)
    entries: dict[EntryPart, dict[str, Any]] = {}
    if "outputs" in job.parts:
        entries["outputs"] = details.outputs(outcome)
    elif outcome.diverged and job.trial < _DIVERGED_KEPT:
        entries["excerpt"] = details.outputs(outcome, 1000)
    if "states" in job.parts:
        entries["states"] = details.states(outcome)
    if "networks" in job.parts:
        series = _series(job, data, trial_streams(job.seed, job.trial))
        entries["networks"] = {"files": dumps(outcome, series)}
        notes += filter(None, [unsaved(outcome), lookalikes(outcome)])
    # The result goes last: once it is stored, the trial counts as done.
    return entries | {"result": result | {"history": details.history(outcome)}}


def _validate(job: Job, outcomes: Iterator[TrialOutcome]) -> dict[EntryPart, dict[str, Any]]:
    (name,) = job.experiment.metrics
    scores = list(map(partial(compute_metric, name), outcomes))  # which holds one fold at a time
    return {"result": {"status": "ok", "metrics": {name: float(np.mean(scores))}, "notes": []}}
