"""Running configs from start to end: what `esnrun run` does, and `esnrun.run`."""

import logging
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from esnrun.config import document
from esnrun.config.load import Config
from esnrun.config.load import load as load_config
from esnrun.config.opening import ConfigSource
from esnrun.errors import InputError
from esnrun.runner.dispatch import Dispatcher
from esnrun.runner.plan import Plan
from esnrun.runner.run import run as run_plan
from esnrun.store.folder import Folder
from esnrun.store.log import Log
from esnrun.store.record import Manifest, Record
from esnrun.tasks.saved.network import load
from esnrun.text import file_names

if TYPE_CHECKING:
    from esnrun.report import Report

__all__ = ["load", "run"]

_RESERVED = ("run.json", "config.yaml", "trials.csv", "summary.csv", "contrasts.csv", "predictions.csv", "report.html")


@dataclass(frozen=True)
class RunOptions:
    """How to run, as opposed to what."""

    trial: int | None = None
    save: bool = False
    plots: bool = True
    force: bool = False


def folder_for(config: Config, out: Path | None, name: str | None = None) -> Path:
    """`name` is the run's own folder within `out`, where `out` holds several."""
    if out is None:
        name = name or file_names([config.header.name])[config.header.name]
        return Path("results", f"{name}-smoke" if config.smoke else name)
    folder = out / name if name else out
    if config.smoke and (folder / "run.json").exists() and not Manifest.read(folder).smoke:
        return folder / "smoke"  # never in the place of real results
    return folder


@contextmanager
def carry_out(plan: Plan, path: Path, dispatcher: Dispatcher, request: RunOptions) -> Iterator[tuple[Record, "Report"]]:
    """Run what is missing and write the tables. The folder stays locked while the caller looks at them."""
    trials = range(plan.config.header.trials) if request.trial is None else [request.trial]
    for series in plan.data.values():
        if series.summary:
            logging.getLogger("esnrun").info(series.summary)
    dispatcher.connect()
    with Folder(path, _RESERVED) as folder, Log(folder.store) as log:
        record = Record(run_plan(plan, trials, dispatcher, folder, log, request.save, request.force), folder, log)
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
) -> "Report":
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
    plan = Plan(loaded.only([models] if isinstance(models, str) else models), remote=bool(scheduler), quiet=quiet)
    path = folder_for(loaded, None if out is None else Path(out))
    with (
        Dispatcher(jobs, scheduler, quiet=quiet) as dispatcher,
        carry_out(plan, path, dispatcher, RunOptions(trial, save, plots, force)) as (_, report),
    ):
        return report
