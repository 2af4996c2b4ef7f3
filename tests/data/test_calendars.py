"""Calendars, restarting clocks and time columns, each against dates that pandas generates independently."""

import numpy as np
import pandas as pd
import pytest

from esnrun.data.read_options import ReadOptions
from esnrun.data.reader import read, read_each
from esnrun.data.series import TargetKind
from esnrun.errors import SettingError

NOISE = np.random.default_rng(0).normal(size=400).round(3)


def frame(**columns):
    table = pd.DataFrame(columns)
    return table.assign(y=NOISE[: len(table)])


def open_on(weekdays, periods, start="2023-01-02"):
    return pd.bdate_range(start, periods=periods, freq="C", weekmask=weekdays)


def every(frequency):
    return pd.date_range("2015-01-01", periods=72, freq=frequency)


def monthly(*days):
    return pd.DatetimeIndex([month.replace(day=min(day, month.day)) for month in every("ME") for day in days])[:72]


SIX_DAYS = "Mon Tue Wed Thu Fri Sat"
CALENDARS = {
    "closed on Sundays": open_on(SIX_DAYS, 72),
    "closed on Fridays and Saturdays": open_on("Sun Mon Tue Wed Thu", 72),
    "three days a week": open_on("Mon Wed Fri", 72),
    "weekends, at noon": open_on("Sat Sun", 72) + pd.Timedelta(hours=12),
    "1st and 15th": every("SMS"),
    "15th and last": every("SME"),
    "15th and last, or the Friday before": every("SME").map(pd.offsets.BDay().rollback),
    "thirds of a month": monthly(1, 11, 21),
    "30th": monthly(30),
    **{
        name: every(name)
        for name in ("2D", "2W", "4W", "10D", "15D", "ME", "BME", "BMS", "BQE", "WOM-3FRI", "LWOM-THU")
    },
}


@pytest.mark.parametrize("known", [49, 50, 57])
@pytest.mark.parametrize("name", CALENDARS)
def test_a_calendar_has_no_gaps_and_is_continued(name, known):
    dates = CALENDARS[name]
    reading = read([frame(date=dates[:known])], ReadOptions())
    assert len(reading.series) == known
    continued = reading.step.extend(reading.series.timestamps, len(dates) - known)
    np.testing.assert_array_equal(continued.local, dates.to_numpy("M8[us]"))


@pytest.mark.parametrize("name", ["closed on Sundays", "three days a week", "1st and 15th"])
def test_a_missing_date_of_a_calendar_is_one_gap(name):
    data = frame(date=CALENDARS[name].delete(30))
    with pytest.raises(SettingError, match="1 missing time stamp in all"):
        read([data], ReadOptions())
    assert np.flatnonzero(read([data], ReadOptions(gaps="hold")).series.filled).tolist() == [30]


def test_closed_days_are_printed_and_can_be_counted_as_gaps():
    data = frame(date=open_on(SIX_DAYS, 25))
    assert f"1 working day ({SIX_DAYS})" in read([data], ReadOptions()).series.summary
    assert len(read([data], ReadOptions(closed_days="none", gaps="hold")).series) == 29


def test_one_missing_sunday_is_a_gap():
    with pytest.raises(SettingError, match="1 missing time stamp"):
        read([frame(date=open_on(SIX_DAYS, 12))], ReadOptions())


def test_a_short_test_file_takes_the_calendar_of_the_training_file():
    data = frame(date=open_on(SIX_DAYS, 68))
    series = read([data[:60]], ReadOptions(), tests=[data[60:]]).series
    assert (len(series), series.starts.tolist(), series.test_starts.tolist()) == (68, [0], [60])


def test_a_test_file_may_open_on_more_days():
    train = frame(date=open_on(SIX_DAYS, 60))
    test = frame(date=pd.date_range("2023-03-13", periods=20))
    series = read([train], ReadOptions(), tests=[test]).series
    assert (len(series), len(series.starts), series.filled) == (80, 1, None)


def runs(lengths, jitter=0.0):
    times = np.concatenate([np.arange(length) / 10 for length in lengths])
    return times + jitter * NOISE[::-1][: len(times)]


