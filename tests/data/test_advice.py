"""The first remedy of every reader error, pasted as printed, leads to the right reading or to the next error."""

import calendar
import io
import re
import shlex
from pathlib import Path

import click
import numpy as np
import pandas as pd
import pytest

from esnrun.cli.file_flags import errors_naming_flags, keys_as_flags, read_options_from, reader_options, sequence_option
from esnrun.config.load import load_config
from esnrun.data.read_options import ReadOptions
from esnrun.data.reader import read
from esnrun.errors import InputError, Remedy, SettingError

NOISE = np.random.default_rng(0).normal(size=(3, 120))
Y = (20 + 5 * np.sin(np.arange(120) * np.pi / 6) + 0.3 * NOISE[0]).round(2)
DAYS = pd.date_range("2023-01-01", periods=120)
MONTHS = pd.date_range("2000-01", periods=120, freq="MS")
HELD = np.where(np.arange(120) == 50, Y[49], Y)


def csv(header=True, sep=",", **columns):
    return pd.DataFrame(columns).to_csv(index=False, header=header, sep=sep)


def grid(rows, sep=" "):
    return "".join(sep.join(map(str, row)) + "\n" for row in rows)


def marked(word, values=Y):
    return [word if at == 50 else value for at, value in enumerate(values)]


def npz(**arrays):
    np.savez(file := io.BytesIO(), **arrays)
    return file.getvalue()


def workbook():
    pytest.importorskip("openpyxl")
    with pd.ExcelWriter(file := io.BytesIO()) as book:
        pd.DataFrame({"y": Y[:5]}).to_excel(book, sheet_name="notes", index=False)
        pd.DataFrame({"y": Y}).to_excel(book, sheet_name="it's all, #1", index=False)
    return file.getvalue()


SHIFTED = DAYS[0] + pd.to_timedelta(5 * np.arange(120) + 2 * (np.arange(120) > 60), "min")
MARKET = [day + pd.Timedelta(hours=hour) for day in pd.bdate_range("2023-01-02", periods=20) for hour in range(9, 15)]
BARELY = [*DAYS[:60], *DAYS[59:119]]
YEARS = [[1990 + at, *row] for at, row in enumerate(Y.reshape(10, 12))]
WAVES = np.sin(np.arange(40) / 3 + 9 * NOISE[1, :12, None]).round(3)

# The file, the config keys that its errors suggest in turn, and each sequence of the right reading.
CASES = {
    "empty cell": (csv(date=DAYS, y=marked("")), "gaps", [HELD]),
    "missing day": (csv(date=DAYS.delete(50), y=np.delete(Y, 50)), "gaps", [HELD]),
    "repeated row": (csv(date=DAYS.insert(9, DAYS[9]), y=np.insert(Y, 9, Y[9])), "gaps", [Y]),
    "target ends": (csv(date=DAYS, y=[*Y[:110], *[""] * 10]), "gaps", [Y[:110]]),
    "mostly gaps": (csv(date=DAYS, y=np.where(np.arange(120) % 3 == 2, Y, np.nan)), "gaps", [Y[2::3]]),
    "market hours": (csv(time=MARKET, y=Y), "gaps", [Y]),
    "market hours with a gap": (csv(time=MARKET, y=marked("")), "gaps", [np.delete(Y, 50)]),
    "shifted clock": (csv(time=SHIFTED, y=Y), "gaps", [Y]),
    "shifted clock with a gap": (csv(time=SHIFTED, y=marked("")), "gaps", [np.delete(Y, 50)]),
    "shifted clock, newest first": (csv(time=SHIFTED[::-1], y=Y[::-1]), "gaps", [Y]),
    "a year mistyped": (csv(date=[*DAYS[:119], pd.Timestamp("2203-04-30")], y=Y), "gaps", [Y]),
    "bad stamp": (csv(date=marked("2023-02-31", DAYS.strftime("%F")), y=Y), "time", [Y]),
    "coarse stamps": (csv(date=DAYS[:30].repeat(4), period=[1, 2, 3, 4] * 30, y=Y), "target time", [Y]),
    "stars": (csv(date=DAYS, y=marked("***")), "missing gaps", [HELD]),
    "awkward word": (csv(date=DAYS, y=marked("it's: [n, a] #")), "missing gaps", [HELD]),
    "word that YAML reads": (csv(date=DAYS, y=marked("~")), "missing gaps", [HELD]),
    "marker": (csv(date=DAYS, y=marked(-99.99)), "missing gaps", [HELD]),
    "two markers": (csv(date=DAYS, y=[9999, *marked(-999.9)[1:]]), "missing missing gaps", [HELD[1:]]),
    "panel": (csv(id=np.repeat(["a", "b"], 60), date=[*DAYS[:60]] * 2, y=Y), "sequence", np.split(Y, 2)),
    "panel, one repeat": (csv(where=np.repeat(["a", "b"], 60), date=BARELY, y=Y), "sequence", np.split(Y, 2)),
    "panel with a gap": (
        csv(where=np.repeat(["a", "b"], 60), date=BARELY, y=marked("")),
        "sequence gaps",
        np.split(HELD, 2),
    ),
    "panel, apart in time": (
        csv(station=np.repeat(["a", "b"], 60), date=DAYS[:60].append(DAYS[60:].shift(9)), y=Y),
        "sequence",
        np.split(Y, 2),
    ),
    "panel by two numbers": (
        csv(store=np.repeat([1, 2], 60), item=np.repeat([1, 2, 1, 2], 30), date=[*DAYS[:30]] * 4, sold=Y),
        "target sequence",
        np.split(Y, 4),
    ),
    "calendar first": (csv(False, a=MONTHS.year % 100, b=MONTHS.month, c=Y, d=NOISE[1]), "target", [Y]),
    "weekday first": (csv(date=DAYS, wd=DAYS.day_of_week, flag=(NOISE[1] > 0) * 1, temp=Y), "target", [Y]),
    "awkward name": (csv(**{"a: b, 'c' #d": Y, "e": NOISE[1]}), "target", [Y]),
    "sensors": (grid(NOISE.cumsum(axis=1).T.round(3)), "target", [NOISE[0].cumsum().round(3)]),
    "wrapped": ("Flow of the river at night\n" + grid(Y.reshape(-1, 6)), "layout", [Y]),
    "wrapped under a title": ("Monthly mean river flow cubic metres\n" + grid(Y.reshape(-1, 6)), "layout", [Y]),
    "wrapped, 8 and 4": (grid(np.split(Y, np.cumsum([8, 4] * 10)[:-1])), "layout", [Y]),
    "years with a marker": (
        grid([[1989, 1999], [1989, *[-99.99] * 12], *YEARS, [-99.99], ["An", "index"]]),
        "missing",
        [Y],
    ),
    "months with stars": (grid([["Year", *calendar.month_abbr[1:]], *YEARS, [2000, *["***"] * 12]]), "missing", [Y]),
    "class first": (grid([[1 + at % 2, *row] for at, row in enumerate(WAVES)], "\t"), "layout", WAVES),
    "ragged rows": (
        grid([["a" * (at + 1), *row[: 20 + at]] for at, row in enumerate(WAVES)], ","),
        "layout",
        [row[: 20 + at] for at, row in enumerate(WAVES)],
    ),
    "one number a line": (grid([[str(value).replace(".", ",")] for value in Y.round(1)]), "decimal", [Y.round(1)]),
    "thousands": (csv(y=[f"{round(value * 100) * 10 + 1:,}" for value in Y]), "decimal", [(Y * 100).round() * 10 + 1]),
    "three decimals": (csv(sep=";", t=range(120), y=[f"{value:.3f}" for value in Y]), "decimal", [Y]),
    "two dates": (csv(date=["01/02/2024", "01/03/2024", "01/04/2024"], y=[5, 3, 9]), "date_order", [[5, 3, 9]]),
    "arrays": (npz(short=Y[:9], series=Y), "sheet", [Y]),
    "sheets": (workbook, "sheet", [Y]),
}


