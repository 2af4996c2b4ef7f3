import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from report.stored import configuration, outputs, stored

from esnrun.errors import InputError
from esnrun.report import files, write_report
from esnrun.report.gather import gather
from esnrun.report.tables import predictions
from esnrun.report.tables.formats import format_cell
from esnrun.report.terminal import print_gathered_report, print_report
from esnrun.store.folder import OutputFolder
from esnrun.store.record import SearchInfo

INF = np.inf
LOW = np.linspace(1, 2, 10).tolist()
HIGH = np.linspace(3, 5, 10).tolist()


def published(path, configurations, presentation=None, **fields):
    with stored(path, configurations, presentation, **fields) as record:
        return write_report(record, plots=False)


def test_trials_keep_every_digit_and_every_outcome(tmp_path):
    configurations = [
        configuration("A", [0.1 + 0.2, INF, "boom", None], {"a.n": 5}),
        configuration("B", [np.nan, None, None, None]),
    ]
    report = published(tmp_path, configurations, metrics={"test_mse": {"label": "MSE", "better": "lower"}})
    assert (tmp_path / "trials.csv").read_bytes() == (
        b"model,a.n,trial,seed,status,test_mse\n"
        b"A,5,0,3,ok,0.30000000000000004\nA,5,1,3,diverged,inf\nA,5,2,3,error,\nB,,0,3,diverged,inf\n"
    )
    assert (tmp_path / "summary.csv").read_text().splitlines()[:2] == [
        "model,a.n,metric,trials,diverged,errors,mean,sd,median,ci_low,ci_high,median_low,median_high",
        "A,5,test_mse,2,1,1,inf,inf,inf,inf,inf,,",
    ]
    assert report.folder == tmp_path


@pytest.mark.parametrize("scores", [[None, None], ["boom", "boom"], [INF, INF], [0.0, 0.0], [1.0]])
def test_runs_with_next_to_nothing_are_still_shown(tmp_path, scores, capsys):
    claim = {"model": "A", "metric": "test_mse"}
    paper = {"paper": "p", "results": [claim | {"value": 1}], "gains": [claim | {"over": "B", "ratio": 1}]}
    with stored(tmp_path, [configuration("A", scores), configuration("B", scores)], {"published": paper}) as record:
        report = write_report(record)
        print_report(record, report)
    assert set(report.summary["model"]) == {"A", "B"}
    assert ("partial" in capsys.readouterr().out) == (scores[0] is None)


def test_contrasts_follow_each_metrics_direction(tmp_path):
    def scores(values):
        return [{"test_mse": value, "accuracy": value / 10, "esr": value} for value in values]

    rows = published(tmp_path, [configuration("A", scores(LOW)), configuration("B", scores(HIGH))]).contrasts
    assert rows[["metric", "wins", "effect", "better"]].to_numpy().tolist() == [
        ["test_mse", 10, 1, "A"],
        ["accuracy", 0, -1, "B"],
    ]
    assert rows["p_holm"].tolist() == [2 / 2**10] * 2
    assert rows["ratio"][0] == pytest.approx(1.5 / 4)


def test_contrasts_pair_a_baseline_with_each_configuration_and_do_not_test_constants(tmp_path):
    configurations = [configuration(model, LOW, {"a.n": n}) for model in "AB" for n in (1, 2)]
    rows = published(
        tmp_path, [*configurations, configuration("last", [9] * 10), configuration("line", [8] * 10)]
    ).contrasts
    rows = rows.fillna({"a.n": 0}).set_index(["model", "other", "a.n"])
    assert len(rows) == 2 + 8 + 1
    assert rows.loc[("A", "B", 2), "p"] == 1
    assert rows.loc[("B", "last", 2), "p_holm"] == pytest.approx(10 * 2 / 2**10)
    assert rows.loc[("last", "line", 0), ["p", "better"]].isna().all()


def test_two_infinite_errors_tie(tmp_path):
    row = published(tmp_path, [configuration("A", [INF, 1, 1]), configuration("B", [INF, INF, 0.5])]).contrasts.iloc[0]
    assert (row["pairs"], row["wins"], row["losses"], row["effect"]) == (3, 1, 1, pytest.approx(1 / 3))


def test_of_many_models_only_the_best_is_tested_against_every_other(tmp_path):
    rows = published(tmp_path, [configuration(f"m{n}", np.add(LOW, abs(n - 7))) for n in range(30)]).contrasts
    assert len(rows) == 29
    assert ((rows["model"] == "m7") | (rows["other"] == "m7")).all()
    assert rows["p_holm"].min() == pytest.approx(30 * 29 / 2 * 2 / 2**10)


