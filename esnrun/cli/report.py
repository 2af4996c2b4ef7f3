"""`esnrun report`"""

from contextlib import ExitStack
from pathlib import Path

import click

from esnrun.cli.run import show_failures
from esnrun.errors import InputError


@click.command()
@click.argument("runs", nargs=-1, required=True, type=click.Path(path_type=Path), metavar="RUN...")
@click.option("--out", type=click.Path(path_type=Path), metavar="DIR", help="Gather the runs in this folder instead.")
@click.option("--no-plots", is_flag=True, help="Draw no plots.")
@click.option("--verbose", is_flag=True, help="Print every table and note, not one screen.")
def report(runs: tuple[Path, ...], out: Path | None, no_plots: bool, verbose: bool) -> None:
    """Rebuild tables, plots and the page from the trials stored in each RUN folder, finished or not."""
    from esnrun.report import publish
    from esnrun.report.gather import gather
    from esnrun.report.terminal import show, show_gathered
    from esnrun.store.folder import OutputFolder
    from esnrun.store.origin import Origin
    from esnrun.store.record import open_run

    paths = {path.resolve(): path for path in runs}.values()
    if out is None:
        for path in paths:
            with open_run(path) as record:
                if origin := Origin.read(path, "run"):
                    record.folder.protect(path / name for name in origin.inputs)
                show(record, publish(record, not no_plots), verbose)
                show_failures(record)
        return
    if (out / "run.json").exists():
        raise InputError(f"--out {out} is a run's own folder. Name another, or leave --out out to rebuild a run.")
    with ExitStack() as stack:
        records = [stack.enter_context(open_run(path, writable=False)) for path in paths]
        folder = stack.enter_context(OutputFolder(out, ["report.html"], "gather"))
        digests = gather(records, folder, not no_plots)
        folder.prune()
    show_gathered(digests, out, verbose)
