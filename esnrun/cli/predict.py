"""`esnrun predict`: apply a saved network to a data file."""

from pathlib import Path
from typing import Any, Literal

import click

from esnrun.cli.file_flags import errors_naming_flags, keys_as_flags, read_options_from, reader_options, sequence_option
from esnrun.cli.messages import print_message
from esnrun.cli.options import plugin_option


@click.command()
@click.argument("network", type=click.Path(path_type=Path))
@click.argument("file", type=click.Path(path_type=Path))
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Write the predictions to this new CSV file. Default: print them.",
)
@click.option(
    "--steps",
    type=click.IntRange(1),
    metavar="N",
    help="For a `generate` network: run on its own output for N steps past the end of the data.",
)
@click.option(
    "--warmup",
    type=click.IntRange(1),
    metavar="N",
    help="For a `generate` network: use teacher forcing for the first N values, then run on its own output.",
)
@click.option(
    "--states",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Also write the reservoir's states to this new CSV file.",
)
@click.option(
    "--start",
    type=click.Choice(["auto", "zero", "trained"]),
    default="auto",
    help="The initial state. Use trained if FILE continues the training data. The default, auto, starts from zero, "
    "except on the run's own data, where it repeats the run.",
)
@plugin_option
@sequence_option
@reader_options
@errors_naming_flags()
def predict(
    network: Path,
    file: Path,
    out: Path | None,
    steps: int | None,
    warmup: int | None,
    states: Path | None,
    start: Literal["auto", "zero", "trained"],
    **options: Any,
) -> None:
    """Apply a saved network to a data file.

    NETWORK is a file written by `esnrun run --save`, or a folder of them, which acts as an ensemble. FILE holds the
    data. The options from --sequence on say how to read it, and are rarely needed.
    """
    from esnrun.report.tables.formats import format_csv
    from esnrun.saved.network import load
    from esnrun.saved.predict_file import prediction_notes, predictions_table, read_network_inputs, states_table
    from esnrun.store.folder import create_new_file

    saved = load(network, plugins=options["plugins"])
    reading = read_network_inputs(saved, file, read_options_from(options))
    print_message(keys_as_flags(f"Read {reading.series.summary}"))
    predictions = "".join(format_csv([predictions_table(saved, reading, steps, warmup, start)]))
    for warning in prediction_notes(saved, reading, start):
        print_message(warning)
    if states:
        create_new_file(states, "".join(format_csv([states_table(saved, reading, start)])))
        print_message(f"Wrote {states}")
    if out:
        create_new_file(out, predictions)
        print_message(f"Wrote {out}")
    else:
        click.echo(predictions, nl=False)
