"""`esnrun run`"""

import json
import logging
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from esnrun.cli.guard import say
from esnrun.cli.options import config_options, load_configs
from esnrun.errors import InputError, MissingDataError
from esnrun.text import file_names

if TYPE_CHECKING:
    from esnrun.store.record import ConfigurationInfo, StoredRun

_FAILURES_SHOWN = 20


@click.command()
@config_options
@click.option("--out", type=click.Path(path_type=Path), metavar="DIR", help="The folder; results/<name> by default.")
@click.option("--trial", type=click.IntRange(0), metavar="N", help="Only this trial, counted from 0.")
@click.option("--jobs", type=click.IntRange(1), metavar="N", help="How many cores to use; all by default.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler.")
@click.option("--time-limit", type=click.FloatRange(0, 1e8, True), metavar="SECONDS", help="Fail a slower trial.")
@click.option("--fail-fast", is_flag=True, help="Stop at the first trial that fails.")
@click.option("--save", is_flag=True, help="Write each trained network.")
@click.option("--no-plots", is_flag=True, help="Draw no plots.")
@click.option("--force", is_flag=True, help="Compute stored trials again.")
@click.option("--quiet", is_flag=True, help="Show no progress.")
@click.option("--verbose", is_flag=True, help="Print every table and note, not one screen.")
def run(**options: Any) -> None:
    """Run configs, or resume them. CONFIG is a path, or a name from `esnrun list`."""
    from esnrun import api
    from esnrun.runner.dispatch import Dispatcher
    from esnrun.runner.plan import Plan

    logging.getLogger("esnrun").setLevel(logging.WARNING if options["quiet"] else logging.INFO)
    configs = load_configs(options)
    names = file_names(config.header.name for config in configs)
    if len(names) < len(configs):
        raise InputError("two of these configs have the same name, and would share a folder. Change one `name`.")
    reuse = options["out"] is not None
    request = api.RunOptions(options["trial"], options["save"], not options["no_plots"], options["force"], reuse)
    settings = (options[key] for key in ("jobs", "scheduler", "time_limit", "fail_fast", "quiet"))
    failed = False
    with Dispatcher(*settings) as dispatcher:
        plans = []
        for config in configs:  # all are checked before any runs
            try:
                plans.append(Plan(config, remote=bool(options["scheduler"]), quiet=options["quiet"]))
            except MissingDataError as error:
                if not config.smoke:
                    raise
                say(f"Skipping {config.header.name}: {error}")
        paths = []
        for plan in plans:
            own = names[plan.config.header.name] if len(configs) > 1 else None
            paths.append(api.folder_for(plan.config, options["out"], own))
            if not reuse:
                api.refuse_takeover(plan.config, paths[-1])
        for plan, path in zip(plans, paths, strict=True):
            with api.execute_plan(plan, path, dispatcher, request) as (record, report):
                from esnrun.report.terminal import show

                show(record, report, options["verbose"])
                failed |= show_failures(record)
            if failed and options["fail_fast"]:
                break
    if failed:
        raise click.exceptions.Exit(1)


def show_failures(record: "StoredRun") -> bool:
    """Say which trials failed, each with a command that repeats it alone. True if any did."""
    manifest = record.manifest
    path = record.folder.path
    config = record.folder.written_as("config.yaml")
    count = 0
    for point in manifest.configurations:
        for trial in manifest.trials:
            if (result := record.result(point, trial)) is None or result.status != "error":
                continue
            if (count := count + 1) <= _FAILURES_SHOWN:
                say(f"error: {_label(point)}, trial {trial}, seed {manifest.seed}: {result.error}")
                say(f"  repeat it alone: {_alone(path, point, trial, manifest.seed, config)}")
    if count > _FAILURES_SHOWN:
        say(f"error: {count - _FAILURES_SHOWN:,} more trials failed; trials.csv marks them.")
    return count > 0


def _label(point: "ConfigurationInfo") -> str:
    return " ".join([point.model, *(f"{key}={value}" for key, value in point.values.items())])


def _alone(path: Path, point: "ConfigurationInfo", trial: int, seed: int, config: str = "config.yaml") -> str:
    words = ["esnrun", "run", str(path / config), f"--model={point.model}", f"--trial={trial}", f"--seed={seed}"]
    for key, shown in point.values.items():
        if "." in key:  # a setting, and not the problem. A swept file is shown without its folder
            words += ["--set", f"{key}={json.dumps(point.settings.get(key, shown), ensure_ascii=False)}"]
    return shlex.join([*words, "--out", str(path / "alone")])
