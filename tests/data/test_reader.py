import gzip
import io
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

from esnrun import limits
from esnrun.data.file import File
from esnrun.data.read_options import ReadOptions
from esnrun.data.reader import read, read_matrix
from esnrun.data.series import NUMERIC_TARGET, TargetKind
from esnrun.errors import InputError, SettingError


@pytest.fixture
def write(tmp_path):
    def write(content, name="data.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return str(tmp_path / name)

    return write


@pytest.fixture
def load(write):
    return lambda content, target_kind=NUMERIC_TARGET, **keys: File(path=write(content), **keys).load(target_kind)


def column(series):
    return series.values[:, 0].tolist()


def dated(stamps, header="date,y"):
    return header + "\n" + "".join(f"{stamp},{(7 * row) % 5}.5\n" for row, stamp in enumerate(stamps))


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1.5\n-2\n3e2", [1.5, -2, 300]),
        ("y\n1,5\n2,25\n7\n", [1.5, 2.25, 7]),
        ("1,05\n2,5\n", [1.05, 2.5]),
        ("y\n1 234,5\n12 000\n", [1234.5, 12000]),
        ('y\n"1,234.5"\n"$12,000"\n(3)\n4-\n−5\n1\'000\n', [1234.5, 12000, -3, -4, -5, 1000]),
        ('y\n"1,200"\n987\n654\n321\n', [1200, 987, 654, 321]),
        ("y\n1.234\n5.678\n", [1.234, 5.678]),
        ("t;y\n1;1.234,5\n2;2.000\n", [1234.5, 2000]),
        ("# t y\n0.0 5\n0.1 3\n0.2 9\n", [5, 3, 9]),
        (",0\n0,5.5\n1,3.5\n2,9.5\n", [5.5, 3.5, 9.5]),
        ('"y"\n"1" 5\n"2" 3\n"3" 9\n', [5, 3, 9]),
        ('"Year","y"\n"1885",356\n"1886",386\n"1887",397\n', [356, 386, 397]),
        ("Sales\n1950,15\n1951,3\n1952,9\n1953,2\n1954,7\n1955,1\n", [15, 3, 9, 2, 7, 1]),
        ("city,y\nBern,5\nChur,3\nSion,9\nTotal,17\n", [5, 3, 9]),
        ("No,y\n1,5\n2,3\n3,9\nTotal,17\n", [5, 3, 9]),
        ("date,2024\n2020-01,5\n2020-02,3\n2020-03,9\n", [5, 3, 9]),
        ("time,y\n(s),(m)\n1,5\n2,3\n# pause\n\n,\n3,9\n", [5, 3, 9]),
        ("y\n123456789012\n123456789013.5\n", [123456789012, 123456789013.5]),
        ("```\nt,y\n,-\n1,5\n2,3\n3,9\n```\n", [5, 3, 9]),
        ("t,y\n3,5\n2,3\n1,9\n", [9, 3, 5]),
        ('note,y\n"two\nlines",5\nb,3\nc,9\n', [5, 3, 9]),
    ],
)
def test_spellings(load, text, values):
    assert column(load(text)) == values


def test_summary_says_what_was_read(load):
    text = "Umsätze\n\nTag;Wert\n15.01.2024;3,5\n\n14.01.2024;2,5\n13.01.2024;1\nQuelle: Kasse\n"
    assert load(text.encode("cp1252")).summary == (
        "data.csv: 3 rows, 2 columns (using Wert), step 1 day by Tag; not UTF-8, so read as Windows-1252 "
        "(`data.encoding` names another); skipped 1 title line, 1 blank line, 1 footer line ('Quelle: Kasse'); "
        "decimal comma; newest row first, so reversed"
    )


@pytest.mark.parametrize("cell", ["", "NA", "inf", "#N/A", "-200"])
def test_a_gap_names_file_line_column_and_remedy(load, cell):
    lines = ["a,b"] + [f"{row % 7},{row % 3}" for row in range(999)]
    lines[56], lines[20] = f"1,{cell}", ""
    with pytest.raises(SettingError, match=r"data\.csv, line 57, column 'b'.*`data\.gaps: hold`"):
        load("\n".join(lines), target="b", missing="-200")
    assert len(load("\n".join(lines), target="a", missing="-200")) == 998