@pytest.mark.parametrize(
    ("claim", "ours", "verdict"),
    [
        ({"value": 0.75}, 1.5, "matches"),
        ({"value": 0.74}, 1.5, "worse"),
        ({"value": 3.1}, 1.5, "better"),
        ({"value": 1.5, "comparable": False}, 1.5, "not comparable"),
        ({"value": 0.1, "statistic": "variance"}, np.var(LOW, ddof=1), "matches"),
        ({"value": 0.1, "statistic": "sd"}, np.std(LOW, ddof=1), "worse"),
        ({"value": 0.95, "statistic": "share", "below": 2}, 0.9, "matches"),
        ({"value": 1, "statistic": "share", "below": 2}, 0.9, "worse"),
        ({"value": 0.9, "metric": "accuracy"}, 0.75, "worse"),
        ({"value": 0.6, "metric": "accuracy"}, 0.75, "better"),
        ({"value": 9, "metric": "esr"}, 1.5, "differs"),
    ],
)
def test_verdicts(tmp_path, claim, ours, verdict):
    scores = [{"test_mse": value, "accuracy": value / 2, "esr": value} for value in LOW]
    paper = {"paper": "p", "results": [{"model": ["A", "absent"], "metric": "test_mse", **claim}]}
    (row,) = published(tmp_path, [configuration("A", scores)], {"published": paper}).comparison.itertuples()
    assert (row.ours, row.verdict) == (pytest.approx(ours), verdict)


def test_gains_get_the_verdict_of_the_paired_test(tmp_path):
    configurations = [
        configuration("good", LOW),
        configuration("base", HIGH),
        configuration("same", HIGH[::-1]),
        configuration("bad", np.add(HIGH, 1)),
    ]
    gain = {"model": ["good", "same", "bad"], "over": "base", "metric": "test_mse", "ratio": 0.9}
    rows = published(tmp_path, configurations, {"published": {"paper": "p", "gains": [gain]}}).comparison
    assert rows["verdict"].tolist() == ["holds", "not shown", "reversed"]
    assert rows["ours"].tolist() == pytest.approx([0.375, 1, 1.25])
    header = "paper,config,model,metric,statistic,published,ours,median,diverged,verdict,"
    header += "ratio,low,high,main,fragile,claim\n"
    assert (tmp_path / "comparison.csv").read_text().startswith(header + "p,demo,good over base,")


@pytest.mark.parametrize(("scores", "smoke"), [([1, 1], True), ([1, None], False)])
def test_smoke_and_partial_runs_give_no_verdicts(tmp_path, scores, smoke):
    paper = {"paper": "p", "results": [{"model": "A", "metric": "test_mse", "value": 1}]}
    rows = published(tmp_path, [configuration("A", scores)], {"published": paper}, smoke=smoke).comparison
    assert rows["ours"][0] == 1
    assert rows["verdict"].isna().all()


LAYOUT = {
    "labels": ["method", "N"],
    "columns": {"E": {"metric": "test_mse"}, "S": {"metric": "test_mse", "statistic": "share", "below": 2}},
    "rows": [
        {"cells": ["Old", "010", "0.0030", "/"], "quoted": "Smith"},
        {"model": "A", "cells": ["New", "10"], "at": {"a.x": "1e-3"}},
        {"model": "absent"},
    ],
}


def test_a_laid_out_table_marks_quoted_rows(tmp_path):
    configurations = [configuration("A", [1, 2], {"a.x": 0.001}), configuration("A", [5, 6], {"a.x": 0.1})]
    published(tmp_path, configurations, {"tables": {"table3": LAYOUT}})
    assert (tmp_path / "table3.csv").read_text().splitlines() == [
        "method,N,E,S,source",
        "Old,010,0.0030,/,quoted from Smith",
        "New,10,1.5,0.5,measured",
    ]
    assert "| New | 10 | 1.5 | 0.5 | measured |" in (tmp_path / "table3.md").read_text()
    assert r"\caption{demo (predict, horizon 1)}" in (tmp_path / "table3.tex").read_text()
    assert not (tmp_path / "table.csv").exists()


def test_numbers_for_people():
    values = [0.0015221, 2e-10, 1e10, 0.25, 0.9999999, 1.000006, 1.0, 0.0, INF, np.nan, 30]
    texts = ["1.522e-3", "2e-10", "1e10", "0.25", "0.9999999", "1.00001", "1", "0", "inf", "", "30"]
    assert [format_cell(value) for value in values] == texts


def test_predictions_are_whole_in_the_file_however_many(tmp_path, monkeypatch):
    monkeypatch.setattr(predictions, "BATCH_ROWS", 10)
    monkeypatch.setattr(files, "PREDICTIONS_IN_MEMORY", 15)
    configurations = [configuration("A", [1], {"a.n": n}, channels=["u", "v"], outputs=outputs(5, 2)) for n in range(4)]
    report = published(tmp_path, configurations)
    rows = pd.read_csv(tmp_path / "predictions.csv")
    assert (len(rows), len(report.predictions)) == (40, 20)
    assert list(rows) == ["model", "a.n", "step", "channel", "target", "prediction"]
    assert rows.iloc[33].tolist() == pytest.approx(["A", 3, 101, "v", 2 * np.sin(0.3), 2 * np.sin(0.3) + 0.1])


