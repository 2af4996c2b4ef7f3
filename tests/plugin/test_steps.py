"""A compiled step gives what the plain one gives, and is compiled once."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from commands import write
from numba import njit

import esnrun
from esnrun.kernels import cache, stepping
from esnrun.network.network import Network
from esnrun.network.plugin_reservoir import PluginReservoir
from esnrun.network.signals import make_signal
from esnrun.network.step_compiler import compile_step
from esnrun.plugin import discovery
from esnrun.streams import RandomStreams

FIXTURES = Path(__file__).parents[1] / "fixtures" / "format2"
INPUTS = np.random.default_rng(0).uniform(-1, 1, (20, 1))
GAIN = 0.5


def reservoir_of(step):
    @esnrun.plugin.reservoir
    def mine(units):
        return step

    return PluginReservoir(*discovery.program_plugins(), {}, 3, 1, 0, RandomStreams(0))


def test_a_step_may_change_its_arguments_and_return_a_view_of_them():
    def step(x, u):
        u[0] *= 0.5
        x[0] = 0.3 * x[0] + u[0]
        return x[::-1]

    x = np.zeros(3)
    expected = [x := step(x.copy(), u.copy()) for u in INPUTS]
    reservoir = reservoir_of(step)
    state = reservoir.zero_state()
    actual = Network.untrained(reservoir, ("states",)).drive(make_signal(INPUTS), state)
    assert not isinstance(reservoir.compiled, str)
    np.testing.assert_allclose(actual, expected, atol=1e-15)
    assert state[-1] == INPUTS[-1, 0]


def test_a_global_that_changes_is_not_kept_in_the_compiled_step(monkeypatch):
    def step(x, u):
        x[0] = GAIN * u[0]
        return x

    for gain in (0.5, 2.0):
        monkeypatch.setitem(globals(), "GAIN", gain)
        reservoir = reservoir_of(step)
        actual = Network.untrained(reservoir, ("states",)).drive(make_signal(INPUTS), reservoir.zero_state())
        assert not isinstance(reservoir.compiled, str)
        np.testing.assert_array_equal(actual[:, :1], gain * INPUTS)


def test_a_step_that_numba_computes_differently_runs_as_plain_python():
    base = 10

    def overflows(x, u):
        x[0] = base**20 / 1e20
        return x

    def draws(x, u):
        x[0] = np.random.random()
        return x

    assert compile_step(overflows, 3, 1, "") == compile_step(draws, 3, 1, "") == "it gives other numbers when compiled"


def test_checking_a_step_leaves_its_generator_alone():
    rng = np.random.default_rng(1)

    def step(x, u):
        x[0] = rng.random()
        return x

    assert not isinstance(compile_step(step, 3, 1, ""), str)
    assert rng.random() == np.random.default_rng(1).random()


def test_an_unchanged_step_and_its_loop_are_loaded_from_disk(monkeypatch):
    text = "from esnrun import plugin\n@plugin.reservoir\ndef mine(units):\n    return lambda x, u: x[::-1]\n"
    for comment in ("", "# This moves every line.\n"):
        monkeypatch.setattr(stepping, "_compiled", {})
        ((*_, (plugin,)),) = discovery.load_plugin_files([write(comment + text, "mine.py")])
        reservoir = PluginReservoir(plugin, {}, 3, 1, 0, RandomStreams(0))
        Network.untrained(reservoir).drive(make_signal(INPUTS), reservoir.zero_state())
    (compiled,) = stepping._compiled.values()
    assert all(function.stats.cache_hits and not function.stats.cache_misses for function in compiled)


def double(x):
    return 2 * x


@pytest.mark.parametrize("missing", ["module", "method"])
def test_numbas_public_cache_stands_in_for_its_private_classes(monkeypatch, missing):
    if missing == "module":
        monkeypatch.setitem(sys.modules, "numba.core.caching", None)
    else:
        monkeypatch.setattr("numba.core.caching.FunctionCache", lambda function: object())
    njit(cache=True)(double)(1)
    compiled = cache.cached_njit(double)
    assert compiled(2) == 4
    assert compiled.stats.cache_hits


def test_a_network_of_format_2_opens_with_its_plugin():
    table = pd.read_csv(FIXTURES / "rotor.csv")
    network = esnrun.load(FIXTURES / "rotor.npz", plugins=FIXTURES / "rotor.py")
    np.testing.assert_allclose(network.predict(table.y.to_numpy())[:, 0], table.prediction, atol=1e-9)