@click.command()
@click.option("--column")
@sequence_option
@reader_options
@errors_naming_flags()
def command(column, **options):
    return read([Path("file")], read_options_from(options), column and [column]).series


def by_flags(pasted):
    return command.main(shlex.split(" ".join(pasted)), standalone_mode=False)


def by_config(pasted):
    """A later value of a key takes the place of an earlier one."""
    entries = dict(text.removeprefix("data.").split(": ", 1) for text in pasted)
    Path("block.yaml").write_text("data:\n  path: file\n" + "".join(f"  {k}: {v}\n" for k, v in entries.items()))
    Path("flow.yaml").write_text("data: {path: file, " + ", ".join(f"{k}: {v}" for k, v in entries.items()) + "}")
    block, flow = (load_config(name).configurations[0].experiment.data for name in ("block.yaml", "flow.yaml"))
    assert block == flow
    return block.load()


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("attempt", [by_config, by_flags])
@pytest.mark.parametrize("name", CASES)
def test_the_first_remedy_leads_to_the_right_reading(name, attempt):
    content, keys, sequences = CASES[name]
    content = content() if callable(content) else content
    Path("file").write_bytes(content if isinstance(content, bytes) else content.encode())
    pasted = []
    for key in keys.split():
        with pytest.raises(InputError) as caught:
            attempt(pasted)
        pasted.append(re.search(r" Add `([^`]+)`", str(caught.value))[1])
        flag = "--column" if key == "target" else f"--{key.replace('_', '-')}"
        assert pasted[-1].startswith(f"data.{key}: " if attempt is by_config else f"{flag} "), caught.value
    series = attempt(pasted)
    assert (series.stops - series.starts).tolist() == list(map(len, sequences))
    np.testing.assert_allclose(series.values[:, 0], np.concatenate(sequences), rtol=1e-15)


@pytest.mark.parametrize("name", [name for name, (_, keys, _) in CASES.items() if keys in ("gaps", "time")])
def test_every_remedy_for_gaps_and_times_works(name):
    Path("file").write_text(CASES[name][0])
    with pytest.raises(SettingError) as caught:
        read([Path("file")], ReadOptions())
    for remedy in caught.value.remedies:
        series = read([Path("file")], ReadOptions(**{remedy.key.removeprefix("data."): remedy.value})).series
        assert series.values[0, 0] == CASES[name][2][0][0]


def test_no_policy_for_gaps_splices_series():
    Path("file").write_text(CASES["panel, one repeat"][0])
    with pytest.raises(SettingError, match="identified by where"):
        read([Path("file")], ReadOptions(gaps="hold"))
    assert len(read([Path("file")], ReadOptions(gaps="hold", sequence="none")).series) == 119


def test_a_command_offers_only_flags_that_it_has():
    @click.command()
    @reader_options
    @errors_naming_flags()
    def narrow(**options):
        remedies = Remedy("data.known", "a"), Remedy("task.kind", "label"), Remedy("data.gaps", "drop", "to end")
        raise SettingError("data.known", "It ends.", *remedies)

    with pytest.raises(InputError, match=r"^It ends\. Add `--gaps drop` to end\.$"):
        narrow.main([], standalone_mode=False)


def test_advice_in_a_summary_is_respelled():
    assert keys_as_flags(f"add `{Remedy('data.missing', ('*', '-1'))}`") == "add `--missing '*' --missing -1`"
