import io

import matplotlib as mpl
import numpy as np
import pytest
from PIL import Image
from report.stored import configuration, outputs, states, stored

from esnrun.config.presentation import PLOT_KINDS, Plot
from esnrun.report import write_report
from esnrun.report.plots.canvas import figure_style, render_figure, shorten_label
from esnrun.report.plots.kinds import KINDS
from esnrun.report.plots.panels import PlotContext, arrange_panels
from esnrun.report.results import Results
from esnrun.store.record import SearchInfo

pytestmark = pytest.mark.filterwarnings("error")
INF = np.inf
HISTORY = {"step": np.arange(5), "mse": np.array([INF, 1, 0.1, 0.01, 0]), "esr": np.linspace(1.1, 0.9, 5)}
OF_SPECIAL_RUNS = ("capacity", "ranks", "relative_errors")  # tested with those runs
CLASSES = {"step": np.arange(3), "target": np.array([[0], [1], [1]]), "prediction": np.array([[0], [0], [0]])}


def panels(path, configurations, kind, **keys):
    with stored(path, configurations) as record, figure_style():
        results, plot = Results(record), Plot(kind=kind, **keys)
        return arrange_panels(KINDS[kind](PlotContext(results, plot, results.select(plot.models, plot.at)))).axes


def lines(axes):
    return {line.get_label(): line.get_xydata().tolist() for line in axes.lines}


def test_the_config_knows_every_kind():
    assert list(KINDS) == list(PLOT_KINDS)


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind not in OF_SPECIAL_RUNS])
def test_every_kind_draws_awkward_names_and_infinite_errors(tmp_path, kind):
    parts = {"outputs": outputs(error=INF), "states": states(), "history": HISTORY}
    configurations = [
        configuration("$\\x_{$ 温度", [INF, 1e300, 1e-3, 0], {"a.x": "$b$"}, channels=["$^$"], **parts),
        configuration("_c", [1, 2, None, "boom"], kind="classify", channels=["$", "$$"], outputs=CLASSES),
    ]
    found = SearchInfo(
        model="_c",
        values={},
        method="random",
        metric="test_mse",
        candidates=[{"a.n": 1e-3}, {"a.n": 2}],
        scores=["inf", "0.5"],
        best=1,
        log_scale=["a.n"],
    )
    with stored(tmp_path, configurations, {"plots": {"figures": {"f": {"kind": kind}}}}, searches=[found]) as record:
        write_report(record)
    image = Image.open(tmp_path / "plots/f.png")
    assert image.mode == "P"
    assert image.convert("RGB").getpixel((0, 0)) == (255, 255, 255)
    assert KINDS[kind].__doc__


def test_the_usual_plots_follow_the_run_and_pdf_is_on_request(tmp_path):
    with stored(tmp_path, [configuration("A", [1, 2], outputs=outputs())], {"plots": {"pdf": True}}) as record:
        write_report(record)
    names = sorted(file.name for file in (tmp_path / "plots").iterdir())
    assert names == ["bars.pdf", "bars.png", "outputs.pdf", "outputs.png"]
    assert (tmp_path / "plots/bars.pdf").read_bytes().startswith(b"%PDF")


def test_a_plot_with_nothing_to_show_is_noted(tmp_path):
    with stored(tmp_path, [configuration("A", [1])], {"plots": {"figures": {"f": {"kind": "history"}}}}) as record:
        write_report(record)
    assert "Plot f is left out" in (tmp_path / "report.html").read_text("utf-8")


def test_an_infinite_error_sits_at_the_edge_of_a_log_axis(tmp_path):
    (axes,) = panels(tmp_path, [configuration("A", [1e-6, INF, 1e-2])], "trials")
    assert (axes.get_yscale(), axes.get_xlabel(), axes.get_ylabel()) == ("log", "trial", "test MSE")
    assert lines(axes)["A"] == [[0, 1e-6], [1, axes.get_ylim()[1]], [2, 1e-2]]
    assert "infinite or off the scale" in lines(axes)


def test_zipped_keys_make_one_line_and_a_baseline_is_level(tmp_path):
    configurations = [configuration("A", [n, n + 2], {"a.x": 10.0**-n, "a.y": f"t{n}"}) for n in (1, 2, 3)] + [
        configuration("B", [3, 3])
    ]
    numbers, texts = panels(tmp_path, configurations, "sweep")
    assert numbers.get_xscale() == "log"
    assert lines(numbers) == {"A": [[0.001, 4], [0.01, 3], [0.1, 2]], "B": [[0.001, 3], [0.1, 3]]}
    assert [tick.get_text() for tick in texts.get_xticklabels()] == ["t1", "t2", "t3"]


