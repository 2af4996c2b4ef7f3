"""Capacities, exponents and valid times, where the answer is known."""

from pathlib import Path

import numpy as np
import pytest
import reference
from commands import esnrun, rows, run, write

from esnrun.metrics import METRICS

LINE = {"topology": "delay_line", "units": 10, "activation": "identity", "weight": 0.7, "bias_scaling": 0}
HENON = {
    "data": {"source": "henon"},
    "task": {"kind": "generate", "lags": 2, "train": 200, "test": 5000, "scale": "none"},
    "reservoir": {"topology": "none"},
    "readout": {"degree": 2},
    "trainer": {"method": "pinv"},
}


def run_with_metric(name, reservoir, **keys):
    return reference.perform({"data": {"source": "uniform"}, "reservoir": reservoir, "metrics": [{name: keys}]})


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"delays": 5}, 6),
        ({"delays": 9, "first": 3}, 7),
        ({"delays": 5, "solver": "normal_equations"}, 6),
        ({"delays": 5, "input_range": 1e-3}, 6),
    ],
)
def test_a_delay_line_recalls_each_delay_that_is_asked_for(keys, expected):
    assert METRICS["memory_capacity"](run_with_metric("memory_capacity", LINE, **keys)) == pytest.approx(
        expected, abs=1e-3
    )


def test_a_ridge_and_strong_inputs_each_cost_memory():
    def memory(**keys):
        return METRICS["memory_capacity"](
            run_with_metric("memory_capacity", {"units": 30, "input_scaling": 0.05}, **keys)
        )

    assert memory() > memory(ridge=1) + 3 and memory() > memory(input_range=50) + 3


def test_a_linear_reservoir_has_all_its_capacity_at_degree_one():
    outcome = run_with_metric("processing_capacity", LINE, degree=3, steps=5000)
    capacities = [METRICS[f"processing_capacity{part}"](outcome) for part in ("", "_1", "_2", "_3")]
    assert capacities == pytest.approx([10, 10, 0, 0], abs=0.01)


def test_one_unit_shares_its_capacity_as_its_legendre_series_does():
    unit = {"units": 1, "topology": "cycle", "weight": 0, "input_scaling": 2, "bias_scaling": 1}
    outcome = run_with_metric("processing_capacity", unit | {"input_distribution": "constant"}, degree=3, steps=200_000)
    u, weights = np.polynomial.legendre.leggauss(60)
    x = np.tanh(2 * u + 1)
    x -= weights @ x / 2
    expected = (weights * x @ np.polynomial.legendre.legvander(u, 3)[:, 1:]) ** 2 * [1.5, 2.5, 3.5] / (weights @ x**2)
    assert [METRICS[f"processing_capacity_{degree}"](outcome) for degree in (1, 2, 3)] == pytest.approx(
        expected, abs=0.005
    )


@pytest.mark.usefixtures("empty_folder")
def test_capacity_gets_a_column_for_each_degree_and_a_plot():
    text = "data: {source: uniform}\nreservoir: {units: 5}\nmetrics: [{processing_capacity: {degree: 2, steps: 2000}}]"
    esnrun("run", write(text), "--trials", 1, "--out", "out")
    total, *parts = (float(value) for name, value in rows("out/trials.csv")[0].items() if "capacity" in name)
    assert len(parts) == 2 and total == pytest.approx(sum(parts)) and Path("out/plots/capacity.png").exists()


def test_a_quadratic_nvar_is_the_henon_map_with_its_exponents():
    outcome = reference.perform(HENON | {"metrics": [{"lyapunov_spectrum": {"count": 2}}]})
    assert np.abs(outcome.test.outputs - outcome.test.targets)[:5].max() < 1e-12
    first, second = METRICS["lyapunov_spectrum"](outcome), METRICS["lyapunov_spectrum_2"](outcome)
    assert first == pytest.approx(0.419, abs=0.02) and first + second == pytest.approx(np.log(0.3), abs=2e-3)


def test_valid_time_counts_steps_until_the_threshold_and_an_exponent_makes_them_lyapunov_times():
    def valid(**keys):
        return reference.score(HENON | {"metrics": [{"valid_time": keys}]}, "valid_time")

    _, targets, outputs = reference.perform(HENON).test
    errors = np.abs(targets - outputs)[:, 0] / targets.std()
    assert valid() == np.argmax(errors > 0.4) > valid(threshold=1e-6) == np.argmax(errors > 1e-6) > 10
    assert valid(exponent=0.5) == valid() / 2
    assert valid(starts=20) == pytest.approx(np.log(0.4 / 1e-15) / 0.419, rel=0.15) and valid(starts=20) != valid()


@pytest.mark.usefixtures("empty_folder")
def test_states_from_hardware_need_no_list_of_columns():
    u = np.random.default_rng(0).uniform(-1, 1, 1004)
    taps = {f"x{delay}": (delay + 1) * u[4 - delay : 1004 - delay] for delay in range(4)}
    np.savetxt(
        "d.csv", np.column_stack([u[4:], *taps.values()]), delimiter=",", header=",".join(["u", *taps]), comments=""
    )
    text = "data: {path: d.csv, target: u}\ntask: {horizon: 0}\nreservoir: {topology: none}\ntrials: 1\n"
    run(write(text + "metrics: [test_nrmse, ridge, {memory_capacity: {column: u, delays: 8}}]"))
    (trial,) = rows("out/trials.csv")
    assert float(trial["test_nrmse"]) < 1e-6 and float(trial["memory_capacity"]) == pytest.approx(4, abs=0.1)


@pytest.mark.usefixtures("empty_folder")
def test_memory_ranks_models_and_drives_a_search():
    text = """\
trials: 6
data: {source: uniform}
task: {train: 300}
reservoir: {units: 20, input_scaling: 0.01}
metrics: [memory_capacity]
models: {Random: {}, Ring: {reservoir: {topology: cycle}}}
search: {metric: memory_capacity, space: {reservoir.spectral_radius: [0.05, 0.9]}}
"""
    assert run(write(text)).stdout.startswith("Ring ranks first, with median memory capacity")
    assert [row["reservoir.spectral_radius"] for row in rows("out/search.csv") if row["best"] == "True"] == ["0.9"] * 2
