"""One screen by default, and everything with --verbose."""

from pathlib import Path

import numpy as np
import pytest
from commands import esnrun, run, write
from report.stored import configuration, stored

from esnrun.report import write_report
from esnrun.report.terminal import print_report

BASE = np.linspace(1, 2, 10)


def screen(path, capsys, configurations, verbose=False, **fields):
    with stored(path, configurations, **fields) as record:
        print_report(record, write_report(record, plots=False), verbose)
    return capsys.readouterr()


def fits(text):
    lines = [line for line in text.splitlines() if not line.startswith("Full report")]  # a path is never broken
    return len(lines) < 30 and max(map(len, lines)) <= 100


@pytest.mark.usefixtures("empty_folder")
def test_the_first_run_is_one_screen():
    result = esnrun("run", "mso_psoesn", "--trials", 6, "--jobs", 1, "--no-plots")
    assert fits(result.output)
    assert result.stdout.startswith("Wiener-Hopf ranks first")
    rows = [line.split() for line in result.stdout.splitlines() if line.startswith("PSOESN ")]
    assert (rows[0], rows[1][-1]) == (["PSOESN", "10", "5e-4", "1", "published"], "measured")
    assert result.stdout.splitlines()[-1].replace("\\", "/") == "Full report: results/mso_psoesn/report.html"
    assert any(line.startswith("PSOESN-as-stated ") for line in result.stdout.splitlines())
    departures = "departs from the paper. PSOESN and Wiener-Hopf have feedback weights within ±5e-4, not the"
    assert departures in " ".join(result.stdout.split())
    assert departures in Path("results/mso_psoesn/report.html").read_text("utf-8")
    assert '  Claim "PSOESN continues the sines more precisely than least squares" is not shown' in result.stdout
    assert "E_mse the mean test MSE" in result.stdout
    everything = esnrun("report", "results/mso_psoesn", "--no-plots", "--verbose").stdout
    assert all(part in everything for part in ("Paired tests", "Every published figure", "reservoir.feedback_scaling"))


def test_a_large_sweep_with_many_notes_is_one_screen(tmp_path, capsys):
    configurations = [
        configuration("A" * 60, BASE + 299 - n, {"a.n": n}, notes=[f"Mind number {n % 15}. " * 6]) for n in range(300)
    ]
    out, err = screen(tmp_path, capsys, [*configurations, configuration("B", 9 * BASE)])
    assert fits(out + err)
    assert "of the best among 301 rows in summary.csv" in out
    assert any(line.split()[1:3] == ["299", "10"] for line in out.splitlines())
    assert "Mind number 0." in err
    assert "further notes" in err
    out, err = screen(tmp_path, capsys, configurations, verbose=True)
    assert ("60 of the best among 300 rows" in out, err.count("note:")) == (True, 15)


def test_the_interval_of_an_error_is_never_negative(tmp_path, capsys):
    out, _ = screen(tmp_path, capsys, [configuration("A", [*BASE[:9], 5e4])])
    assert out.count("1.11 to 1.89") == 2


def test_a_narrow_terminal_wraps_between_words(tmp_path, capsys, monkeypatch):
    for name, value in {"COLUMNS": "70", "FORCE_COLOR": "1", "TERM": "xterm"}.items():
        monkeypatch.setenv(name, value)
    out, _ = screen(tmp_path, capsys, [configuration("Circle-leaky-validation", BASE / 777)])
    assert {"Circle-leaky-", "validation", "1.931e-3"} <= set(out.split())


def test_a_model_that_reproduces_a_paper_gets_no_tuning_advice(tmp_path, capsys):
    notes = ["The output diverged. Try `trainer.ridge: auto`."]
    published = {"paper": "p", "results": [{"model": "Printed", "metric": "test_mse", "value": 1}]}
    configurations = [configuration("Printed", BASE, notes=notes), configuration("Mine", BASE, notes=notes)]
    out, err = screen(tmp_path, capsys, configurations, presentation={"published": published})
    assert err.splitlines() == ["note: Printed, 10 trials: The output diverged.", f"note: Mine, 10 trials: {notes[0]}"]
    assert (tmp_path / "report.html").read_text("utf-8").count("trainer.ridge: auto") == 1
    assert "departs" not in out


ONE_ROW = {"columns": {"error": {"metric": "test_mse"}}, "rows": [{"model": "M0"}]}


@pytest.mark.parametrize("tables", [{}, {"table": ONE_ROW}, {"table": ONE_ROW | {"rows": []}}])
def test_an_added_model_is_shown_though_it_is_the_worst(tmp_path, capsys, tables):
    configurations = [configuration(f"M{n}", BASE + n) for n in range(30)] + [configuration("Mine", BASE + 50)]
    out, err = screen(tmp_path, capsys, configurations, presentation={"tables": tables}, own_models=["Mine"])
    assert fits(out + err)
    assert {"M0", "Mine"} <= {line.split()[0] for line in out.splitlines() if line.strip()}


@pytest.mark.usefixtures("empty_folder")
def test_a_model_added_to_the_leaderboard_is_in_both_of_its_tables():
    config = "extends: baselines\nproblems: [henon, narma10]\nmodels: {Mine: {reservoir: {units: 2}}}"
    result = run(write(config), "--smoke", "--jobs", 1)
    assert sum(line.startswith("Mine ") for line in result.stdout.splitlines()) == result.stdout.count("\nmodel ") > 0


def test_a_wide_table_is_split_between_columns_and_not_within_names(tmp_path, capsys):
    names = ["input_scaling", "spectral_radius", "leak_rate", "bias_scaling", "feedback_scaling", "density"]
    keys = [f"reservoir.{name}" for name in names]
    candidates = [dict.fromkeys(keys, 0.5)]
    search = {"model": "A", "values": {}, "metric": "test_mse", "scores": ["1"], "best": 0, "log_scale": []}
    out, _ = screen(tmp_path, capsys, [configuration("A", BASE)], searches=[search | {"candidates": candidates}])
    assert fits(out)
    assert set(keys) <= set(out.split())
    assert out.split().count("0.5") == 6


def test_list_groups_by_purpose_and_takes_a_kind():
    trainers, everything = esnrun("list", "trainers").stdout, esnrun("list").stdout
    assert "last_value" in trainers.partition("Baselines")[2]
    assert "mso_psoesn" not in trainers
    assert trainers in everything
    assert "song_feedback" in everything.partition("reproduce Song")[2].partition("\n\n")[0]
    assert "'trainers'" in esnrun("list", "trainer", status=2).stderr
