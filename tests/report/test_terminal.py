"""One screen by default, and everything with --verbose."""

import numpy as np
import pytest
from commands import esnrun
from report.stored import point, stored

from esnrun.report import publish
from esnrun.report.terminal import show

BASE = np.linspace(1, 2, 10)


def screen(path, capsys, points, verbose=False):
    with stored(path, points) as record:
        show(record, publish(record, plots=False), verbose)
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
    everything = esnrun("report", "results/mso_psoesn", "--no-plots", "--verbose").stdout
    assert all(part in everything for part in ("Paired tests", "Every reading", "reservoir.feedback_scaling"))


def test_a_large_sweep_with_many_notes_is_one_screen(tmp_path, capsys):
    points = [point("A" * 60, BASE + 299 - n, {"a.n": n}, notes=[f"Mind number {n % 15}. " * 6]) for n in range(300)]
    out, err = screen(tmp_path, capsys, [*points, point("B", 9 * BASE)])
    assert fits(out + err)
    assert "of the best among 301 rows in summary.csv" in out
    assert any(line.split()[1:3] == ["299", "10"] for line in out.splitlines())
    assert "Mind number 0." in err
    assert "further notes" in err
    out, err = screen(tmp_path, capsys, points, verbose=True)
    assert ("60 of the best among 300 rows" in out, err.count("note:")) == (True, 15)


def test_the_interval_of_an_error_is_never_negative(tmp_path, capsys):
    out, _ = screen(tmp_path, capsys, [point("A", [*BASE[:9], 5e4])])
    assert out.count("1.11 to 1.89") == 2


def test_a_narrow_terminal_wraps_between_words(tmp_path, capsys, monkeypatch):
    for name, value in {"COLUMNS": "70", "FORCE_COLOR": "1", "TERM": "xterm"}.items():
        monkeypatch.setenv(name, value)
    out, _ = screen(tmp_path, capsys, [point("Circle-leaky-validation", BASE / 777)])
    assert {"Circle-leaky-", "validation", "1.931e-3"} <= set(out.split())


def test_list_groups_by_purpose_and_takes_a_kind():
    trainers, everything = esnrun("list", "trainers").stdout, esnrun("list").stdout
    assert "last_value" in trainers.partition("Baselines")[2]
    assert "mso_psoesn" not in trainers
    assert trainers in everything
    assert "song_feedback" in everything.partition("reproduce Song")[2].partition("\n\n")[0]
    assert "'trainers'" in esnrun("list", "trainer", status=2).stderr
