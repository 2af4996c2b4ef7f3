"""Headers, arrays and typed formats that need more than a plain table, and what `init` makes of them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from click.testing import CliRunner
from scipy.io import savemat

from esnrun.cli import main
from esnrun.data.read_options import ReadOptions
from esnrun.data.reader import read
from esnrun.errors import InputError

NOISE = np.random.default_rng(0).normal(size=(3, 120)).round(3)
Y = NOISE[0]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def reading(name, target=None, **options):
    return read([Path(name)], ReadOptions(**options), target)


def esnrun(command, status=0):
    result = CliRunner().invoke(main, command.split())
    assert result.exit_code == status, result.output
    return result


@pytest.mark.parametrize("heading", ["t,y\n", "Logger A\nt,y\n(s),(m)\n"])
def test_joined_files_repeat_their_header(heading):
    rows = [f"{at},{value}\n" for at, value in enumerate(Y)]
    Path("joined.csv").write_text("".join(heading + "".join(rows[at : at + 40]) for at in (0, 40, 80)))
    np.testing.assert_array_equal(reading("joined.csv").series.values[:, 0], Y)


@pytest.mark.parametrize(("header", "delimiter"), [("t a b", ","), ("t, a, b", " "), ("t a b", ";")])
def test_a_commented_header_may_have_its_own_separator(header, delimiter):
    np.savetxt("saved.txt", np.column_stack([np.arange(120), Y, NOISE[1]]), "%g", delimiter, header=header)
    assert reading("saved.txt", ["a"]).names == ("t", "a", "b")
    np.testing.assert_array_equal(reading("saved.txt", ["column2"]).series.values[:, 0], Y)


def test_commented_names_above_commented_units():
    times = pd.date_range("2021-04-01", periods=120, freq="h").strftime("%Y %m %d %H 50")
    rows = "".join(f"{time} {value}\n" for time, value in zip(times, Y, strict=True))
    Path("buoy.txt").write_text(f"#YY MM DD hh mm WSPD\n#yr mo dy hr mn m/s\n{rows}")
    series = reading("buoy.txt").series
    assert (series.targets, series.timestamps.to_strings()[1]) == (("WSPD",), "2021-04-01 01:50:00")


def test_record_arrays_give_named_columns():
    records = np.zeros(120, [("t", float), ("pos", float, 3)])
    records["t"] = np.arange(120)
    records["pos"] = NOISE.T
    np.save("log.npy", records)
    np.savez("log.npz", log=records, rate=50)
    np.savez("logs.npz", first=records, second=records[:50])
    for name in ("log.npy", "log.npz"):
        np.testing.assert_array_equal(reading(name, ["pos1", "pos2", "pos3"]).series.values, NOISE.T)
    with pytest.raises(InputError, match=r"data\.sheet: first"):
        reading("logs.npz")
    assert len(reading("logs.npz", ["pos1"], sheet="second").series) == 50


def test_a_cell_array_is_named():
    savemat("runs.mat", {"runs": np.array([Y[:50], Y[50:]], object), "note": "bench"})
    with pytest.raises(InputError, match="'runs' is a cell array"):
        reading("runs.mat")


def test_variables_in_octave_text_are_not_joined():
    values = "".join(f" {value}\n" for value in Y)
    u, y = (f"# name: {name}\n# type: matrix\n# rows: 120\n# columns: 1\n{values}\n\n" for name in "uy")
    Path("two.mat").write_text(u + y)
    with pytest.raises(InputError, match=r"u, y\. Save them again with save\('-v7'"):
        reading("two.mat")
    Path("one.mat").write_text(u)
    np.testing.assert_array_equal(reading("one.mat").series.values[:, 0], Y)


def test_an_unlabelled_ts_line_may_end_in_a_colon():
    Path("a.ts").write_text("@classLabel false\n@data\n1,5,2:\n7,3,4:\n")
    series = reading("a.ts").series
    assert (series.values[:, 0].tolist(), series.starts.tolist()) == ([1, 5, 2, 7, 3, 4], [0, 3])


def test_parquet_periods_and_binary_columns():
    pytest.importorskip("pyarrow")
    months = pd.period_range("2010-01", periods=120, freq="M", name="month")
    pd.DataFrame({"y": Y, "hash": b"\xaf\xb0", "site": b"north"}, months).to_parquet("a.parquet")
    found = reading("a.parquet", sequence="site")
    assert (found.names, found.series.ids) == (("month", "y", "site"), ("north",))
    assert found.series.timestamps.to_strings()[-1] == "2019-12"
    assert "skipped the binary column hash" in found.series.summary


def test_formulas_without_values_are_explained():
    openpyxl = pytest.importorskip("openpyxl")
    book = openpyxl.Workbook()
    book.active.append(["t", "signal"])
    for at in range(30):
        book.active.append([at, f"=SIN(A{at + 2})"])
    book.save("a.xlsx")
    for target in (None, ["signal"]):
        with pytest.raises(InputError, match="Formulas such as B2 have no stored values"):
            reading("a.xlsx", target)


@pytest.mark.parametrize("pattern", ["{array}_{part}", "{part}{array}"])
def test_training_and_test_arrays_in_one_file(pattern):
    labels = np.arange(44) % 2
    cases = np.random.default_rng(1).normal(labels[:, None, None], size=(44, 10, 2))
    arrays = {
        pattern.format(array=array, part=part): values[rows]
        for array, values in (("X", cases), ("y", labels))
        for part, rows in (("train", slice(30)), ("test", slice(30, None)))
    }
    np.savez("both.npz", **arrays)
    esnrun("init --data both.npz")
    esnrun("run both.yaml --trials 1 --jobs 1 --no-plots --save --out out")
    assert pd.read_csv("out/predictions.csv").target.tolist() == labels[30:].tolist()
    network = next(Path("out/networks").rglob("*.npz"))
    remedy = f"--sheet {pattern.format(array='X', part='test')}"
    assert remedy in esnrun(f"predict {network} both.npz", 2).stderr
    assert len(esnrun(f"predict {network} both.npz {remedy}").stdout.splitlines()) == 1 + 14


@pytest.mark.parametrize(
    ("target", "copy", "flags"),
    [
        (np.repeat(["sit", "walk", "run"], 40), np.repeat([7, 2, 5], 40), ""),
        (np.repeat(Y[:15], 8), np.repeat(32 + 1.8 * Y[:15], 8), "--sequence id"),
    ],
)
def test_init_leaves_out_an_input_that_restates_the_target(target, copy, flags):
    columns = {"id": np.arange(120) // 8, "a": NOISE[1], "copy": copy, "b": NOISE[2], "answer": target}
    pd.DataFrame(columns).to_csv("a.csv", index=False)
    result = esnrun(f"init --data a.csv --column answer --out - {flags}")
    assert yaml.safe_load(result.stdout)["data"]["inputs"] == ["a", "b"]
    assert "'copy' is left out of the inputs" in result.stderr


def test_init_generates_all_series_together():
    pd.DataFrame(NOISE.T, columns=["x", "y", "z"]).to_csv("a.csv", index=False)
    config = yaml.safe_load(esnrun("init --data a.csv --kind generate --out -").stdout)
    assert config["data"]["target"] == ["x", "y", "z"]