@pytest.mark.parametrize(
    ("text", "key", "words"),
    [
        ('y\n"1,234"\n"5,678"\n', "decimal", "line 2, column 'y': 1,234 is ambiguous"),
        ("t;y\n1;1.234\n2;5.678\n", "decimal", "1.234 is ambiguous"),
        ("t;y\n1;1,5\n2;2,5\n3;3.5\n", "decimal", "line 4"),
        ("a,b\n1,5\n7,3\n2,9\n", "target", "several series: a, b"),
        ("12,5\n17,3\n11,9\n", "target", "`data.decimal: comma`"),
        (dated(["01/02/2024", "01/03/2024", "01/04/2024"]), "date_order", "'01/02/2024' is ambiguous"),
        (dated(["2024-01-01", "2024-01-02", "2024-01-03", "2024-01-05"]), "gaps", "line 5, column 'date'"),
        (dated(["2024-01", "2024-02", "2024-02", "2024-03", "2024-04"]), "gaps", "repeats '2024-02' on line 3"),
        (dated(["2024-01-30", "2024-01-31", "2024-01-32"]), "time", "line 4"),
        (dated([0, 10, 20, 35, 45], "t,y"), "time", "no whole number of steps"),
        (dated([1, 1, 2, 2, 3, 3], "t,y"), "time", "`data.sequence`"),
        ("t,y\n1,oops\n2,3\n3,4\n4,1\n", "missing", "line 2, column 'y': 'oops'"),
        ("t,y\n1,2\n2,3\n3,4\n4,oops\n", "missing", "line 5, column 'y': 'oops'"),
        ('note,y\n"a\nb",1\nc,\nd,2\n', "gaps", "line 4"),
        ('y\n1\n""\n2\n', "gaps", "line 3"),
        ("y\n1\n5\n2\n4x\n", "missing", "line 5"),
        (dated([*pd.date_range("2024", periods=400, freq="h"), "2024-01-17 25:00:00"]), "time", "line 402"),
    ],
)
def test_an_ambiguous_file_names_the_option_that_decides(load, text, key, words):
    with pytest.raises(SettingError) as caught:
        load(text)
    assert caught.value.key == f"data.{key}"
    assert words in caught.value.message


def test_options_settle_ambiguous_files(load):
    assert column(load('y\n"1,234"\n"5,678"\n', decimal="point")) == [1234, 5678]
    assert column(load('y\n"1,234"\n"5,678"\n', decimal=",")) == [1.234, 5.678]
    assert column(load("12,5\n17,3\n", decimal="comma")) == [12.5, 17.3]
    assert "1 month" in load(dated(["01/02/2024", "01/03/2024"]), date_order="dmy").summary
    assert "1 day" in load(dated(["01/02/2024", "01/03/2024"]), date_order="mdy").summary
    assert column(load("t,y\n3,5\n1,3\n9,9\n", time="none", target="y")) == [5, 3, 9]
    assert load("Цена\n1\n5\n".encode("cp1251"), encoding="cp1251").targets == ("Цена",)
    assert load("a, Peak  Load \n1,2\n5,3\n", target="peak load").targets == ("Peak Load",)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "is empty"),
        ("a,b\n", "no rows of numbers"),
        ("id,name\n1,a\n2,b\n3,c\n", "only dates, row numbers or text"),
        ("day,name\n20240101,a\n20240102,b\n", "only dates, row numbers or text"),
        ("t,y\n" + "1,2\n" * 400 + "1,2,3\n1,2\n", "line 402 has more cells"),
        ("t,y\n" + "1,2\n" * 400 + '1,"2\n1,2\n', "line 402 cannot be split"),
        ("date,y\n2024-01,1,500\n2024-02,2,700\n", "line 2 has more cells"),
        (bytes(range(256)) * 4, "neither text"),
        (gzip.compress(b"1\n2\n" * 99)[:-9], "damaged gzip"),
        (b"PK\x03\x04 cut short", "as an Excel workbook"),
    ],
    ids=range(10),
)
def test_unreadable_files_are_rejected(load, content, words):
    with pytest.raises(InputError, match=words):
        load(content)


@pytest.mark.parametrize(
    ("stamps", "step", "following"),
    [
        (["2024-01-31", "2024-02-29", "2024-03-31"], "1 month", "2024-04-30"),
        (["Nov-68", "Dec-68", "Jan-69"], "1 month", "1969-02"),
        (["11.2023", "12.2023", "01.2024"], "1 month", "2024-02"),
        (["1-11", "1-12", "2-01"], "1 month", "2-02"),
        (["2023 Q3", "2023 Q4", "2024 Q1"], "3 months", "2024-04"),
        (["2020-W52", "2020-W53", "2021-W01"], "1 week", "2021-01-11"),
        (["30. März 2024", "31. März 2024"], "1 day", "2024-04-01"),
        (["1999", "2000", "2001"], "1 year", "2002"),
        (["20240228", "20240229"], "1 day", "2024-03-01"),
        (["45351", "45352"], "1 day", "2024-03-02"),
        (["1704067200", "1704070800"], "1 hour", "2024-01-01 02:00:00"),
        (["1/13/2024 11:00 PM", "1/14/2024", "1/14/2024 1:00 AM"], "1 hour", "2024-01-14 02:00:00"),
        (["2024-03-31T01:00+01:00", "2024-03-31T03:00+02:00"], "1 hour", "2024-03-31 04:00:00+02:00"),
        (pd.bdate_range("2024-01-01", periods=15).strftime("%F"), "1 working day", "2024-01-22"),
        (pd.date_range("2022-01", periods=24, freq="MS").strftime("%d/%m/%Y"), "1 month", "2024-01-01"),
        (["0.1", "0.2", "0.3"], "0.1", "0.4"),
    ],
)
def test_time_stamps_continue(tmp_path, write, stamps, step, following):
    write(dated(stamps))
    reading = read([tmp_path / "data.csv"], ReadOptions())
    assert str(reading.step) == step
    assert reading.step.extend(reading.series.timestamps, 1).to_strings()[-1] == following
    assert reading.step.extend(reading.series.timestamps, 0).to_strings() == reading.series.timestamps.to_strings()


