"""`esnrun forecast` on files with many series, known inputs and other troubles."""

import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from forecast_series import noise, sales

from esnrun.cli import main


@pytest.fixture(autouse=True)
def wide(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame = pd.DataFrame({"month": pd.period_range("2015-01", periods=72, freq="M").astype(str)})
    for seed, name in enumerate("abc"):
        frame[name] = (10**seed * sales(72, seed)).round(2)
    return frame


def forecast(frame, flags, code=0):
    frame.to_csv("data.csv", index=False)
    result = CliRunner().invoke(main, shlex.split(f"forecast data.csv --out out {flags}"), catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


def written(name):
    return pd.read_csv(f"out/{name}.csv")


def test_long_and_wide_files_give_each_series_its_own_forecast(wide):
    assert "`--all-columns`" in forecast(wide, "--horizon 3", 2).stderr
    result = forecast(wide, "--horizon 3 --column a --column b --column c")
    table, backtest = written("forecast"), written("backtest")
    assert list(table) == ["series", "step", "time", "forecast", "low", "high"]
    assert list(backtest) == ["series", "window", "step", "time", "actual", "forecast", "naive", "last"]
    assert "Backtests of 3 series" in result.stdout and written("verdicts").series.tolist() == ["a", "b", "c"]
    of_b = backtest[backtest.series == "b"]
    rows = pd.Index(wide.month).get_indexer(of_b.time)
    assert of_b["last"].tolist() == wide.b[rows - of_b.step.to_numpy()].tolist()
    assert written("verdicts").mae[1] == pytest.approx(abs(of_b.actual - of_b.forecast).mean())

    forecast(wide.melt("month", var_name="shop").sort_values(["month", "shop"]), "--horizon 3 --sequence shop")
    pd.testing.assert_frame_equal(written("forecast"), table)
    forecast(wide, "--horizon 3 --column b")
    assert written("forecast").forecast.tolist() == table.forecast[3:6].tolist()
    assert written("verdicts").series.tolist() == ["b"]


@pytest.mark.parametrize("order", [1, -1])
def test_columns_may_start_and_end_apart_and_a_bad_one_spares_the_rest(wide, order):
    wide["gappy"], wide["new"], wide["young"] = wide.a.drop(30), wide.a[69:], wide.a[60:]
    wide.loc[:20, "a"] = wide.loc[66:, "b"] = np.nan
    result = forecast(wide[::order], "--horizon 3 --all-columns")
    assert "'gappy' is skipped" in result.stderr and "`--gaps hold`" in result.stderr
    verdicts = written("verdicts").set_index("series")
    assert verdicts.rows.dropna().to_dict() == {"a": 51, "b": 66, "c": 72, "young": 12}
    assert verdicts.verdict[["gappy", "new", "young"]].tolist() == ["skipped", "skipped", "untested"]
    starts = written("forecast").groupby("series").time.first().to_dict()
    assert starts == {"a": "2021-01", "b": "2020-07", "c": "2021-01", "young": "2021-01"}


def test_a_file_with_no_usable_series_is_refused(wide):
    assert "none of the 3 series" in forecast(wide, "--horizon 99 --all-columns", 2).stderr
    assert not Path("out").exists()


def test_more_series_than_panels_are_drawn(wide):
    long = pd.concat(pd.DataFrame({"id": f"={seed}", "y": sales(30, seed)}) for seed in range(13))
    forecast(long, "--horizon 2 --sequence id")
    assert len(written("forecast")) == 26 and written("forecast").series[0] == "'=0"
    assert Path("out/forecast.png").read_bytes().startswith(b"\x89PNG")


def test_empty_targets_at_the_end_are_the_future(wide):
    promo = np.append(noise(66, 5) > 0.5, [0, 1, 0, 0, 1, 0])
    truth = wide.a + 60 * promo
    frame = pd.DataFrame({"month": wide.month, "sales": truth[:66], "promo": promo})
    assert "--known" in forecast(frame, "--horizon 6 --column sales --gaps hold").stderr
    assert written("forecast").time.tolist() == wide.month[66:].tolist()
    forecast(frame, "--horizon 6 --known promo")
    assert abs(written("forecast").forecast - truth[66:].to_numpy()).mean() < 8
    assert "`--horizon 6`" in forecast(frame, "--horizon 7 --known promo", 2).stderr
    assert "no value for the first step" in forecast(frame[:66], "--horizon 1 --known promo", 2).stderr


def test_closing_up_uneven_steps_advises_nothing_that_is_refused(wide):
    frame = pd.DataFrame({"t": 5 * np.arange(72) + 2 * (np.arange(72) > 30), "y": wide.a})
    forecast(frame, "--horizon 3 --gaps interpolate", 2)
    warned = forecast(frame, "--horizon 3 --gaps drop").stderr
    assert "shifts any season" in warned and "interpolate" not in warned


def test_the_hours_of_a_market_get_no_day_of_24_rows(wide):
    hours = [day + pd.Timedelta(hours=9 + at) for day in pd.bdate_range("2023-01-02", periods=20) for at in range(7)]
    shown = forecast(pd.DataFrame({"time": hours, "y": 100 + noise(140)}), "--horizon 7 --gaps drop").stdout
    assert "No season (none found)" in shown


def test_one_selected_series_is_shown_as_a_forecast(wide):
    long = wide[["month", "a", "b"]].melt("month")
    shown = forecast(long, "--horizon 3 --sequence variable --select b").stdout
    assert "Backtest on" in shown and "high" in shown and set(written("forecast").series) == {"b"}


def test_a_known_input_of_words_gets_no_advice_about_tasks(wide):
    refusal = forecast(wide[["month", "a"]].assign(promo=["yes", "no"] * 36), "--horizon 3 --known promo", 2).stderr
    assert "needs numbers" in refusal and "task" not in refusal


def test_spikes_and_the_floor_are_named(wide):
    wide.loc[40, "a"], wide["b"] = 9000, 74 - np.arange(72) + 0.2 * noise(72)
    assert "9000 at 2018-05" in forecast(wide, "--horizon 6 --column a").stdout
    assert "`--allow-negative`" in forecast(wide, "--horizon 6 --column b").stdout
    forecast(wide, "--horizon 6 --column b --allow-negative")
    assert written("forecast").forecast.iloc[-1] == pytest.approx(-3, abs=0.7)


def test_a_short_series_has_an_empty_backtest(wide):
    assert "Untested" in forecast(wide[:13], "--horizon 3 --column a").stdout
    assert written("backtest").empty and len(written("forecast")) == 3
