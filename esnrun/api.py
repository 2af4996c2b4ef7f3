"""Run a config from start to end: `esnrun.run`, and the steps that it shares with the command `esnrun run`."""

import logging
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import esnrun
from esnrun.config import document
from esnrun.config.load import load_config
from esnrun.config.opening import ConfigSource
from esnrun.errors import InputError
from esnrun.runner.dispatch import Dispatcher
from esnrun.runner.ownership import claim_folder, folder_for
from esnrun.runner.plan import RunPlan, make_plan
from esnrun.runner.run import run as run_plan
from esnrun.store.folder import OutputFolder
from esnrun.store.log import TrialLog
from esnrun.store.record import StoredRun

_RESERVED = ("run.json", "config.yaml", "trials.csv", "summary.csv", "contrasts.csv", "predictions.csv", "report.html")
_log = logging.getLogger("esnrun")


@dataclass(frozen=True)
class RunOptions:
    """The options of a run that are not part of its config."""

    trial: int | None = None
    """Run only the trial with this number."""
    save: bool = False
    """Write each trained network."""
    plots: bool = True
    force: bool = False
    """Compute stored trials again."""
    reuse: bool = False
    """The user named the folder, so another config's results in it may be replaced."""


@contextmanager
def execute_plan(
    plan: RunPlan, path: Path, dispatcher: Dispatcher, options: RunOptions
) -> Iterator[tuple[StoredRun, "esnrun.Report"]]:
    """Run the plan's trials that are not yet stored in the folder at `path`, and write the run's tables and plots.

    `dispatcher` runs the trials. Yield the stored run and its report.
    The folder stays locked until the `with` block ends.
    """
    trials = range(plan.config.header.trials) if options.trial is None else [options.trial]
    for series in plan.data.values():
        if series.summary:
            _log.info(series.summary)
    dispatcher.connect()
    with OutputFolder(path, _RESERVED, "run", plan.config.inputs) as folder, TrialLog(folder.store) as log:
        claim_folder(folder, plan.config, may_replace=options.reuse)
        manifest = run_plan(plan, trials, dispatcher, folder, log, options.save, options.force)
        stored_run = StoredRun(manifest, folder, log)
        if not plan.detailed:  # the tables of a large sweep need the memory that waiting workers hold
            dispatcher.close()
        from esnrun.report import write_report  # only now: pandas would delay the first trial

        report = write_report(stored_run, options.plots)
        folder.prune()
        yield stored_run, report


def run(
    config: ConfigSource,
    *,
    data: Any = None,
    out: str | os.PathLike[str] | None = None,
    models: Sequence[str] = (),
    trial: int | None = None,
    trials: int | None = None,
    seed: int | None = None,
    set: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    save: bool = False,
    smoke: bool = False,
    plots: bool = True,
    force: bool = False,
    quiet: bool = False,
) -> "esnrun.Report":
    """Run a config, write its folder of results, and return its tables as DataFrames.

    This is `esnrun run` from Python. Trials that are already stored in the folder are not computed again. A trial that
    fails raises nothing: it becomes a row with the status `error`.

    Parameters
    ----------
    config : str, Path or dict
        A YAML file, the name of a shipped config (see `esnrun list`), or the content of a config as a dict.
    data : DataFrame, Series, array or a list of them, optional
        Data to use in place of the config's file. The items of a list are separate sequences.
    out : str or Path, optional
        The folder for the results, by default `results/NAME` with the config's name. If the folder that you give here
        holds the results of a different config, they are overwritten.
    models : str or list of str, optional
        The names of the models to run. By default all of them.
    trial : int, optional
        Run only the trial with this number, counted from 0.
    trials : int, optional
        The number of trials of each model, in place of the config's.
    seed : int, optional
        The seed, in place of the config's.
    set : dict, optional
        Values that override the config's, by dotted config key, such as `{"reservoir.units": 50}`.
    jobs : int, optional
        The number of cores to use. By default all of them.
    scheduler : str, optional
        The address of a Dask scheduler on which to run the trials.
    save : bool
        Write each trained network under `networks/`, for `esnrun.load`.
    smoke : bool
        Run a quick, reduced version to check that the config works: at most two trials, only the ends of each sweep,
        and few search candidates and optimiser steps. It is written to `results/NAME-smoke`, or to `out`. If `out`
        holds the results of a normal run, those are kept, and it is written to the subfolder `smoke`.
    plots : bool
        Draw the plots.
    force : bool
        Compute stored trials again.
    quiet : bool
        Show no progress.

    Returns
    -------
    Report
        The run's tables, and the path of its folder.

    Raises
    ------
    InputError
        If the config, the data or an argument is invalid.

    Examples
    --------
    >>> import esnrun
    >>> config = {
    ...     "data": {"source": "narma"},
    ...     "task": {"train": 500, "test": 200},
    ...     "models": {"Small": {"reservoir": {"units": 10}}, "Large": {"reservoir": {"units": 50}}},
    ... }
    >>> report = esnrun.run(config, trials=3, jobs=1, plots=False, out="sizes")
    >>> report.trials.groupby("model").test_mse.median().idxmin()
    'Large'
    """
    _check_at_least("jobs", jobs, 1)
    _check_at_least("trial", trial, 0)
    values = dict(set or {})
    if trials is not None:
        values["trials"] = trials
    if seed is not None:
        values["seed"] = seed
    overrides = {key: document.wrap(value, "an argument") for key, value in values.items()}
    loaded = load_config(config, overrides, smoke, (), data)
    selected = loaded.select_models([models] if isinstance(models, str) else models)
    plan = make_plan(selected, remote=bool(scheduler), quiet=quiet)

    path = folder_for(loaded, None if out is None else Path(out))
    options = RunOptions(trial, save, plots, force, reuse=out is not None)
    with (
        Dispatcher(jobs, scheduler, quiet=quiet) as dispatcher,
        execute_plan(plan, path, dispatcher, options) as (_, report),
    ):
        return report


def _check_at_least(name: str, value: int | None, minimum: int) -> None:
    """Raise an InputError if the argument called `name` was given and is below its minimum."""
    if value is not None and value < minimum:
        raise InputError(f"{name} is {value}, and should be at least {minimum}.")
