"""Running one trial, which is a pure function of its settings, its data, the seed and its number."""

import time
import warnings
from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from esnrun import activity, threads
from esnrun.data.series import Series
from esnrun.data.source import Generated
from esnrun.errors import InputError
from esnrun.experiment import Experiment, TrialOutcome
from esnrun.metrics import compute_metric
from esnrun.metrics.errors import errors_by_channel
from esnrun.runner import details, identity
from esnrun.runner.advice import advice_notes
from esnrun.runner.sharing import SharedStateCache
from esnrun.saved.metadata import why_not_savable
from esnrun.saved.saving import ambiguous_sequences_warning, serialize_networks
from esnrun.store.log import encode
from esnrun.store.record import EntryPart
from esnrun.streams import RandomStreams
from esnrun.tasks.dataset import Dataset

_TRIALS_WITH_EXCERPT = 50  # a trial with a lower number stores the start of its output if it diverges
_EXCERPT_ROWS = 1000
_last_dataset: dict[Hashable, Dataset] = {}  # at most one entry, which the next trial can usually reuse

Entries = dict[EntryPart, dict[str, Any]]


@dataclass(frozen=True, slots=True)
class Job:
    """One trial of one experiment, with all that a worker needs to run it except the recorded data."""

    cache_key: str
    experiment: Experiment
    data_digest: str | None  # identifies a recorded series; None for generated data
    seed: int
    trial: int
    estimated_seconds: float  # from its size alone
    parts: tuple[EntryPart, ...] = ()  # what to store besides the result
    searching: bool = False  # score on validation rows, with the random streams of searches
    sharing_group: int | None = None  # jobs with the same group and trial number share all but the readout


class Reply(NamedTuple):
    """What a worker returns for one job."""

    entries: dict[EntryPart, bytes]  # encoded for the trial log
    error: str  # empty if the trial succeeded
    seconds: float


@dataclass(frozen=True)
class Batch:
    """Jobs that are sent to one worker together."""

    jobs: list[Job]
    environment: str  # the client's `identity.environment_stamp()`
    time_limit: float | None = None  # in seconds, for each job
    threads: int = 1


def error_reply(error: str, seconds: float = 0.0) -> Reply:
    """Return what a worker sends back for a trial that failed with the message `error` after `seconds`."""
    result = {"status": "error", "metrics": {}, "notes": [], "error": error, "seconds": seconds}
    return Reply({"result": encode(result)}, error, seconds)


def execute(batch: Batch, data: Mapping[str, Series]) -> list[Reply]:
    """Run a batch of trials in this process, and return each one's encoded results or its error message.

    `data` has the series that are not generated, by their hash. All trials fail if this process has other versions of
    esnrun or the numerical libraries than the one that sent them.
    """
    environment = identity.environment_stamp()
    if batch.environment != environment:
        return [error_reply(f"the worker has {environment}; not {batch.environment}")] * len(batch.jobs)
    replies = []
    shared_states = SharedStateCache()
    with deterministic_numerics(), threads.thread_pool(batch.threads):
        for job in batch.jobs:
            if batch.time_limit:
                activity.emit(activity.STARTED)
            replies.append(_run_job(job, data, shared_states))
    return replies


@contextmanager
def deterministic_numerics() -> Iterator[None]:
    """Limit BLAS to one thread, for reproducible sums, and silence overflow, which a trial reports as divergence."""
    with threads.limit_blas_threads(), np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        yield


def trial_streams(seed: int, trial: int, searching: bool = False) -> RandomStreams:
    """Return the random streams of a trial. Those of a search's trials are independent of the test trials'."""
    return RandomStreams(seed, ("search" if searching else "trial", trial))


def _run_job(job: Job, data: Mapping[str, Series], shared_states: SharedStateCache) -> Reply:
    """Run and time one trial, and return its encoded results, or the message of any exception in it.

    `data` has the series that are not generated, by their hash. `shared_states` may hold reservoir states to reuse.
    """
    start_time = time.perf_counter()
    try:
        outcomes = _train_and_test(job, data, shared_states)
        entries = _validation_entries(job, outcomes) if job.searching else _test_entries(job, data, outcomes)
    except Exception as error:
        message = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        return error_reply(message, time.perf_counter() - start_time)
    seconds = time.perf_counter() - start_time
    entries["result"] |= {"error": "", "seconds": seconds}
    entries["result"] |= identity.plugin_files(job.experiment)
    return Reply({part: encode(entry) for part, entry in entries.items()}, "", seconds)


