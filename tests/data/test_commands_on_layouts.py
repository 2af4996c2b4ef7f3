"""Every layout through `init`, `run` and `predict`."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from commands import esnrun, rows, run, same, write
from scipy import sparse

NOISE = np.random.default_rng(0).normal(size=(24, 60))
WAVES = (np.sin(np.arange(60) / np.resize([2, 5], (24, 1)) + NOISE[:, :1]) + 0.05 * NOISE).round(3)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def started(*words):
    """The config that `init` writes, once it has run."""
    config = yaml.safe_load(esnrun("init", "--out", "c.yaml", "--data", *words).stdout)
    run("c.yaml", "--trials", 1, "--jobs", 1, "--save")
    assert [trial["status"] for trial in rows("out/trials.csv")] == ["ok"]
    return config


def predicted(*words):
    return pd.read_csv(io.StringIO(esnrun("predict", "out/networks", *words).stdout))


def test_rows_with_their_classes():
    np.savetxt("ucr.tsv", np.column_stack([np.resize([1, 2], 24), WAVES]), "%g", "\t")
    assert started("ucr.tsv")["task"]["kind"] == "classify"
    assert "Add `--layout rows`" in esnrun("predict", "out/networks", "ucr.tsv", status=2).stderr
    assert predicted("ucr.tsv", "--layout", "rows").prediction.tolist() == [1, 2] * 12
    table = predicted("ucr.tsv", "--layout", "rows", "--select", 3, "--select", 8)
    assert (table.sequence.tolist(), table.prediction.tolist()) == ([3, 8], [1, 2])


def test_one_row_of_a_table_of_years():
    frame = pd.DataFrame(WAVES, [f"land {at}" for at in range(24)], range(1960, 2020))
    frame.rename_axis("name").to_csv("bank.csv")
    assert started("bank.csv", "--select", "land 3")["data"]["select"] == "land 3"
    tested = pd.read_csv("out/predictions.csv")
    assert tested.target.tolist() == WAVES[3, -len(tested) :].tolist()
    table = predicted("bank.csv", "--select", "land 3")
    np.testing.assert_allclose(table.prediction[tested.step], tested.prediction, atol=1e-9)
    assert table.time.iloc[-1] == 2020


def test_a_wrapped_series_gives_the_run_of_a_column():
    np.savetxt("wrapped.dat", WAVES[0].reshape(-1, 6), "%g")
    np.savetxt("column.dat", WAVES[0], "%g")
    started("wrapped.dat", "--layout", "wrapped")
    run("c.yaml", "--trials", 1, "--jobs", 1, "--set", "data.path=column.dat", "--set", "data.layout=columns", out="b")
    assert same("out", "b")


def test_init_writes_only_what_runs():
    hours = [day + pd.Timedelta(hours=at) for day in pd.bdate_range("2023-01-02", periods=20) for at in range(9, 15)]
    pd.DataFrame({"time": hours, "y": WAVES[:2].ravel()}).to_csv("market.csv", index=False)
    started("market.csv", "--gaps", "hold")
    write("".join(f"{value}\nNA\n" for value in WAVES[0]), "sparse.csv")
    assert "Add `--gaps drop`" in esnrun("init", "--data", "sparse.csv", "--gaps", "interpolate", status=2).stderr
    assert not Path("sparse.yaml").exists()


def test_a_sparse_matrix_runs_as_the_dense_one():
    w = np.where(abs(NOISE[:, :24]) > 1.5, NOISE[:, :24] / 5, 0)
    np.save("w.npy", w)
    sparse.save_npz("w.npz", sparse.csc_array(w))
    for name in ("npy", "npz"):
        text = f"trials: 1\ndata: {{source: laser, length: 300}}\nreservoir: {{topology: file, path: w.{name}}}"
        run(write(text), "--jobs", 1, out=name)
    assert same("npy", "npz")