@pytest.mark.parametrize("name", ["time", "Elapsed Time (s)"])
@pytest.mark.parametrize("gaps", ["error", "drop"])
@pytest.mark.parametrize("jitter", [0, 0.003])
@pytest.mark.parametrize("lengths", [[40, 40, 40], [200, 9], [12, 90, 30]])
def test_a_clock_that_restarts_begins_a_sequence(lengths, jitter, gaps, name):
    series = read([frame(**{name: runs(lengths, jitter)})], ReadOptions(gaps=gaps)).series
    assert (series.stops - series.starts).tolist() == lengths
    np.testing.assert_array_equal(series.values[:, 0], NOISE[: sum(lengths)])
    assert "clock restarts" in series.summary


def test_runs_can_be_selected_joined_or_nested_in_ids():
    data = frame(subject=np.repeat(["a", "b"], 60), time=runs([30] * 4))
    assert read([data], ReadOptions(sequence="subject")).series.ids == ("a,1", "a,2", "b,1", "b,2")
    data = data.drop(columns="subject")
    assert list(read_each(data, ReadOptions(select="2"))) == [("2", "y")]
    assert len(read([data], ReadOptions(time="none")).series.starts) == 1


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (frame(time=runs([40, 40], 0.003)), ReadOptions(sequence="none", gaps="drop")),
        (frame(hour=np.arange(120) % 24), ReadOptions(gaps="drop")),
        (frame(trial=np.repeat([1, 2], 40), time=runs([40, 40], 0.003)), ReadOptions(gaps="drop")),
    ],
)
def test_restarts_that_are_not_split_are_never_sorted(data, options):
    with pytest.raises(SettingError) as caught:
        read([data], options, ["y"])
    for remedy in caught.value.remedies:
        followed = options.model_dump() | {remedy.key.removeprefix("data."): remedy.value}
        np.testing.assert_array_equal(read([data], ReadOptions(**followed), ["y"]).series.values[:, 0], data.y)


@pytest.mark.parametrize(
    "order",
    [
        np.random.default_rng(1).permutation(120),
        np.arange(120).reshape(10, 12).T.ravel(),  # all Januaries, then all Februaries
        np.roll(np.arange(120), 50),
        np.insert(np.arange(1, 120), 60, 0),
        np.append(np.arange(70), np.arange(60, 120)),  # two exports that overlap
    ],
)
def test_rows_that_are_only_out_of_order_are_sorted(order):
    data = frame(date=pd.date_range("2000-01", periods=120, freq="MS")).iloc[order]
    series = read([data], ReadOptions(gaps="drop")).series
    assert len(series.starts) == 1
    np.testing.assert_array_equal(series.values[:, 0], NOISE[:120])


@pytest.mark.parametrize("name", ["day_no", "Day Number", "jd"])
def test_a_day_of_the_year_under_any_name(name):
    days = pd.date_range("2019-01-01", periods=400)
    series = read([frame(year=days.year, **{name: days.day_of_year})], ReadOptions()).series
    np.testing.assert_array_equal(series.timestamps.local, days.to_numpy("M8[us]"))


@pytest.mark.parametrize("date", ["%Y%m%d", "%Y-%m-%d"])
@pytest.mark.parametrize(("clock", "step"), [("%H%M", "1h"), ("%H%M", "10min"), ("%H%M%S", "450s"), ("%H:%M", "1h")])
def test_a_date_and_a_time_of_day(tmp_path, date, clock, step):
    times = pd.date_range("2021-04-01", periods=300, freq=step)
    data = frame(DATE=times.strftime(date), TIME=times.strftime(clock))
    for columns in (["DATE", "TIME", "y"], ["y", "TIME", "DATE"]):
        data[columns].to_csv(tmp_path / "log.csv", index=False)
        series = read([tmp_path / "log.csv"], ReadOptions()).series
        np.testing.assert_array_equal(series.timestamps.local, times.to_numpy("M8[us]"))


@pytest.mark.parametrize("dropped", [[], [70]])
def test_elapsed_time_is_no_input_but_a_duration_is(dropped):
    columns = {"Elapsed Time (s)": runs([100], 0.003), "reaction time": NOISE[100:200], "state": ["a", "b"] * 50}
    reading = read([frame(**columns).drop(dropped)], ReadOptions(), ["state"], target_kind=TargetKind(classes=True))
    assert reading.series.inputs == ("reaction time", "y")
    assert (reading.step is None) == bool(dropped)


def test_a_time_zone_is_kept():
    times = pd.date_range("2023-03-25 22:00", periods=8, freq="h", tz="Europe/Berlin")
    stamps = read([frame(time=times)], ReadOptions()).series.timestamps
    assert stamps.to_strings() == [str(time) for time in times]