def test_time_in_several_columns(load):
    assert "1 hour by t" in load("t,hour,y\n2024-01-01 00:00,0,4\n2024-01-01 01:00,1,2\n2024-01-01 02:00,2,8\n").summary
    assert "1 hour by D, T" in load("D;T;y\n13/03/2004;23.00.00;2,6\n14/03/2004;00.00.00;2\n").summary
    assert "1 month by year, month" in load("year,month,y\n2020,Dec,4\n2021,Jan,2\n2021,Feb,8\n").summary


GAPPY = "t,y\n1,NA\n2,10\n3,\n5,40\n5,99\n6,50\n7,NA\n"


def test_hold(load):
    series = load(GAPPY, gaps="hold")
    assert column(series) == [10, 10, 10, 40, 50, 50]
    assert series.filled[:, 0].tolist() == [False, True, True, False, False, True]
    assert series.interpolated is None


def test_interpolate_records_how_far_it_looked(load):
    series = load(GAPPY, gaps="interpolate")
    assert column(series) == [10, 20, 30, 40, 50, 50]
    assert series.interpolated.tolist() == [False, True, True, False, False, False]


def test_drop(load):
    series = load(GAPPY, gaps="drop")
    assert (column(series), series.filled) == ([10, 40, 50], None)


def test_filling_stays_within_a_sequence(load):
    series = load("id,y\na,1\nb,NA\na,NA\nb,7\nb,NA\nb,9\n", sequence="id", gaps="interpolate")
    assert (column(series), series.starts.tolist()) == ([1, 1, 7, 8, 9], [0, 2])


def test_an_undeclared_sentinel_is_pointed_out(load):
    assert "`data.missing: -200`" in load("y\n3\n-200\n4\n").summary


CLASSES = TargetKind(classes=True, per_sequence=True)


def labels(series):
    return [series.classes[int(code)] for code in series.values[series.starts, 0]]


@pytest.mark.parametrize(
    "train, test, expected",
    [
        ("0 1", "1.0 0.0", "0 1 1 0"),
        ("1 1.0 2", "02", "1 1 2 2"),
        ("0.5 True", "0.50 TRUE", "0.5 True 0.5 True"),
        ("1.1 1.10", "1.10", "1.1 1.10 1.10"),
        ("01 001 a", "A", "01 001 a A"),
    ],
)
def test_a_class_is_one_however_its_number_is_written(write, train, test, expected):
    def file(words, name):
        return write("id,c,a\n" + "".join(f"{at},{word},{at % 2}\n" for at, word in enumerate(words.split())), name)

    source = File(path=file(train, "a.csv"), test_path=file(test, "b.csv"), sequence="id", target="c", inputs="a")
    assert labels(source.load(CLASSES)) == expected.split()


def test_the_target_of_a_sequence_may_stand_in_one_of_its_rows(load):
    keys = {"sequence": "id", "target": "y", "inputs": "a"}
    assert column(load("id,a,y\nu,1,\nu,5,0.5\nv,2,7\nv,1,\n", TargetKind(per_sequence=True), **keys)) == [
        0.5,
        0.5,
        7,
        7,
    ]
    with pytest.raises(SettingError, match="line 3, column 'y': this sequence has no value"):
        load("id,a,y\nu,1,3\nv,2,\n", TargetKind(per_sequence=True), **keys)


@pytest.mark.parametrize(
    "first, keys, starts",
    [
        (4, {}, [0]),
        (5, {}, [0, 3]),
        (4, {"test_follows": False}, [0, 3]),
        (1, {"test_follows": True, "time": "none"}, [0]),
    ],
)
def test_a_test_file_follows_where_time_stamps_or_the_config_say_so(write, first, keys, starts):
    train, test = write("t,y\n1,5\n2,3\n3,9\n", "a.csv"), write(f"t,y\n{first},1\n{first + 1},8\n", "b.csv")
    series = File(path=train, test_path=test, target="y", **keys).load()
    assert (column(series), series.starts.tolist(), series.test_starts[-1]) == ([5, 3, 9, 1, 8], starts, 3)


