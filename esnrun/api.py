"""Running configs from start to end: what `esnrun run` does, and `esnrun.run`."""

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

_RESERVED = ("run.json", "config.yaml", "trials.csv", "summary.csv", "contrasts.csv", "predictions.csv", "report.html")
_OWN_CONFIGS = ("config.yaml", "config.new.yaml", "best.yaml", "best.new.yaml")
_log = logging.getLogger("esnrun")


@dataclass(frozen=True)
class RunOptions:
    """How to run, as opposed to what."""

    trial: int | None = None
    save: bool = False
    plots: bool = True
    force: bool = False
    reuse: bool = False  # the user named the folder, so another config's results in it may be replaced


def folder_for(config: Config, out: Path | None, name: str | None = None) -> Path:
    """`name` is the run's own folder within `out`, where `out` holds several."""
    if out is None:
        name = name or file_names([config.header.name])[config.header.name]
        return Path("results", f"{name}-smoke" if config.smoke else name)
    folder = out / name if name else out
    if config.smoke and (folder / "run.json").exists() and not Manifest.read(folder).smoke:
        return folder / "smoke"  # never in the place of real results
    return folder


def refuse_takeover(config: Config, path: Path) -> None:
    """Raise an error if the folder holds the results of another config file."""
    previous = _other_origin(config, path)
    if previous and previous.path and Origin.of(config.file, path).path:
        raise InputError(
            f"{path} holds the results of another config, {previous.describe(path)}. To keep them, give "
            f"{config.file} another `name` or choose another --out. To replace them, add --out {shlex.quote(str(path))}"
        )


def _other_origin(config: Config, path: Path) -> Origin | None:
    """The config that made the folder's results, if that is known and is not this one."""
    previous = Origin.read(path, "run")
    if previous is None or not (path / "run.json").exists():
        return None
    if _is_stored_in(config, path) or previous.relative in _OWN_CONFIGS:
        return None
    return None if previous.is_same_file(Origin.of(config.file, path), path) else previous


def _is_stored_in(config: Config, path: Path) -> bool:
    """Whether the config is one that a run wrote in this folder."""
    return Origin.of(config.file, path).relative in _OWN_CONFIGS


def _claim(folder: OutputFolder, config: Config, reuse: bool) -> None:
    """Record which config the folder belongs to. A dict has no name to be known by, so it is never refused."""
    if not reuse and (previous := _other_origin(config, folder.path)):
        refuse_takeover(config, folder.path)
        backup = folder.back_up_results()
        _log.warning(f"{folder.path} held the results of {previous.describe(folder.path)}. They are now in {backup}.")
    origin = Origin.of(config.file, folder.path)
    if _is_stored_in(config, folder.path):
        origin = Origin.read(folder.path, "run") or origin
    origin.model_copy(update={"inputs": folder.inputs_inside()}).write(folder)


@contextmanager
def execute_plan(
    plan: Plan, path: Path, dispatcher: Dispatcher, request: RunOptions
) -> Iterator[tuple[StoredRun, "esnrun.Report"]]:
    """Run what is missing and write the tables. The folder stays locked while the caller looks at them."""
    trials = range(plan.config.header.trials) if request.trial is None else [request.trial]
    for series in plan.data.values():
        if series.summary:
            _log.info(series.summary)
    dispatcher.connect()
    with OutputFolder(path, _RESERVED, "run", plan.config.inputs) as folder, TrialLog(folder.store) as log:
        _claim(folder, plan.config, request.reuse)
        record = StoredRun(run_plan(plan, trials, dispatcher, folder, log, request.save, request.force), folder, log)
        if not plan.detailed:  # the tables of a large sweep need the memory that idle workers hold
            dispatcher.close()
        from esnrun.report import publish  # only now: pandas would delay the first trial

        report = publish(record, request.plots)
        folder.prune()
        yield record, report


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
    """Run a config, given as a path, a shipped name or a dict, and return its tables as DataFrames.

    The arguments are the flags of `esnrun run`, and `set` maps dotted keys to values. `data` is a DataFrame, an
    array or a list of either, in the place of the config's file. The run's folder is written as usual.
    Bad input raises ValueError. A trial that fails is a row with the status `error`.
    """
    for name, value, least in (("jobs", jobs, 1), ("trial", trial, 0)):
        if value is not None and value < least:
            raise InputError(f"{name} is {value}, and should be at least {least}.")
    given = {**(set or {}), **{key: n for key, n in (("trials", trials), ("seed", seed)) if n is not None}}
    loaded = load_config(
        config, {key: document.wrap(value, "an argument") for key, value in given.items()}, smoke, (), data
    )
    plan = Plan(
        loaded.select_models([models] if isinstance(models, str) else models), remote=bool(scheduler), quiet=quiet
    )
    path = folder_for(loaded, None if out is None else Path(out))
    with (
        Dispatcher(jobs, scheduler, quiet=quiet) as dispatcher,
        execute_plan(plan, path, dispatcher, RunOptions(trial, save, plots, force, out is not None)) as (_, report),
    ):
        return report
