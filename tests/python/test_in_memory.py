"""Data in memory, states, streams and the result in a notebook."""

import copy
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from commands import esnrun as command
from scipy import sparse

import esnrun

pytestmark = pytest.mark.usefixtures("empty_folder")
STEPS = np.arange(240)
FRAME = pd.DataFrame({"u": np.cos(0.7 * STEPS), "y": np.sin(0.3 * STEPS) ** 3 + 0.01 * STEPS})


def run(data=None, out="out", **blocks):
    config = {"reservoir": {"units": 10}, "trials": 2} | blocks
    return esnrun.run(config, data=data, out=out, save=True, plots=False, jobs=1)


def test_a_frame_an_array_and_lists_of_them_give_what_their_files_give():
    pieces = [FRAME[:100], FRAME[100:170], FRAME[170:]]
    for index, piece in enumerate([FRAME, *pieces]):
        np.save(f"{index}.npy", piece.y.to_numpy())
    for paths, frames in ((["0.npy"], FRAME), (["1.npy", "2.npy", "3.npy"], pieces)):
        expected = esnrun.run({"data": {"path": paths}, "reservoir": {"units": 10}}, trials=2, plots=False).trials
        arrays = [frame.y.to_numpy() for frame in frames] if isinstance(frames, list) else frames.y.to_numpy()
        pd.testing.assert_frame_equal(run(arrays).trials, expected)
        config = {"data": {"target": "y"}, "reservoir": {"units": 10}}
        pd.testing.assert_frame_equal(esnrun.run(config, data=frames, trials=2, plots=False).trials, expected)


def test_other_data_in_memory_is_computed_afresh_and_a_gap_is_refused():
    first, second = (run(values).trials.test_mse[0] for values in (FRAME.y, 2 * FRAME.y))
    assert second == pytest.approx(4 * first)
    with pytest.raises(ValueError, match="gaps"):
        run(FRAME.y.mask(STEPS == 50))


def test_states_follow_the_equation_on_the_command_line_too():
    run(FRAME.y, task={"scale": "none"}, reservoir={"units": 10, "leak_rate": 0.4})
    saved, x, expected = np.load(file := "out/networks/run/0.npz"), np.zeros(10), []
    w = sparse.csr_array((saved["w_data"], saved["w_indices"], saved["w_indptr"]), shape=(10, 10))
    for value in FRAME.y:
        expected.append(x := 0.6 * x + 0.4 * np.tanh(w @ x + saved["w_in"][:, 0] * value + saved["bias"]))
    np.testing.assert_allclose(esnrun.load(file).states(FRAME), expected, atol=1e-12)
    FRAME.to_csv("new.csv", index=False)
    command("predict", file, "new.csv", "--states", "states.csv")
    np.testing.assert_allclose(pd.read_csv("states.csv").iloc[:, -10:], expected, atol=1e-9)


TASKS = [{}, {"lags": 4, "horizon": 3}, {"difference": True, "squash": True}, {"kind": "generate", "lags": 2}]


@pytest.mark.parametrize("task", TASKS, ids=str)
def test_a_stream_in_any_pieces_gives_what_one_call_gives(task):
    config = {"data": {"target": "y", "inputs": ["u", "y"]}, "task": task, "reservoir": {"units": 10, "ensemble": 2}}
    esnrun.run(config, data=FRAME, trials=1, out="out", save=True, plots=False)
    network, data = esnrun.load("out/networks/run/0"), FRAME[7:60].assign(y=FRAME.y.mask(STEPS > 50))
    stream, cuts = network.stream(), [0, 1, 2, 3, 20, 21, 43, 46, 47, 53]
    actual = np.concatenate([stream.predict(data[a:b]) for a, b in pairwise(cuts)])
    np.testing.assert_allclose(actual, network.predict(data), atol=1e-9)


def test_a_refused_row_leaves_a_stream_as_it_was():
    run(FRAME.y)
    stream = esnrun.load("out/networks/run/0.npz").stream()
    stream.predict([0.1, 0.2])
    twin = copy.deepcopy(stream)
    with pytest.raises(ValueError, match="row 1 of 'y'"):
        stream.predict([0.3, np.inf])
    assert stream.predict(0.3) == twin.predict([0.3])


def test_a_notebook_shows_the_finding_and_the_table():
    report = run(FRAME.y, trials=8, models={"<Net>": {}, "Last": {"trainer": {"method": "last_value"}}})
    shown = report._repr_html_()
    assert "&lt;Net&gt;" in shown and "<Net>" not in shown and "<table" in shown and "significant" in shown
    assert Path(report.folder, "report.html").exists()
