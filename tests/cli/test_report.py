"""`esnrun report`, and the files of the first release, which every version must open."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from commands import esnrun, rows

import esnrun as package

pytestmark = pytest.mark.usefixtures("empty_folder")

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture
def old(empty_folder):
    return shutil.copytree(FIXTURES / "run", Path("run"))


def test_an_old_run_gives_its_tables_again_and_its_plots(old):
    names = ("trials.csv", "summary.csv", "predictions.csv", "search.csv")
    for name in (*names, "report.html"):
        (old / name).unlink()
    assert "partial" not in esnrun("report", old).output.lower()
    for name in names:
        expected = pd.read_csv(FIXTURES / "run" / name)
        pd.testing.assert_frame_equal(pd.read_csv(old / name)[expected.columns], expected, rtol=1e-9)
    assert len(rows(old / "trials.csv")) == 12
    assert list((old / "plots").glob("*.png"))
    assert "Cycle" in (old / "report.html").read_text("utf-8")
    for name in ("config.yaml", "best.yaml", "run.json"):
        assert (old / name).read_bytes() == (FIXTURES / "run" / name).read_bytes()


def test_an_old_config_is_still_valid(old):
    assert "12 trials in all" in esnrun("check", old / "config.yaml").stdout


def test_an_old_network_predicts_what_it_did():
    network, table = package.load(FIXTURES / "network.npz"), pd.read_csv(FIXTURES / "network.csv")
    assert (network.columns, network.targets, network.horizon) == (("load", "temp"), ("load",), 2)
    np.testing.assert_allclose(network.predict(table)[:, 0], table["prediction"], rtol=1e-10)


def test_a_run_of_format_2_gives_its_tables_again():
    folder = shutil.copytree(FIXTURES / "format2/run", Path("run"))
    esnrun("report", folder, "--no-plots")
    for name in ("trials.csv", "table.csv", "ranking.csv", "search.csv", "predictions.csv"):
        expected = pd.read_csv(FIXTURES / "format2/run" / name)
        pd.testing.assert_frame_equal(pd.read_csv(folder / name)[expected.columns], expected, rtol=1e-9)
    assert "Linear cannot do loop" in esnrun("check", folder / "config.yaml").stdout


@pytest.mark.parametrize(("name", "warmup"), [("deep", None), ("nvar", 20)])
def test_a_network_of_format_2_predicts_what_it_did(name, warmup):
    network, table = package.load(FIXTURES / f"format2/{name}.npz"), pd.read_csv(FIXTURES / "format2/networks.csv")
    np.testing.assert_allclose(network.predict(table[["y"]], warmup)[:, 0], table[name], rtol=1e-9)


def test_gathering_changes_nothing_in_a_run(old):
    def contents():
        return {path: path.read_bytes() for path in old.rglob("*") if path.is_file()}

    before = contents()
    esnrun("report", old, "--out", "all", "--no-plots")
    assert contents() == before
    assert "Cycle" in Path("all/report.html").read_text("utf-8")
    assert "is a run's own folder" in esnrun("report", old, "--out", old, status=2).stderr


def test_what_is_not_a_whole_run_is_refused(old):
    def refusal(path=old):
        return esnrun("report", path, status=2).stderr

    assert "is not a run's folder" in refusal(".")
    assert not Path(".esnrun").exists()
    shutil.rmtree(old / ".esnrun")
    assert "has lost its trials" in refusal()
    manifest = (old / "run.json").read_text("utf-8")
    (old / "run.json").write_text(json.dumps(json.loads(manifest) | {"format": 99}))
    assert "Upgrade esnrun" in refusal()
    (old / "run.json").write_text(manifest[:100])
    assert "is damaged" in refusal()