@pytest.mark.parametrize(
    ("size", "expected"),
    [
        (2, {"A (y=0)": [[0, 1], [1, 2]], "A (y=1)": [[0, 2], [1, 3]]}),
        (30, {"A (best of the other settings)": [[0, 1], [1, 2]]}),
    ],
)
def test_a_grid_has_a_line_for_each_other_value_while_they_are_few(tmp_path, size, expected):
    configurations = [configuration("A", [1 + x + y], {"a.x": x, "a.y": y}) for x in range(2) for y in range(size)]
    (axes,) = panels(tmp_path, configurations, "sweep", against="a.x")
    assert lines(axes) == expected


def test_residuals_of_a_snapshot(tmp_path):
    arrays = outputs(3) | {"snapshot_7": outputs(3, error=0.5)["prediction"]}
    (axes,) = panels(tmp_path, [configuration("A", [1], outputs=arrays)], "residuals", curves="snapshot_7")
    assert np.array(lines(axes)["readout of step 7"]) == pytest.approx(np.c_[100:103, [0.5] * 3])


def test_confusion_has_true_classes_as_rows(tmp_path):
    (axes,) = panels(
        tmp_path, [configuration("A", [1], kind="classify", channels=["a", "b"], outputs=CLASSES)], "confusion"
    )
    assert axes.images[0].get_array().tolist() == [[1, 0], [2, 0]]


def test_a_figure_gives_the_same_bytes_each_time(tmp_path):
    first, second = (panels(tmp_path / name, [configuration("A", [1, 2])], "bars")[0].figure for name in "ab")
    with figure_style():
        assert render_figure(first) == render_figure(second)
        assert Image.open(io.BytesIO(render_figure(first))).width == 900


def test_long_labels_keep_both_ends():
    assert shorten_label("start" + "x" * 100 + "\nend", 12) == "startx…x end"


def test_the_users_matplotlibrc_changes_no_byte(tmp_path):
    def picture(name):
        with stored(tmp_path / name, [configuration("A", [1, 2])]) as record:
            write_report(record)
        return (tmp_path / name / "plots/bars.png").read_bytes()

    plain = picture("plain")
    (tmp_path / "rc").write_text("figure.facecolor: black\naxes.facecolor: k\nxtick.labelsize: 30\ntext.usetex: True")
    with mpl.rc_context(fname=tmp_path / "rc"):
        assert picture("styled") == plain
        assert mpl.rcParams["figure.facecolor"] == "black"


@pytest.mark.parametrize(("scores", "bars"), [(np.linspace(1, 2, 10), 1), (np.logspace(-9, 0, 10), 0)])
def test_a_bar_starts_at_zero_or_gives_way_to_a_marker(tmp_path, scores, bars):
    (axes,) = panels(tmp_path, [configuration("A", scores)], "bars")
    assert [bar.get_x() for bar in axes.patches] == [0] * bars
    assert lines(axes)["median"] == [[pytest.approx(np.median(scores)), 0]]
    assert axes.collections[0].get_segments()[0][:, 0] == pytest.approx(scores[[1, 8]])


def test_configurations_that_are_not_comparable_get_a_divider_or_an_axis_each(tmp_path):
    configurations = [configuration(name, [1, 2], settings={"data.transform": name == "B"}) for name in "ABC"]
    (axes,) = panels(tmp_path / "bars", configurations, "bars")
    assert [tick.get_text() for tick in axes.get_yticklabels()] == ["A", "C", "B"]
    assert lines(axes)["not comparable across this line"][0][1] == 1.5
    assert [list(lines(axes)) for axes in panels(tmp_path / "trials", configurations, "trials")] == [["A", "C"], ["B"]]

    configurations = [configuration("A", [1, 2], {"data.tau": tau, "a.x": x}) for tau in (17, 30) for x in (1, 2)]
    across, *apart = panels(tmp_path / "sweep", configurations, "sweep")
    assert lines(across)["not comparable across this line"][0][0] == 23.5
    assert [(axes.get_title(), *lines(axes)) for axes in apart] == [("tau=17", "A"), ("tau=30", "A")]


def test_shares_of_successes_and_divergences(tmp_path):
    configurations = [
        configuration("A", [0.1, 0.1, 5, 500], {"a.x": 1}),
        configuration("A", [0.1, 5, 500, INF], {"a.x": 2}),
    ]
    successes, divergences = panels(tmp_path, configurations, "shares", below=1)
    assert (lines(successes)["A"], lines(divergences)["A"]) == ([[1, 0.5], [2, 0.25]], [[1, 0.25], [2, 0.5]])
    band = successes.collections[0].get_paths()[0].vertices
    assert sorted(set(band[band[:, 0] == 1, 1])) == pytest.approx([0.0676, 0.9324], abs=1e-4)
