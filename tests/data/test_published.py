"""Tables as they are really published: layouts, headers, calendars and markers."""

import calendar

import numpy as np
import pandas as pd
import pytest

from esnrun.data.read_options import ReadOptions
from esnrun.data.reader import read, read_each
from esnrun.data.series import TargetKind
from esnrun.errors import InputError, SettingError

Y = (20 + 5 * np.sin(np.arange(120) * np.pi / 6) + np.random.default_rng(0).normal(0, 0.3, 120)).round(2)
MONTHS = list(calendar.month_abbr[1:])
CLASSES = TargetKind(classes=True, per_sequence=True)


@pytest.fixture
def write(tmp_path):
    def write(rows, sep=",", name="data.csv"):
        (tmp_path / name).write_text("".join(sep.join(map(str, row)) + "\n" for row in rows), "utf-8")
        return tmp_path / name

    return write


@pytest.fixture
def load(write):
    return lambda rows, target=None, sep=",", **keys: read([write(rows, sep)], ReadOptions(**keys), target).series


def keyed(keys, width):
    return [[key, *row] for key, row in zip(keys, Y.reshape(-1, width), strict=True)]


def with_mean(rows):
    return [[*row, round(np.mean(row[1:]), 2)] for row in rows]


YEARS = keyed(range(1990, 2000), 12)
DAYS = keyed(pd.date_range("2024-02-27", periods=5).strftime("%F"), 24)


@pytest.mark.parametrize(
    ("rows", "first", "last"),
    [
        ([["Year", *MONTHS], *YEARS], "1990-01", "1999-12"),
        ([["Year", *MONTHS], *YEARS[::-1]], "1990-01", "1999-12"),
        ([["Year", *MONTHS], *YEARS[:5], ["Year", *MONTHS], *YEARS[5:]], "1990-01", "1999-12"),
        ([[row[0], *row[:0:-1]] for row in (["Year", *MONTHS], *YEARS)], "1990-01", "1999-12"),
        ([[row[0], *row[:0:-1]] for row in (["Year", *(f"M{n}" for n in range(1, 13))], *YEARS)], "1990-01", "1999-12"),
        ([MONTHS, *YEARS], "1990-01", "1999-12"),
        ([[*MONTHS, "YEAR"], *with_mean(YEARS)], "1990-01", "1999-12"),
        (YEARS, "1990-01", "1999-12"),
        (with_mean(YEARS), "1990-01", "1999-12"),
        ([["Year", "Q1", "Q2", "Q3", "Q4"], *keyed(range(1970, 2000), 4)], "1970-01", "1999-10"),
        ([["Year", "I", "II", "III", "IV"], *keyed(range(1970, 2000), 4)], "1970-01", "1999-10"),
        ([["Year", "1stQ", "2ndQ", "3rdQ", "4thQ"], *keyed(range(1970, 2000), 4)], "1970-01", "1999-10"),
        ([["Year", "Jan-Mar", "Apr-Jun", "Jul-Sep", "Oct-Dec"], *keyed(range(1970, 2000), 4)], "1970-01", "1999-10"),
        ([["Year", *"JFMAMJJASOND"], *YEARS], "1990-01", "1999-12"),
        (list(zip(["Month", *MONTHS], *YEARS, strict=True)), "1990-01", "1999-12"),
        ([["day", *(f"h{hour}" for hour in range(1, 25))], *DAYS], "2024-02-27 00:00:00", "2024-03-02 23:00:00"),
        ([["day", *(f"{h % 24:02}:00" for h in range(1, 25))], *DAYS], "2024-02-27 01:00:00", "2024-03-03 00:00:00"),
    ],
)
def test_a_calendar_of_one_series_needs_no_flag(load, rows, first, last):
    series = load(rows, sep=" ")
    assert (series.values[:, 0].tolist(), series.timestamps[[0, -1]].to_strings()) == (Y.tolist(), [first, last])


