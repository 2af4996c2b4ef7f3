"""`init`, `predict` and `forecast`, as a user types them."""

import io
import json
import os
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from click.testing import CliRunner

from esnrun.cli import main


def esnrun(command, status=0):
    result = CliRunner().invoke(main, shlex.split(command), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def exact(source):
    return pd.read_csv(source, dtype={"prediction": str}).astype({"prediction": float})


def predict(arguments):
    return exact(io.StringIO(esnrun(f"predict {arguments}").stdout))


def train(data, task, **blocks):
    config = {"trials": 1, "data": {"source": "file", **data}, "task": task, "reservoir": {"units": 30}} | blocks
    Path("net.yaml").write_text(yaml.safe_dump(config))
    esnrun("run net.yaml --save --no-plots --jobs 1")
    return exact("results/net/predictions.csv")


@pytest.fixture(autouse=True)
def shop(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    steps, noise = np.arange(120), np.random.default_rng(0).normal(size=(2, 120))
    frame = pd.DataFrame({"month": pd.period_range("2010-01", periods=120, freq="M").astype(str)})
    frame["sales"] = (200 + steps + 40 * np.sin(2 * np.pi * steps / 12) + 3 * noise[0]).round(2)
    frame.to_csv("sales.csv", index=False)
    frame["price"] = (10 + noise[1]).round(2)
    frame.to_csv("shop.csv", index=False)
    return frame


def test_forecast_writes_its_tables_and_plot(shop):
    result = esnrun("forecast sales.csv --horizon 12")
    assert "120 rows, 2 columns (using sales), step 1 month" in result.stderr
    assert "Season: 12" in result.stdout and "beats seasonal naive" in result.stdout
    table, backtest = (pd.read_csv(f"results/sales-forecast/{name}.csv") for name in ("forecast", "backtest"))
    assert list(table) == ["step", "time", "forecast", "low", "high"]
    assert (table.step.tolist(), table.time.iloc[[0, -1]].tolist()) == ([*range(1, 13)], ["2020-01", "2020-12"])
    truth = 320 + np.arange(12) + 40 * np.sin(2 * np.pi * np.arange(12) / 12)
    assert abs(table.forecast - truth).mean() < 5
    assert ((table.low < table.forecast) & (table.forecast < table.high)).all()
    by_month = shop.set_index("month").sales
    assert backtest.actual.tolist() == by_month[backtest.time].tolist()
    assert backtest.naive.tolist() == by_month.shift(12)[backtest.time].tolist()
    assert Path("results/sales-forecast/forecast.png").read_bytes().startswith(b"\x89PNG")


def test_an_export_gives_the_forecast_of_the_clean_file(shop):
    export = shop[::-1].assign(month=pd.to_datetime(shop.month).dt.strftime("%m/%Y"))
    export.rename(columns={"sales": "$x_=1 温度$"}).to_csv(
        "e.csv", sep=";", decimal=",", encoding="utf-16", index=False
    )
    esnrun("forecast sales.csv --horizon 3 --out clean")
    esnrun("forecast e.csv --horizon 3 --out export --column '$x_=1 温度$'")
    assert Path("export/forecast.csv").read_bytes() == Path("clean/forecast.csv").read_bytes()


def test_forecast_does_not_overwrite_other_files():
    Path("forecast.csv").write_text("mine")
    assert "not written by esnrun" in esnrun("forecast sales.csv --horizon 3 --out .", 2).stderr
    assert Path("forecast.csv").read_text() == "mine"


def test_messages_name_the_flag_or_the_key(shop):
    shop.drop(index=50).to_csv("holed.csv", index=False)
    assert "`--column sales`" in esnrun("forecast holed.csv --horizon 3", 2).stderr
    message = esnrun("init --data holed.csv --column sales", 2).stderr
    assert "line 52" in message and "`--gaps hold`" in message and "data." not in message
    Path("holed.yaml").write_text("data: {source: file, path: holed.csv, target: sales}")
    assert "`data.gaps: hold`" in esnrun("check holed.yaml", 2).stderr


@pytest.mark.parametrize("name", ["daily-min-temperatures.csv", "monthly-shampoo-sales.csv", "yearly-water-usage.csv"])
def test_real_files_give_a_forecast_or_say_what_to_add(name):
    path = Path(os.environ.get("ESNRUN_DATA", "absent"), name)
    if not path.exists():
        pytest.skip(f"ESNRUN_DATA does not hold {name}")
    command = f"forecast {shlex.quote(str(path))} --horizon 7 --out out"
    result = CliRunner().invoke(main, shlex.split(command), catch_exceptions=False)
    if result.exit_code:
        esnrun(f"{command} {re.search('`(--.*?)`', result.stderr)[1]}")
    last = pd.read_csv(path).iloc[-7:, 1].mean()
    assert pd.read_csv("out/forecast.csv").forecast.mean() == pytest.approx(last, rel=0.4)


def test_init_writes_a_config_that_runs_and_overwrites_nothing():
    printed = esnrun("init").stdout
    assert printed == Path("experiment.yaml").read_text()
    assert printed.startswith("# yaml-language-server: $schema=esnrun.schema.json\n")
    assert "data" in json.loads(Path("esnrun.schema.json").read_text())["properties"]
    esnrun("check experiment.yaml")
    assert "will not be overwritten" in esnrun("init", 2).stderr


def test_init_fits_a_file_and_keeps_its_flags(shop):
    shop.loc[7, "sales"] = -200
    shop.rename(columns={"sales": "a: #1, [b]"}).to_csv("no.csv", index=False)
    esnrun("init --data no.csv --column 'A: #1, [b]' --missing -200 --gaps hold --out configs/mine.yaml")
    text = Path("configs/mine.yaml").read_text()
    data = {"source": "file", "path": "../no.csv", "target": "a: #1, [b]", "gaps": "hold", "missing": "-200"}
    assert yaml.safe_load(text)["data"] == data
    esnrun("run configs/mine.yaml --trials 1 --no-plots --jobs 1")
    assert pd.read_csv("results/mine/trials.csv").status.tolist() == ["ok"]
    Path("configs/all.yaml").write_text(re.sub(r"(?m)^( *)# (?=inputs|washout|models|sweep|search|  )", r"\1", text))
    plan = esnrun("check configs/all.yaml").stdout
    assert "Last value" in plan and "search of 32 candidates" in plan


def test_predict_repeats_the_run(shop):
    data = {"path": "shop.csv", "target": ["sales", "price"], "inputs": ["price", "sales"]}
    run = train(data, {"horizon": 2}, trials=2)
    shop[["sales", "month", "price"]].rename(columns=str.upper).to_csv("new.csv", index=False)
    first, second, both = (predict(f"results/net/networks/net/{name} new.csv") for name in ("0.npz", "1.npz", ""))
    same = run.merge(first, on=["step", "channel"])
    assert len(same) == len(run)
    np.testing.assert_allclose(same.prediction_x, same.prediction_y, rtol=0, atol=1e-12)
    np.testing.assert_allclose(both.prediction, (first.prediction + second.prediction) / 2, rtol=1e-14)
    assert first.time.iloc[-1] == "2020-02"
    assert "needs the columns price, sales" in esnrun("predict results/net/networks sales.csv", 2).stderr
    assert "need a network of task.kind" in esnrun("predict results/net/networks new.csv --steps 2", 2).stderr
    assert "will not be overwritten" in esnrun("predict results/net/networks new.csv --out new.csv", 2).stderr


def test_predict_leaves_out_what_interpolation_gave_away(shop):
    train({"path": "sales.csv"}, {})
    shop.drop(index=[50, 51]).to_csv("holed.csv", index=False)
    table = predict("results/net/networks holed.csv --gaps interpolate")
    assert table.step[table.prediction.isna()].tolist() == [50, 51]


def test_predict_runs_a_generator_free(shop):
    run = train({"path": "sales.csv"}, {"kind": "generate", "train": 100})
    shop[:101].to_csv("start.csv", index=False)
    for table in (
        predict("results/net/networks start.csv --steps 19"),
        predict("results/net/networks sales.csv --warmup 101"),
    ):
        np.testing.assert_allclose(table.set_index("step").prediction[run.step], run.prediction, rtol=0, atol=1e-12)


def test_predict_classifies_each_sequence():
    rng = np.random.default_rng(0)
    kinds = [("=up", 1), ("down", -1)] * 15
    rows = [(f"s{n}", kind, sign * t + rng.normal()) for n, (kind, sign) in enumerate(kinds) for t in range(8)]
    pd.DataFrame(rows, columns=["id", "kind", "x"]).to_csv("moves.csv", index=False)
    Path("net.yaml").write_text(
        "data: {source: file, path: moves.csv, sequence: id, target: kind}\ntask: {kind: classify}\ntrials: 1"
    )
    esnrun("run net.yaml --save --no-plots --jobs 1")
    esnrun("predict results/net/networks moves.csv --sequence id --out classes.csv")
    table = pd.read_csv("classes.csv")
    assert table.sequence.tolist() == [f"s{n}" for n in range(30)]
    assert table.prediction.tolist() == ["'=up", "down"] * 15
