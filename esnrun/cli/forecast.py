"""`esnrun forecast`"""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from esnrun.cli.file_flags import as_flags, flag_message, hint_options, hints_from, naming_flags, sequence_option
from esnrun.cli.guard import say
from esnrun.errors import InputError, SettingError
from esnrun.text import file_names, printable

if TYPE_CHECKING:
    from esnrun.data.reader import ReadResult
    from esnrun.forecasting.preparation import Observed, Request
    from esnrun.store.folder import OutputFolder

    Readings = dict[tuple[str, str], ReadResult | InputError]

_ROWS_SHOWN, _SKIPPED_SHOWN = 48, 10


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--horizon", required=True, type=click.IntRange(1), metavar="H", help="How many steps to forecast.")
@click.option("--column", "columns", multiple=True, metavar="NAME", help="The series to forecast; repeatable.")
@click.option("--all-columns", is_flag=True, help="Forecast every column of numbers.")
@sequence_option
@click.option("--known", multiple=True, metavar="NAME", help="A column whose future the file holds; repeatable.")
@click.option("--season", type=click.IntRange(1), metavar="N", help="Steps in a season, or 1 for none; else found.")
@click.option("--allow-negative", is_flag=True, help="Let a series that was never negative go below zero.")
@click.option("--out", type=click.Path(path_type=Path), metavar="DIR", help="The folder; results/<file>-forecast.")
@click.option("--seed", default=0, type=click.IntRange(0), metavar="N", help="Draw other reservoirs.")
@click.option("--jobs", type=click.IntRange(1), metavar="N", help="Worker processes; one a core by default.")
@hint_options
@naming_flags()
def forecast(file: Path, horizon: int, columns: tuple[str, ...], out: Path | None, **options: Any) -> None:
    """Forecast past the end of FILE, with an 80% interval and a backtest against naive forecasts."""
    from esnrun.forecasting import output, verdict
    from esnrun.forecasting.many import forecast_all
    from esnrun.forecasting.preparation import Request
    from esnrun.forecasting.reading import names_of
    from esnrun.runner.machine import cores
    from esnrun.runner.progress import Progress
    from esnrun.store.folder import OutputFolder

    request = Request(horizon, options["season"], options["seed"], options["allow_negative"])
    found = _read(file, columns, options)
    many = len(found) > 1 or options["all_columns"] or any(map(_has_ids, found.values()))
    readings = dict(zip(names_of(list(found), many), found.values(), strict=True))
    _say_what_was_read(readings)
    series, skipped = _usable(readings, request)

    reuse = out is not None
    out = out or Path("results", file_names([name := f"{file.stem}-forecast"])[name])
    done = []
    # After an interrupt, joblib's helper process would announce each lock that it clears away.
    os.environ.setdefault("PYTHONWARNINGS", "ignore:resource_tracker")
    with OutputFolder(out, output.files(many), "forecast", [file]) as folder:
        with Progress("Forecasting", len(series), len(series) > 1, "series") as progress:
            for each, result in zip(series, forecast_all(series, request, options["jobs"] or cores()), strict=True):
                done.append((each, result))
                progress.advance(1)
        _claim(folder, file, reuse)
        table = output.write(folder, done, skipped, many)
        folder.prune()
    text = table.to_string(index=False, max_rows=_ROWS_SHOWN, min_rows=20, float_format="{:.6g}".format, na_rep="")
    lines = verdict.of_many(done, list(skipped)) if len(done) > 1 or skipped else verdict.of_one(*done[0])
    click.echo(printable("\n".join([text, "", *lines])))
    say(f"Wrote {', '.join(map(folder.written_as, output.files(many)))} in {out}")


def _claim(folder: "OutputFolder", file: Path, reuse: bool) -> None:
    """Record which file is forecast. Unless the user named the folder, back up the forecast of another file."""
    from esnrun.store.origin import Origin

    origin = Origin.of(file, folder.path)
    previous = Origin.read(folder.path, folder.command)
    other = previous is not None and not reuse and not previous.is_same_file(origin, folder.path)
    if other and (backup := folder.back_up_results()):
        say(f"warning: {folder.path} held the forecast of another file with this name. It is now in {backup}.")
    origin.write(folder)


def _read(file: Path, columns: tuple[str, ...], options: dict[str, Any]) -> "Readings":
    from esnrun.data.reader import read_each

    if (every := options["all_columns"]) and columns:
        raise InputError("--all-columns and --column exclude each other. Give one of them.")
    try:
        return read_each(
            file, hints_from(options), columns or None, known=options["known"], open_ended=True, every=every
        )
    except SettingError as error:
        if "has several series" not in error.cause:
            raise
        raise InputError(f"{flag_message(error)} To forecast each, repeat --column or add `--all-columns`.") from None


def _has_ids(reading: "ReadResult | InputError") -> bool:
    return not isinstance(reading, InputError) and reading.series.id_column is not None


def _say_what_was_read(readings: dict[str, "ReadResult | InputError"]) -> None:
    sound = {name: each for name, each in readings.items() if not isinstance(each, InputError)}
    if not sound:
        return
    name, first = next(iter(sound.items()))
    among = f"{len(readings):,} series, such as '{name}' from " if len(readings) > 1 else ""
    say(as_flags(f"Read {among}{first.series.summary}"))
    summaries = " ".join(each.series.summary for each in sound.values())
    if "uneven steps closed up" in summaries:  # filling may be refused here, so it is not advised
        say("warning: closing up uneven steps shifts any season, and the forecast's times go on at even steps.")
    elif "rows with gaps dropped" in summaries:
        say("warning: closing up gaps shifts the season. `--gaps interpolate` keeps it in step.")
    other_columns = len(first.names) - (2 if first.series.timestamps else 1)
    if len(readings) == 1 and len(first.future[0]) and other_columns > 0 and not first.series.known:
        say("The forecast starts after the last value. If another column goes on from there, --known can use it.")


def _usable(
    readings: dict[str, "ReadResult | InputError"], request: "Request"
) -> tuple[list["Observed"], dict[str, str]]:
    """The series that can be forecast, and the reason for each other one."""
    from esnrun.forecasting.reading import observed

    series, skipped = [], {}
    for name, reading in readings.items():
        try:
            if isinstance(reading, InputError):
                raise reading
            series.append(observed(reading, name, request))
        except InputError as error:
            if len(readings) == 1:
                raise
            skipped[name] = flag_message(error)
    if not series:
        name, reason = next(iter(skipped.items()))
        raise InputError(f"none of the {len(skipped):,} series can be forecast. For '{name}': {reason}")
    for name in list(skipped)[:_SKIPPED_SHOWN]:
        say(f"warning: '{name}' is skipped: {skipped[name]}")
    return series, skipped