def test_days_across_leave_out_those_that_a_month_lacks(load):
    months = np.split(Y, [31, 59, 90])
    rows = [[2023, at + 1, *values, *[-9999] * (31 - len(values))] for at, values in enumerate(months)]
    series = load([["year", "month", *(f"d{day}" for day in range(1, 32))], *rows])
    assert (series.values[:, 0].tolist(), series.timestamps.to_strings()[-1]) == (Y.tolist(), "2023-04-30")


def test_a_named_column_stays_a_column(load):
    assert load([["Year", *MONTHS], *YEARS], ["Feb"]).values[:, 0].tolist() == Y[1::12].tolist()
    with pytest.raises(SettingError, match="several series: Jan, Feb"):
        load([["Year", *MONTHS], *YEARS], layout="columns")


def test_an_error_is_located_where_the_file_has_it(load):
    with pytest.raises(SettingError, match="line 3, column 'Mar': the cell is empty"):
        load([["Year", *MONTHS], YEARS[0], [*YEARS[1][:3], "", *YEARS[1][4:]], *YEARS[2:]])


BANK = [
    ["Source", "Made up"],
    [],
    ["Country", "Code", "Unit", 2001, 2002, 2003, 2004, ""],
    ["Aland", "A", "t", 1.5, 2, 4, 3, ""],
    ["Bland", "B", "t", "", 7, 5, "", ""],
    ["Cland", "C", "t", "", "", "", "", ""],
    ["Dland", "D", "t", 9, "x", 8, 6, ""],
]


def test_years_across_are_sequences_from_their_first_value_to_their_last(load):
    series = load(BANK, select=["Bland", "Aland"])
    assert (series.ids, series.id_column, series.starts.tolist()) == (("Aland", "Bland"), "Country", [0, 4])
    assert (series.values[:, 0].tolist(), series.timestamps.to_strings()[3:]) == (
        [1.5, 2, 4, 3, 7, 5],
        ["2004", "2002", "2003"],
    )
    assert "skipped 1 empty sequence" in series.summary


def test_select_names_what_it_cannot_find(load):
    with pytest.raises(SettingError, match=r"no sequence 'Blend'\. Did you mean 'Bland'"):
        load(BANK, select="Blend")
    with pytest.raises(SettingError, match=r"Add `data.sequence: Code`"):
        load(BANK, select="B")
    assert load(BANK, select="B", sequence="Code").values[:, 0].tolist() == [7, 5]
    with pytest.raises(SettingError, match=r"'t' is the id of an earlier row too. Add `data.sequence: Country`"):
        load(BANK, sequence="Unit")


def test_select_applies_to_test_files_and_to_a_list_of_files(write):
    train = write([["id", "y"], ["a", 1], ["b", 5], ["b", 2]], name="train.csv")
    test = write([["id", "y"], ["b", 7], ["c", 3]], name="test.csv")
    assert read([train], ReadOptions(sequence="id", select="b"), tests=[test]).series.values[:, 0].tolist() == [5, 2, 7]
    with pytest.raises(SettingError, match="none of these sequences is in the test data"):
        read([train], ReadOptions(sequence="id", select="a"), tests=[test])
    assert read([train, test], ReadOptions(select="test.csv")).series.values[:, 0].tolist() == [7, 3]


def test_one_bad_series_does_not_affect_the_others(write):
    found = read_each(write(BANK), ReadOptions())
    assert [name for name, _ in found] == ["Aland", "Bland", "Dland"]
    assert found["Bland", "value"].series.values[:, 0].tolist() == [7, 5]
    assert "line 7, column '2002': 'x' is not a number" in str(found["Dland", "value"])


def test_a_series_is_read_with_the_decimal_mark_of_its_whole_column(write):
    large, small = [["a", f"1.{at + 100}"] for at in range(400)], [["b", 900 + at % 50] for at in range(400)]
    path = write([["id", "y"], *large, *small], "\t")
    assert read_each(path, ReadOptions(sequence="id"))["a", "y"].series.values[0, 0] == 1100
    assert read([path], ReadOptions(sequence="id", select="a")).series.values[0, 0] == 1100


