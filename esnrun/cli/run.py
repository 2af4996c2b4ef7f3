"""`esnrun run`: run the trials of configs, and write their results."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from esnrun.cli.failures import print_failures
from esnrun.cli.messages import print_message
from esnrun.cli.options import config_options, load_configs, no_plots_option, verbose_option
from esnrun.errors import InputError, MissingDataError
from esnrun.text import safe_file_names

if TYPE_CHECKING:
    from esnrun.config.config import Config
    from esnrun.runner.plan import RunPlan

_EXIT_TRIAL_FAILED = 1


@click.command()
@config_options
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="The folder for the results. Several configs get a subfolder each. Default: results/<name>.",
)
@click.option("--trial", type=click.IntRange(0), metavar="N", help="Run only this trial, counted from 0.")
@click.option("--jobs", type=click.IntRange(1), metavar="N", help="The number of cores to use. Default: all.")
@click.option("--scheduler", metavar="ADDRESS", help="Run the trials on the Dask cluster at this address.")
@click.option(
    "--time-limit",
    type=click.FloatRange(0, 10**8, min_open=True),
    metavar="SECONDS",
    help="Stop any trial that takes longer than this, and count it as failed.",
)
@click.option("--fail-fast", is_flag=True, help="Stop at the first trial that fails.")
@click.option("--save", is_flag=True, help="Save each trained network, for use with `esnrun predict`.")
@no_plots_option
@click.option("--force", is_flag=True, help="Recompute the trials that the folder already holds.")
@click.option("--quiet", is_flag=True, help="Do not show progress.")
@verbose_option
def run(**options: Any) -> None:
    """Run a config, and write its tables and plots.

    CONFIG is a YAML file, or the name of a shipped config from `esnrun list configs`. Finished trials are kept in the
    results folder, so repeating the command resumes an interrupted run.
    """
    from esnrun import api
    from esnrun.runner.dispatch import Dispatcher

    logging.getLogger("esnrun").setLevel(logging.WARNING if options["quiet"] else logging.INFO)
    configs = load_configs(options)
    subfolders = _subfolder_names(configs)
    named_folder = options["out"] is not None
    run_options = api.RunOptions(
        options["trial"], options["save"], not options["no_plots"], options["force"], named_folder
    )
    dispatcher = Dispatcher(
        options["jobs"], options["scheduler"], options["time_limit"], options["fail_fast"], options["quiet"]
    )
    any_failed = False
    with dispatcher:
        # Every config and folder is checked before any trial runs.
        plans = _make_plans(configs, remote=bool(options["scheduler"]), quiet=options["quiet"])
        folders = [_results_folder(plan.config, options["out"], subfolders) for plan in plans]
        for plan, folder in zip(plans, folders, strict=True):
            with api.execute_plan(plan, folder, dispatcher, run_options) as (record, summary):
                from esnrun.report.terminal import (
                    print_report,  # imported late, so that pandas does not delay the trials
                )

                print_report(record, summary, options["verbose"])
                any_failed |= print_failures(record)
            if any_failed and options["fail_fast"]:
                break
    if any_failed:
        raise click.exceptions.Exit(_EXIT_TRIAL_FAILED)


def _subfolder_names(configs: list["Config"]) -> dict[str, str]:
    """Return a distinct folder name for each config's name. A single config needs no subfolder, and gets none."""
    if len(configs) == 1:
        return {}
    names = safe_file_names(config.header.name for config in configs)
    if len(names) < len(configs):
        raise InputError("two of these configs have the same name, and would share a folder. Change one `name`.")
    return names


def _make_plans(configs: list["Config"], remote: bool, quiet: bool) -> list["RunPlan"]:
    """Validate each config with its data, and return the plans of their runs, or raise an `InputError`.

    With `remote`, trials need not fit in this machine's memory. `--smoke` skips a config whose data is not downloaded.
    """
    from esnrun.runner.plan import make_plan

    plans = []
    for config in configs:
        try:
            plans.append(make_plan(config, remote=remote, quiet=quiet))
        except MissingDataError as error:
            if not config.smoke:
                raise
            print_message(f"Skipping {config.header.name}: {error}")
    return plans


def _results_folder(config: "Config", out: Path | None, subfolders: dict[str, str]) -> Path:
    """Return the folder for a config's results. Without `--out`, raise an error if it holds another config's.

    `subfolders` has a folder name for each config's name, if several configs run together.
    """
    from esnrun.runner import ownership

    folder = ownership.folder_for(config, out, subfolders.get(config.header.name))
    if out is None:
        ownership.refuse_takeover(config, folder)
    return folder