def test_a_gap_before_a_test_file_that_follows_is_refused_or_bridged(write):
    keys = {"path": write("t,y\n1,5\n2,3\n3,9\n", "a.csv"), "test_path": write("t,y\n5,NA\n6,8\n", "b.csv")}
    assert column(File(**keys, test_follows=True, gaps="hold").load()) == [5, 3, 9, 9, 9, 8]
    with pytest.raises(SettingError, match=r"starts at 5, which is not the step after 3.*`data.gaps: hold`"):
        File(**keys | {"test_path": write("t,y\n5,1\n6,8\n", "b.csv")}, test_follows=True).load()


def test_rows_after_the_last_target_are_the_future_of_known_inputs(load):
    content = "y,promo\n1,0\n5,1\n2,0\n,1\n,0\n"
    series = load(content, known="promo")
    assert (column(series), series.inputs, series.known) == ([1, 5, 2], ("y", "promo"), ("promo",))
    with pytest.raises(SettingError, match=r"line 5, column 'y'.*`data.known: promo`"):
        load(content, target="y", inputs=["y", "promo"])


def test_labels_weights_and_a_test_file(write, load):
    train = write("id,class,a,b,w\n1,01,1,2,1\n1,01,3,1,0\n2,None,9,8,2\n2,None,5,5,1\n", "train.csv")
    test = write("W;B;A;Class;ID\n1;0,5;4;01;1\n", "test.csv")
    series = File(path=train, test_path=test, sequence="id", target="class", weights="w").load(CLASSES)
    assert (series.inputs, series.targets, labels(series)) == (("a", "b"), ("class",), ["01", "None", "01"])
    assert (series.starts.tolist(), series.test_starts.tolist()) == ([0, 2, 4], [2, 4, 4])
    assert (series.values[-1, 1:].tolist(), series.weights.tolist()) == ([4, 0.5], [1, 0, 2, 1, 1])
    with pytest.raises(SettingError, match="line 3, column 'c': the class changes from 'x' to 'y'"):
        load("c,a\nx,1\ny,5\n", CLASSES, target="c")


@pytest.mark.parametrize("kind", ["npy", "xlsx", "parquet", "csv.gz"])
def test_other_formats(tmp_path, kind):
    frame = pd.DataFrame({"when": pd.date_range("2024-01-01", periods=4), "y": [1.5, -2.25, 1e11, 0.125]})
    path = tmp_path / f"data.{kind}"
    if kind == "npy":
        np.save(path, frame.y)
    elif kind == "xlsx":
        pytest.importorskip("openpyxl")
        frame.to_excel(path, startrow=2, startcol=1, index=False)
    elif kind == "parquet":
        pytest.importorskip("pyarrow")
        frame.set_index("when").to_parquet(path)
    else:
        frame.to_csv(path)
    series = File(path=str(path)).load()
    assert column(series) == frame.y.tolist()
    assert kind == "npy" or "step 1 day" in series.summary


def test_a_missing_extra_is_named(load, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match=r"esnrun\[parquet\]"):
        load(b"PAR1....")


def test_pickles_are_refused(tmp_path):
    np.save(tmp_path / "data.npy", np.array([{}, 1], object))
    with pytest.raises(InputError, match="cannot read"):
        File(path=str(tmp_path / "data.npy")).load()


def test_the_size_limit_holds_after_decompression(load, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 10_000)
    with zipfile.ZipFile(workbook := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", " " * 20_000)
    for content in (b"1\n" * 10_000, gzip.compress(b"1\n" * 10_000), workbook.getvalue()):
        with pytest.raises(InputError, match="the limit for a data file"):
            load(content)


def test_the_data_folder_stands_in(tmp_path, write, monkeypatch):
    write("1\n5\n")
    monkeypatch.setenv("ESNRUN_DATA", str(tmp_path))
    assert column(File(path=str(tmp_path / "elsewhere" / "data.csv")).load()) == [1, 5]
    with pytest.raises(SettingError, match="there is no file"):
        File(path=str(tmp_path / "other.csv")).load()


def test_matrix(write):
    assert read_matrix(write("0 1\n-0.5 0\n")).tolist() == [[0, 1], [-0.5, 0]]
    assert read_matrix(write("0,1,2\n0.5,0,0.5\n1,0,0.5\n")).tolist()[0] == [0, 1, 2]
    with pytest.raises(InputError, match="must be square"):
        read_matrix(write("1 2\n3 4\n5 6\n"))
    with pytest.raises(InputError, match="line 2, column 'column1'"):
        read_matrix(write("1 2\nnan 4\n"))
