"""`esnrun report`: rebuild the reports of stored runs, or gather several runs into one."""

from contextlib import ExitStack
from pathlib import Path

import click

from esnrun.cli.failures import print_failures
from esnrun.cli.options import no_plots_option, verbose_option
from esnrun.errors import InputError


@click.command()
@click.argument("runs", nargs=-1, required=True, type=click.Path(path_type=Path), metavar="RUN...")
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="Write one combined report of all the runs to this folder, and leave their own folders unchanged.",
)
@no_plots_option
@verbose_option
def report(runs: tuple[Path, ...], out: Path | None, no_plots: bool, verbose: bool) -> None:
    """Rebuild the tables, plots and HTML page of a run.

    RUN is the results folder of a run, finished or not. Its stored trials are used, and none is computed again.
    """
    folders = list({path.resolve(): path for path in runs}.values())  # each once, however it is spelled
    if out is None:
        for folder in folders:
            _rebuild_report(folder, not no_plots, verbose)
    else:
        _gather_reports(folders, out, not no_plots, verbose)


def _rebuild_report(folder: Path, plots: bool, verbose: bool) -> None:
    """Write the report of the run stored in `folder` again, and print its summary and its failed trials."""
    from esnrun.report import write_report
    from esnrun.report.terminal import print_report
    from esnrun.store.origin import Origin
    from esnrun.store.record import open_run

    with open_run(folder) as record:
        if origin := Origin.read(folder, "run"):
            record.folder.protect(folder / name for name in origin.inputs)
        print_report(record, write_report(record, plots), verbose)
        print_failures(record)


def _gather_reports(folders: list[Path], out: Path, plots: bool, verbose: bool) -> None:
    """Write one combined report of the runs stored in `folders` to `out`, and print its summary."""
    from esnrun.report.gather import gather
    from esnrun.report.terminal import print_gathered_report
    from esnrun.store.folder import OutputFolder
    from esnrun.store.record import open_run

    if (out / "run.json").exists():
        raise InputError(f"--out {out} is a run's own folder. Name another, or leave --out out to rebuild a run.")
    with ExitStack() as stack:
        records = [stack.enter_context(open_run(folder, writable=False)) for folder in folders]
        output = stack.enter_context(OutputFolder(out, ["report.html"], "gather"))
        summaries = gather(records, output, plots)
        output.prune()
    print_gathered_report(summaries, out, verbose)