@pytest.mark.parametrize(("last", "target"), [(False, None), (False, ["1"]), (True, None), (True, ["21"])])
def test_a_row_with_its_class_is_a_sequence_to_classify(write, last, target):
    waves = np.sin(np.arange(20) / 3 + np.arange(30)[:, None]).round(3)
    path = write([[*row, at % 3] if last else [at % 3, *row] for at, row in enumerate(waves)], "\t")
    series = read([path], ReadOptions(), target, tests=[path], target_kind=CLASSES).series
    assert (series.classes, series.inputs) == (("0", "1", "2"), ("value",))
    assert series.values[series.starts, 0].tolist() == [0, 1, 2] * 20
    np.testing.assert_array_equal(series.values[:, 1], np.tile(waves.ravel(), 2))


def test_steps_with_a_class_are_not_taken_for_sequences(write):
    features = np.random.default_rng(0).normal(size=(60, 10)).cumsum(axis=0).round(2)
    rows = [[at // 10, *row, at // 10 % 2] for at, row in enumerate(features)]
    with pytest.raises(SettingError, match=r"Add `data.sequence: column1`"):
        read([write(rows)], ReadOptions(), ["12"], target_kind=CLASSES)


DATED = [[f"2024-01-{day:02}", Y[day], Y[-day]] for day in range(1, 20)]


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ([["Price", "Close", "High"], ["Ticker", "X", "X"], ["Date", "", ""]], ("Date", "Close", "High")),
        ([["Price", "Close", "Close"], ["Ticker", "X", "Y"], ["Date", "", ""]], ("Date", "Close X", "Close Y")),
        ([["at", "a", "b"], ["UTC", "°C", "m/s"]], ("at", "a", "b")),
        ([["date", "a", "b"], ["20d", "14n", "10s"]], ("date", "a", "b")),
        (
            [["TOA5", "x", "y", "z"], ["TIMESTAMP", "a", "b"], ["TS", "V", "%"], ["", "Avg", ""]],
            ("TIMESTAMP", "a", "b"),
        ),
        ([["Station", "Bern", "CH"], ["date", "V", "A"]], ("date", "V", "A")),
        ([["X", "a", "b", "Start"], ["Sequence", "Volt", "Volt", "-6e-3"]], ("X", "a", "b", "Start")),
        ([["# at", "a", "b"], ["# s", "V", "V"]], ("at", "a", "b")),
    ],
)
def test_names_come_from_the_right_row(write, header, names):
    reading = read([write([*header, *DATED])], ReadOptions(), [names[1]])
    assert (reading.names, str(reading.step), len(reading.series)) == (names, "1 day", 19)


def test_values_that_look_like_years_are_no_header_under_a_real_one(load):
    assert load([list("abc"), [2000, 2001, 2002], [1500, 7, 3], [1700, 9, 4]], ["a"]).values[0, 0] == 2000


def test_a_column_is_still_found_by_its_second_name(load):
    rows = [["x-axis", 1, 2], ["second", "Volt", "Volt"], *([f"{at}E-06", Y[at], -Y[at]] for at in range(30))]
    series = load(rows, ["Volt (2)"])
    assert (series.targets, series.values[0, 0], series.timestamps.local[1]) == (("2",), -Y[0], 1e-6)


@pytest.mark.parametrize(
    ("header", "codes", "step"),
    [
        ("", "%Y %m", "MS"),
        ("", "%Y %m %d", "D"),
        ("", "%d %m %Y", "D"),
        ("", "%Y %j", "D"),
        ("", "%Y %m %d %H", "h"),
        ("Year day y", "%Y %j", "D"),
        ("YEAR DOY y", "%Y %j", "D"),
        ("Year Period y", "%Y M%m", "MS"),
        ("Jahr Monat y", "%Y %b", "MS"),
        ("year week y", "%G %V", "W-MON"),
    ],
)
def test_a_calendar_is_time(load, header, codes, step):
    stamps = pd.date_range("2019-12-29", periods=120, freq=step)
    series = load([[header], *zip(stamps.strftime(codes), Y, strict=True)], sep=" ")
    assert series.values[:, 0].tolist() == Y.tolist()
    np.testing.assert_array_equal(series.timestamps.local, stamps.to_numpy())


