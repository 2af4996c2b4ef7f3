"""`esnrun forecast`: forecast the series in a file past their end, with no config."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from esnrun.cli.file_flags import (
    errors_naming_flags,
    keys_as_flags,
    message_with_flags,
    read_options_from,
    reader_options,
    sequence_option,
)
from esnrun.cli.messages import print_message
from esnrun.errors import InputError, SettingError
from esnrun.text import escape_control_characters, safe_file_names

if TYPE_CHECKING:
    from esnrun.data.reader import ReadResult
    from esnrun.forecasting.preparation import ForecastRequest, ObservedSeries
    from esnrun.store.folder import OutputFolder

    Readings = dict[str, ReadResult | InputError]  # each series by name, or the error that reading it gave

_MAX_ROWS_SHOWN = 48
_ROWS_SHOWN_IF_LONGER = 20
_MAX_SKIPPED_SHOWN = 10


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--horizon", required=True, type=click.IntRange(1), metavar="H", help="The number of steps to forecast.")
@click.option("--column", "columns", multiple=True, metavar="NAME", help="A column to forecast. Repeatable.")
@click.option("--all-columns", is_flag=True, help="Forecast every numeric column.")
@click.option(
    "--known",
    multiple=True,
    metavar="NAME",
    help="An input column whose future values are in the file, such as a planned promotion. Repeatable.",
)
@click.option(
    "--season",
    type=click.IntRange(1),
    metavar="N",
    help="The number of steps in a season, such as 12 for monthly data, or 1 for none. Default: detected.",
)
@click.option("--allow-negative", is_flag=True, help="Allow negative forecasts for a series that was never negative.")
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="The folder for the results. Default: results/<file>-forecast.",
)
@click.option(
    "--seed", default=0, type=click.IntRange(0), metavar="N", help="The random seed of the reservoirs. Default: 0."
)
@click.option(
    "--jobs", type=click.IntRange(1), metavar="N", help="The number of worker processes. Default: one for each core."
)
@sequence_option
@reader_options
@errors_naming_flags()
def forecast(file: Path, horizon: int, out: Path | None, **options: Any) -> None:
    """Forecast the series in a data file, with no config.

    Continues FILE past its last value, with an 80% prediction interval and a backtest against naive forecasts. The
    options from --sequence on say how to read the file, and are rarely needed.
    """
    from esnrun.forecasting import output, verdict
    from esnrun.forecasting.preparation import ForecastRequest
    from esnrun.store.folder import OutputFolder

    request = ForecastRequest(horizon, options["season"], options["seed"], options["allow_negative"])
    readings, many_series = _read_series(file, options)
    _print_what_was_read(readings)
    series, skipped = _prepare_series(readings, request)

    path = out or _default_folder(file)
    with OutputFolder(path, output.output_file_names(many_series), "forecast", [file]) as folder:
        forecasts = _forecast_with_progress(series, request, options["jobs"])
        _record_origin(folder, file, named_by_user=out is not None)
        table = output.write_forecasts(folder, forecasts, skipped, many_series)
        folder.prune()

    table_text = table.to_string(
        index=False, max_rows=_MAX_ROWS_SHOWN, min_rows=_ROWS_SHOWN_IF_LONGER, float_format="{:.6g}".format, na_rep=""
    )
    if len(forecasts) > 1 or skipped:
        verdict_lines = verdict.describe_many(forecasts, list(skipped))
    else:
        verdict_lines = verdict.describe_one(*forecasts[0])
    click.echo(escape_control_characters("\n".join([table_text, "", *verdict_lines])))
    print_message(f"Wrote {', '.join(map(folder.written_as, output.output_file_names(many_series)))} in {path}")


def _default_folder(file: Path) -> Path:
    """Return the folder for the forecast of a file if `--out` is not given."""
    name = f"{file.stem}-forecast"
    return Path("results", safe_file_names([name])[name])


def _read_series(file: Path, options: dict[str, Any]) -> tuple["Readings", bool]:
    """Read each series to forecast, and return them by name. One that cannot be read is its `InputError`.

    Also return whether the output files should have the layout for several series.
    """
    from esnrun.data.reader import read_each
    from esnrun.forecasting.reading import name_series

    columns = options["columns"] or None
    all_columns = options["all_columns"]
    if all_columns and columns:
        raise InputError("--all-columns and --column exclude each other. Give one of them.")
    try:
        results = read_each(
            file, read_options_from(options), columns, known=options["known"], open_ended=True, every=all_columns
        )
    except SettingError as error:
        if "has several series" not in error.cause:
            raise
        remedy = "To forecast each, repeat --column or add `--all-columns`."
        raise InputError(f"{message_with_flags(error)} {remedy}") from None
    many_series = len(results) > 1 or all_columns or any(map(_has_id_column, results.values()))
    names = name_series(list(results), many_series)
    return dict(zip(names, results.values(), strict=True)), many_series


def _has_id_column(reading: "ReadResult | InputError") -> bool:
    """Return whether a series was read from a file with a column of sequence ids."""
    return not isinstance(reading, InputError) and reading.series.id_column is not None


def _print_what_was_read(readings: "Readings") -> None:
    """Print a summary of the first readable series, and any advice on gaps and on columns with known futures."""
    readable = {name: reading for name, reading in readings.items() if not isinstance(reading, InputError)}
    if not readable:
        return
    name, first = next(iter(readable.items()))
    among = f"{len(readings):,} series, such as '{name}' from " if len(readings) > 1 else ""
    print_message(keys_as_flags(f"Read {among}{first.series.summary}"))

    summaries = " ".join(reading.series.summary for reading in readable.values())
    if "uneven steps closed up" in summaries:  # filling may be refused here, so it is not advised
        print_message(
            "warning: closing up uneven steps shifts any season, and the forecast's times go on at even steps."
        )
    elif "rows with gaps dropped" in summaries:
        print_message("warning: closing up gaps shifts the season. `--gaps interpolate` keeps it in step.")

    used_columns = 2 if first.series.timestamps else 1
    has_other_columns = len(first.names) > used_columns
    has_future_rows = len(first.future[0]) > 0
    if len(readings) == 1 and has_future_rows and has_other_columns and not first.series.known:
        print_message(
            "The forecast starts after the last value. If another column goes on from there, --known can use it."
        )


def _prepare_series(readings: "Readings", request: "ForecastRequest") -> tuple[list["ObservedSeries"], dict[str, str]]:
    """Return the series that can be forecast, and by name the reason why each other one is skipped.

    Print a warning for the first few skipped series. Raise an `InputError` if none can be forecast.
    """
    from esnrun.forecasting.reading import to_observed_series

    series = []
    skipped = {}
    for name, reading in readings.items():
        try:
            if isinstance(reading, InputError):
                raise reading
            series.append(to_observed_series(reading, name, request))
        except InputError as error:
            if len(readings) == 1:
                raise
            skipped[name] = message_with_flags(error)
    if not series:
        name, reason = next(iter(skipped.items()))
        raise InputError(f"none of the {len(skipped):,} series can be forecast. For '{name}': {reason}")
    for name in list(skipped)[:_MAX_SKIPPED_SHOWN]:
        print_message(f"warning: '{name}' is skipped: {skipped[name]}")
    return series, skipped


def _forecast_with_progress(
    series: list["ObservedSeries"], request: "ForecastRequest", jobs: int | None
) -> list[tuple[Any, Any]]:
    """Forecast each series on `jobs` processes (by default one a core), and return (series, forecast) pairs."""
    from esnrun.forecasting.many import forecast_all
    from esnrun.runner.machine import usable_cores
    from esnrun.runner.progress import Progress

    forecasts = []
    with Progress("Forecasting", len(series), len(series) > 1, "series") as progress:
        for pair in zip(series, forecast_all(series, request, jobs or usable_cores()), strict=True):
            forecasts.append(pair)
            progress.advance(1)
    return forecasts


def _record_origin(folder: "OutputFolder", file: Path, named_by_user: bool) -> None:
    """Record in the output folder which data file is forecast.

    Unless the folder was `named_by_user` with `--out`, first move any forecast of another file to a backup.
    """
    from esnrun.store.origin import Origin

    origin = Origin.of(file, folder.path)
    previous = Origin.read(folder.path, folder.command)
    if previous is not None and not named_by_user and not previous.is_same_file(origin, folder.path):
        backup = folder.back_up_results()
        if backup:
            print_message(
                f"warning: {folder.path} held the forecast of another file with this name. It is now in {backup}."
            )
    origin.write(folder)
