"""Run a config from start to end: `esnrun.run`, and the steps that it shares with the command `esnrun run`."""

import logging
import os
import shlex
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import esnrun
from esnrun.config import document
from esnrun.config.load import Config, load_config
from esnrun.config.opening import ConfigSource
from esnrun.errors import InputError
from esnrun.runner.dispatch import Dispatcher
from esnrun.runner.plan import Plan
from esnrun.runner.run import run as run_plan
from esnrun.store.folder import OutputFolder
from esnrun.store.log import TrialLog
from esnrun.store.origin import Origin
from esnrun.store.record import Manifest, StoredRun
from esnrun.text import file_names

__all__ = ["RunOptions", "execute_plan", "folder_for", "refuse_takeover", "run"]

_RESERVED = ("run.json", "config.yaml", "trials.csv", "summary.csv", "contrasts.csv", "predictions.csv", "report.html")
_GENERATED_CONFIGS = ("config.yaml", "config.new.yaml", "best.yaml", "best.new.yaml")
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


def folder_for(config: Config, out: Path | None, name: str | None = None) -> Path:
    """Return the folder for a config's results: `out`, or by default `results/<the config's name>`.

    When several configs run together, `name` is the subfolder of this one. A smoke run never gets the folder of a
    full run.
    """
    if out is None:
        name = name or file_names([config.header.name])[config.header.name]
        return Path("results", f"{name}-smoke" if config.smoke else name)
    folder = out / name if name else out
    if config.smoke and (folder / "run.json").exists() and not Manifest.read(folder).smoke:
        return folder / "smoke"
    return folder


def refuse_takeover(config: Config, path: Path) -> None:
    """Raise an InputError if the folder at `path` holds the results of another config file.

    A config that was given as a dict has no file to identify it, so it neither is refused nor causes a refusal.
    """
    previous = _other_owner(config, path)
    if previous and previous.path and Origin.of(config.file, path).path:
        raise InputError(
            f"{path} holds the results of another config, {previous.describe(path)}. To keep them, give "
            f"{config.file} another `name` or choose another --out. To replace them, add --out {shlex.quote(str(path))}"
        )


def claim_folder(folder: OutputFolder, config: Config, may_replace: bool) -> None:
    """Record in an output folder that it now belongs to this config.

    Unless `may_replace` is true, results of another config cause an InputError or, where one of the two configs is a
    dict, are moved to a backup.
    """
    previous = None if may_replace else _other_owner(config, folder.path)
    if previous:
        refuse_takeover(config, folder.path)
        backup = folder.back_up_results()
        _log.warning(f"{folder.path} held the results of {previous.describe(folder.path)}. They are now in {backup}.")
    origin = Origin.of(config.file, folder.path)
    if _was_generated_in(config, folder.path):
        origin = Origin.read(folder.path, "run") or origin
    origin.model_copy(update={"inputs": folder.inputs_inside()}).write(folder)


def _other_owner(config: Config, path: Path) -> Origin | None:
    """Return the origin of the results in the folder at `path`, if it is recorded and is not this config."""
    previous = Origin.read(path, "run")
    if previous is None or not (path / "run.json").exists():
        return None
    if _was_generated_in(config, path) or previous.relative in _GENERATED_CONFIGS:
        return None
    if previous.is_same_file(Origin.of(config.file, path), path):
        return None
    return previous


def _was_generated_in(config: Config, path: Path) -> bool:
    """Return whether the config's file is one that a run wrote in the folder at `path`, such as its best.yaml."""
    return Origin.of(config.file, path).relative in _GENERATED_CONFIGS


@contextmanager
def execute_plan(
    plan: Plan, path: Path, dispatcher: Dispatcher, options: RunOptions
) -> Iterator[tuple[StoredRun, "esnrun.Report"]]:
    """Run the plan's trials that are not yet stored in the folder at `path`, and write the run's tables and plots.

    Yield the stored run and its report. The folder stays locked until the `with` block ends.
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
        from esnrun.report import publish  # only now: pandas would delay the first trial

        report = publish(stored_run, options.plots)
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
        The folder for the results. By default `results/` followed by the config's name.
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
        Run a much smaller version of the config, to check quickly that it works.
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
    plan = Plan(selected, remote=bool(scheduler), quiet=quiet)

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