def test_a_decimal_year_is_no_series_and_a_measurement_is_no_calendar(load):
    rows = [[2000 + at // 12, at % 12 + 1, f"{2000 + (at + 0.5) / 12:.3f}", value] for at, value in enumerate(Y)]
    assert load(rows, sep=";").targets == ("column4",)
    rain = [[1990 + at, int(value) - 14] for at, value in enumerate(Y[:30])]
    assert load([["year", "mm"], *rain]).targets == ("mm",)
    assert load(rain).targets == ("column2",)


@pytest.mark.parametrize("sep", [",", "\t", " "])
def test_a_point_is_a_decimal_mark_whatever_stands_beside_it(load, sep):
    rows = [["day", "y"], *([at + 100, f"{value:.3f}"] for at, value in enumerate(Y))]
    assert load(rows, sep=sep).values[:, 0].tolist() == Y.tolist()


def test_evidence_against_a_point_decides_or_raises_the_question(load):
    assert load([["a", "y"], ["1,5", "20.078"], ["2,25", "21.500"]], ["y"], "\t").values[0, 0] == 20_078
    with pytest.raises(SettingError, match=r"1\.234 is ambiguous\. Add `data\.decimal: comma` for 1234"):
        load([["y"], [987], [1.234], [654], [321]])


@pytest.mark.parametrize(
    ("marker", "others"),
    [
        (-99.99, Y),
        (999.9, Y),
        (-9999, Y - 20),
        (99, Y),
        (-9.99, 100 * Y),
        (-9, Y),
        (-999.25, Y - 20),
        (999, 50 * Y - 700),
        (-99.9, 8 * Y - 190),
        (9.96921e36, Y),
        (-3.4028235e38, Y),
    ],
)
def test_a_sentinel_is_known_by_its_kind(load, marker, others):
    rows = [[value] for value in np.where(np.arange(120) % 40 == 7, marker, others)]
    with pytest.raises(SettingError, match=r"line 8, .* \(3 cells\)") as caught:
        load(rows)
    gap, data = (remedy.value for remedy in caught.value.remedies)
    assert load(rows, missing=gap, gaps="hold").filled.sum() == 3
    assert load(rows, missing=data).values[7, 0] == marker


@pytest.mark.parametrize(
    "values",
    [
        [999.9, *(Y + 985)],  # a pressure
        [99.9, *(4 * Y - 5)],
        [99, *(2 * Y)],
        [9.99] * 100 + [4.49] * 20,  # a price
        [-9, *(Y - 20)],
        [1000, *Y],
        [9e25, *(Y * 1e24)],
    ],
)
def test_nines_among_the_other_values_are_data(load, values):
    assert len(load([[value] for value in values])) == len(values)


def test_an_id_column_that_nothing_proves_is_pointed_out(load):
    rows = [["id", "y"], *zip(np.repeat(["a", "b"], 60), Y, strict=True)]
    assert "`data.sequence: id`" in load(rows).summary


def test_a_layout_that_cannot_apply_is_refused(load):
    with pytest.raises(InputError, match="no columns of numbers to take as steps"):
        load([["date", "note"], ["2024-01-01", "a"], ["2024-01-02", "b"], ["2024-01-03", 1]], layout="rows")


@pytest.mark.parametrize("steps", [6, 400])
@pytest.mark.parametrize(
    "ids", [("7", "9", "online"), ("North", "South", "Total"), ("7", "9", "Max"), ("Ash", "Elm", "Mean Creek")]
)
def test_a_last_series_is_no_footer_whatever_its_id(load, ids, steps):
    rows = [[name, step, Y[step % 120]] for name in ids for step in range(steps)]
    series = load([["id", "t", "y"], *rows, ["Source: the tills"]], ["y"], sequence="id")
    assert series.ids == ids
    assert series.values[:, 0].tolist() == [row[2] for row in rows]


@pytest.mark.parametrize(
    "ids", [(40, 7, 19, 52, "other"), ("Ash", "Elm", "Oak", "Yew", "Mean Creek"), (*"ABCD", "Max")]
)
def test_a_last_row_with_values_is_a_sequence(load, ids):
    series = load([["id", *range(2000, 2024)], *keyed(ids, 24)])
    assert series.ids == tuple(map(str, ids))
    assert series.values[:, 0].tolist() == Y.tolist()


@pytest.mark.parametrize("keys", [range(1, 121), pd.date_range("2020", periods=120).date])
def test_a_word_in_place_of_the_last_stamp_is_a_question_unless_it_names_a_summary(load, keys):
    rows = [["no", "y"], *keyed(keys, 1)]
    with pytest.raises(InputError, match="line 122 opens with 'latest'"):
        load([*rows, ["latest", 21.5], [], ["End of report"]], ["y"])
    for footer in ([["# latest", 21.5]], [["Minimum", 15], ["Std Dev", 3.5]], [["Annual mean", 20]]):
        series = load([*rows, *footer], ["y"])
        assert series.values[:, 0].tolist() == Y.tolist()
        assert f"('{footer[0][0]}," in series.summary


@pytest.mark.parametrize(
    ("rows", "sep", "words"),
    [
        ([["a", "y"], *Y.reshape(-1, 2), ["ERR", 20.5]], ",", "line 62, column 'a': 'ERR'"),
        ([["a"], *Y[:, None], ["ERR"], ["ERR"]], ",", "line 122, column 'a': 'ERR'"),
        ([["site", "a"], *keyed(["Ash"] * 120, 1), ["Ash", "ERR"]], ",", "line 122, column 'a': 'ERR'"),
        ([["city", "a", "b"], *keyed(["Rome"] * 60, 2), ["New York", 1.5, 2.5]], " ", "line 62 has more cells"),
    ],
)
def test_a_bad_cell_in_the_last_row_is_named(load, rows, sep, words):
    with pytest.raises(InputError, match=words):
        load(rows, ["a"], sep)


@pytest.mark.parametrize("marker", ["-9999.9999", "-32768", "65535"])
def test_long_runs_of_nines_and_the_limits_of_integers_are_sentinels(load, marker):
    with pytest.raises(SettingError, match=f"`data.missing: {marker}`"):
        load([["y"], *Y[:50, None], [marker], [marker], *Y[50:, None]])
    clipped = np.clip(8000 * (Y - 20), -32768, 32767).round()
    assert load([["y"], *clipped[:, None]]).values[:, 0].tolist() == clipped.tolist()


def test_keys_and_values_above_dated_rows_are_titles(load):
    above = [["Title", "Output"], ["Unit", "m"], ["Release date", "12-01-2024"], ["Notes", ""]]
    series = load([*above, *keyed(pd.date_range("2020", periods=120).date, 1)])
    assert series.values[:, 0].tolist() == Y.tolist()


@pytest.mark.parametrize("form", ["%Y %b", "%Y %B", "%y-%b"])
def test_months_in_capitals_keep_their_last_letter_and_a_year_is_no_month(load, form):
    months = pd.date_range("1990", periods=120, freq="MS")
    rows = [["month", "y"], *keyed(months.strftime(form).str.upper(), 1)]
    assert load(rows).timestamps.to_strings() == months.strftime("%Y-%m").tolist()
    with pytest.raises(SettingError, match="'1999' is not a time stamp"):
        load([*rows, [1999, 240.5]])
