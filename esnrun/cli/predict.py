"""`esnrun predict`"""

from pathlib import Path
from typing import Any

import click

from esnrun.cli.file_flags import as_flags, hint_options, hints_from, naming_flags, sequence_option
from esnrun.cli.guard import say
from esnrun.cli.options import plugin_option


@click.command()
@click.argument("network", type=click.Path(path_type=Path))
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--out", type=click.Path(path_type=Path), metavar="FILE", help="A new CSV file; else standard output.")
@click.option("--steps", type=click.IntRange(1), metavar="N", help="A generator: go on for N steps past the data.")
@click.option("--warmup", type=click.IntRange(1), metavar="N", help="A generator: run free after the first N values.")
@click.option("--states", type=click.Path(path_type=Path), metavar="FILE", help="A new CSV file for the states.")
@click.option(
    "--start",
    type=click.Choice(["auto", "zero", "trained"]),
    default="auto",
    help="The initial state: zero; trained, if FILE continues the training data; "
    "or auto (the default), which is zero but repeats the run on the run's own data.",
)
@plugin_option
@sequence_option
@hint_options
@naming_flags()
def predict(network: Path, file: Path, out: Path | None, steps: int | None, warmup: int | None, **flags: Any) -> None:
    """Apply a saved NETWORK to the data in FILE. A folder of networks acts as an ensemble."""
    from esnrun.report.formats import csv
    from esnrun.saved.network import load
    from esnrun.saved.predict_file import apply, cautions, read_for, states_table
    from esnrun.store.folder import create

    saved = load(network, plugins=flags["plugins"])
    reading = read_for(saved, file, hints_from(flags))
    say(as_flags(f"Read {reading.series.summary}"))
    text = "".join(csv([apply(saved, reading, steps, warmup, flags["start"])]))
    for caution in cautions(saved, reading, flags["start"]):
        say(caution)
    if flags["states"]:
        create(flags["states"], "".join(csv([states_table(saved, reading, flags["start"])])))
        say(f"Wrote {flags['states']}")
    if out:
        create(out, text)
        say(f"Wrote {out}")
    else:
        click.echo(text, nl=False)