def _get_series(job: Job, data: Mapping[str, Series], streams: RandomStreams) -> Series:
    """Return a trial's series: from `data`, by its hash, or else generated with the trial's random streams."""
    if job.data_digest:
        return data[job.data_digest]
    return job.experiment.generate_series(streams)


def _get_test_dataset(job: Job, data: Mapping[str, Series], streams: RandomStreams) -> Dataset:
    """Return a trial's series, encoded and split into training and test rows. The last one is reused if equal."""
    experiment = job.experiment
    differs_by_trial = isinstance(experiment.data, Generated) and experiment.data.differs_per_trial
    cache_key = (
        job.data_digest,
        streams if differs_by_trial else job.seed,
        experiment.data.fingerprint(),
        experiment.task.fingerprint(),
        experiment.encoding_needs,
    )
    dataset = _last_dataset.get(cache_key)
    if dataset is None:
        _last_dataset.clear()
        series = _get_series(job, data, streams)
        dataset = experiment.make_dataset(series)
        dataset.notes += series.notes
        _last_dataset[cache_key] = dataset
    return dataset


def _train_and_test(job: Job, data: Mapping[str, Series], shared_states: SharedStateCache) -> Iterator[TrialOutcome]:
    """Return a lazy iterator that trains and tests a trial's network, giving one outcome for each data set.

    A test trial has one, and a trial of a hyperparameter search one for each validation fold.
    """
    experiment = job.experiment
    streams = trial_streams(job.seed, job.trial, job.searching)

    def make_datasets() -> Iterable[Dataset]:
        """Return the trial's data sets: one for each validation fold in a search, or else the one for the test."""
        if job.searching:
            return experiment.validation_datasets(_get_series(job, data, streams))
        return [_get_test_dataset(job, data, streams)]

    if job.sharing_group is None:
        shared_states.clear()
        return (experiment.train_and_test(dataset, streams) for dataset in make_datasets())
    prepared = shared_states.get((job.sharing_group, job.trial), experiment, streams, make_datasets)
    return (experiment.train_and_test(dataset, streams, members) for dataset, members in prepared)


def _test_entries(job: Job, data: Mapping[str, Series], outcomes: Iterator[TrialOutcome]) -> Entries:
    """Return what the trial log stores of a test trial: its metrics, and any outputs, states and networks."""
    (outcome,) = outcomes
    metrics = {name: compute_metric(name, outcome) for name in job.experiment.metrics}
    notes = list(dict.fromkeys([*outcome.notes, *advice_notes(outcome)]))
    result: dict[str, Any] = {"status": "diverged" if outcome.diverged else "ok", "metrics": metrics, "notes": notes}
    if len(outcome.dataset.encoding.targets.names) > 1:
        result["channels"] = errors_by_channel(outcome.test)

    entries: Entries = {}
    if "outputs" in job.parts:
        entries["outputs"] = details.output_arrays(outcome)
    elif outcome.diverged and job.trial < _TRIALS_WITH_EXCERPT:
        entries["excerpt"] = details.output_arrays(outcome, _EXCERPT_ROWS)
    if "states" in job.parts:
        entries["states"] = details.state_arrays(outcome)
    if "networks" in job.parts:
        series = _get_series(job, data, trial_streams(job.seed, job.trial))
        entries["networks"] = {"files": serialize_networks(outcome, series)}
        notes += filter(None, [why_not_savable(outcome), ambiguous_sequences_warning(outcome)])
    result["history"] = details.learning_curves(outcome)
    if outcome.members[0].fit.convergence:
        result["convergence"] = details.convergence_curve(outcome)
    entries["result"] = result  # last, because a trial counts as done once its result is stored
    return entries


def _validation_entries(job: Job, outcomes: Iterator[TrialOutcome]) -> Entries:
    """Return what the trial log stores of a search's trial: its metric on validation rows, averaged over folds."""
    (metric,) = job.experiment.metrics
    scores = list(map(partial(compute_metric, metric), outcomes))  # `map` holds only one fold at a time
    return {"result": {"status": "ok", "metrics": {metric: float(np.mean(scores))}, "notes": []}}