def test_predictions_name_classes(tmp_path):
    classes = {"step": np.arange(2), "target": np.array([[0], [1]]), "prediction": np.array([[1], [1]])}
    published(tmp_path, [configuration("A", [1], kind="classify", channels=["cat", "=dog"], outputs=classes)])
    assert (tmp_path / "predictions.csv").read_text().splitlines()[1] == "A,0,class,cat,'=dog"


def test_search_lists_every_candidate(tmp_path):
    found = SearchInfo(
        model="A",
        values={},
        metric="test_mse",
        candidates=[{"a.n": 1}, {"a.n": 2}],
        scores=["inf", "0.5"],
        best=1,
        log_scale=[],
    )
    published(tmp_path, [configuration("A", [1])], searches=[found])
    assert (tmp_path / "search.csv").read_text().splitlines() == [
        "model,candidate,a.n,metric,score,best",
        "A,0,1,test_mse,inf,False",
        "A,1,2,test_mse,0.5,True",
    ]


def test_networks_stay_in_the_folder_and_apart(tmp_path):
    configurations = [
        configuration(model, [1], networks={"files": [model.encode()]}) for model in ("esn", "ESN", "../x")
    ]
    configurations.append(configuration("many", [1], {"a.n": 2}, networks={"files": [b"first", b"second"]}))
    published(tmp_path / "run", configurations)
    saved = {file.read_bytes(): file.relative_to(tmp_path).as_posix() for file in tmp_path.rglob("*.npz")}
    assert saved[b"second"] == "run/networks/many/a.n=2/0/1.npz"
    assert len({name.casefold() for name in saved.values() if name.startswith("run/networks/")}) == 5


def test_text_stays_text(tmp_path, capsys):
    names = ["=1+1", "<b>x</b>", "a$b_c%", "[red]温度|", "\x1b[2J"]
    with stored(tmp_path, [configuration(name, LOW, notes=["[bold]try this"]) for name in names]) as record:
        report = write_report(record, plots=False)
        print_report(record, report)
    text = {file.name: file.read_text("utf-8") for file in tmp_path.glob("*.*") if file.is_file()}
    assert list(report.trials["model"].unique()) == names
    assert all("\n'=1+1," in text[name] for name in ("trials.csv", "summary.csv", "table.csv", "contrasts.csv"))
    assert "<b>" not in text["report.html"]
    assert "&lt;b&gt;x&lt;/b&gt;" in text["report.html"]
    assert r"a\$b\_c\%" in text["table.tex"]
    assert r"\<b\>x\</b\>" in text["table.md"]
    assert r"\[red\]温度\|" in text["table.md"]
    out, err = capsys.readouterr()
    assert all(name in out for name in names[:4])
    assert not any("\x1b" in content for content in (out, err, *text.values()))
    assert err.count("note: =1+1, <b>x</b> and 3 more, 50 trials: [bold]try this\n") == 1


def test_gather_joins_a_papers_tables(tmp_path, capsys):
    paper = {"paper": "doe", "results": [{"model": "A", "metric": "test_mse", "value": 1}]}
    layout = {"columns": {"E": {"metric": "test_mse"}}}
    presentation = {"published": paper, "tables": {"table1": layout}}
    with (
        stored(tmp_path / "a", [configuration("A", [1, 2])], presentation, name="one") as one,
        stored(tmp_path / "b", [configuration("A", [7, None])], presentation, name="two") as two,
        OutputFolder(tmp_path / "all") as folder,
    ):
        print_gathered_report(gather([one, two], folder, plots=True), folder.path)
        with (
            stored(tmp_path / "c", [configuration("A", [1])], name="one") as twin,
            pytest.raises(InputError, match="both"),
        ):
            gather([one, twin], folder, plots=False)
    assert capsys.readouterr().err.startswith("warning: two: This run is partial: 1 of 2")
    assert (folder.path / "doe_table1.csv").read_text() == "model,E\nA,1.5\nA,7.0\n"
    assert pd.read_csv(folder.path / "comparison.csv")["config"].tolist() == ["one", "two"]
    assert (folder.path / "plots/two/bars.png").exists()
    assert str(tmp_path) not in (folder.path / "report.html").read_text("utf-8")


def test_slow_imports_wait_until_they_are_needed():
    script = (
        "import sys, esnrun.config.presentation; assert 'pandas' not in sys.modules;"
        "import esnrun.report.terminal, esnrun.report.gather; assert 'matplotlib' not in sys.modules;"
        "import esnrun.report.plots.kinds; assert not {'matplotlib.pyplot', 'scipy.stats'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
