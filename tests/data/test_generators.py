import os

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from esnrun.data.generators.channel import Channel
from esnrun.data.generators.henon import Henon
from esnrun.data.generators.lorenz import Lorenz
from esnrun.data.generators.mackey_glass import MackeyGlass
from esnrun.data.generators.mso import Mso
from esnrun.data.generators.narma import Narma
from esnrun.data.generators.rossler import Rossler
from esnrun.data.generators.uniform import Uniform
from esnrun.data.recorded import JapaneseVowels, Laser, Traffic
from esnrun.data.series import TargetKind
from esnrun.errors import SettingError


def values(source, length, seed=0):
    return source.load(length, np.random.default_rng(seed)).values


def test_mso():
    n = np.arange(1, 6)
    np.testing.assert_allclose(values(Mso(), 5)[:, 0], np.sin(0.2 * n) + np.sin(0.311 * n))


def test_narma_known_answer():
    b = np.zeros(13)
    assert Narma().respond(0.01 * np.arange(1, 14), b, 10) == 13
    np.testing.assert_allclose(b[10:], [0.1015, 0.13426511, 0.14726229], atol=5e-9)


def test_a_narma_series_that_blows_up_is_redrawn_recorded_and_still_obeys_its_equation():
    series = Narma().load(1_000_000, np.random.default_rng(0))
    s, b = series.values.T
    recent = np.convolve(b, np.ones(10), "valid")[:-1]
    np.testing.assert_allclose(b[10:], 0.3 * b[9:-1] + 0.05 * b[9:-1] * recent + 1.5 * s[:-10] * s[9:-1] + 0.1)
    assert "redrawn" in series.notes[0] and b.max() < 2
    np.testing.assert_array_equal(series.values, values(Narma(), 1_000_000))


def test_narma_constants_that_always_blow_up():
    with pytest.raises(SettingError, match=r"data.constants: NARMA-30 blew up.*0\.04"):
        values(Narma(order=30, constants=(0.3, 0.05, 1.5, 0.1)), 2000)
    assert values(Narma(order=30), 5000)[:, 1].max() < 1


def test_mackey_glass_matches_its_difference_equation():
    y = list(np.linspace(0.8, 1.2, 171))
    found = MackeyGlass().integrate(np.array(y), 200)
    for _ in range(2000):
        y.append(y[-1] + 0.1 * (0.2 * y[-171] / (1 + y[-171] ** 10) - 0.1 * y[-1]))
    np.testing.assert_allclose(found, y[170:-1:10], atol=1e-12)


def test_mackey_glass_agrees_between_step_sizes():
    coarse, fine = (MackeyGlass(step=h).integrate(np.full(round(17 / h) + 1, 1.2), 100) for h in (0.1, 0.05))
    assert 0 < np.abs(coarse - fine).max() < 0.01


def test_mackey_glass_sequences_are_fresh_and_on_the_attractor():
    first, second = values(MackeyGlass(), 2000), values(MackeyGlass(), 2000, seed=1)
    assert np.abs(first - second).max() > 0.1
    assert 0.4 < first.min() < 0.46 and 1.29 < first.max() < 1.33


def test_lorenz_matches_an_adaptive_solver():
    found = values(Lorenz(), 51)

    def slope(_, p):
        return [10 * (p[1] - p[0]), p[0] * (28 - p[2]) - p[1], p[0] * p[1] - 8 / 3 * p[2]]

    np.testing.assert_allclose(
        found[-1], solve_ivp(slope, (0, 1), found[0], rtol=1e-11, atol=1e-11).y[:, -1], atol=1e-4
    )


def test_transforms():
    raw = values(Mso(), 300)
    np.testing.assert_allclose(values(Mso(transform="tanh_shift"), 300), np.tanh(raw - 1))
    np.testing.assert_allclose(values(Mso(transform="minmax"), 300), (raw - raw.min()) / np.ptp(raw))


def test_laser():
    series = Laser().load()
    assert len(series) == 10_093 and series.values[:5, 0].tolist() == [86, 141, 95, 41, 22]
    assert len(Laser(length=1000).load()) == 1000


def test_japanese_vowels():
    series = JapaneseVowels().load(TargetKind(classes=True, per_sequence=True))
    assert (len(series.starts), np.sum(series.test_starts > series.starts)) == (640, 270)
    assert (len(series.classes), len(series.inputs)) == (9, 12)


@pytest.mark.skipif("ESNRUN_DATA" not in os.environ, reason="ESNRUN_DATA is not set")
def test_traffic():
    series = Traffic().load()
    assert (len(series), series.values[0, 0]) == (14_772, 3562279127)


def test_henon_obeys_its_map():
    y = values(Henon(), 500)[:, 0]
    np.testing.assert_allclose(y[2:], 1 - 1.4 * y[1:-1] ** 2 + 0.3 * y[:-2], atol=1e-14)
    assert y.std() == pytest.approx(0.72, abs=0.05)


@pytest.mark.parametrize(
    ("source", "velocity", "tolerance"),
    [
        (Rossler(), lambda x, y, z: [-y - z, x + 0.2 * y, 0.2 + z * (x - 5.7)], 1e-5),
        (Lorenz(solver="taylor"), lambda x, y, z: [10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z], 1e-9),
    ],
)
def test_a_flow_follows_its_equations(source, velocity, tolerance):
    found, times = values(source, 50), source.step * np.arange(50)
    wanted = solve_ivp(lambda _, p: velocity(*p), (0, times[-1]), found[0], "DOP853", times, rtol=1e-13, atol=1e-13)
    np.testing.assert_allclose(found, wanted.y.T, atol=tolerance)


def test_the_channel_distorts_its_symbols_and_adds_noise_at_the_given_ratio():
    def error(snr):
        u, late = values(Channel(snr=snr), 20_000).T
        d, n = np.roll(late, -3), np.arange(10, 19_990)  # a row's target is three symbols old
        taps = [0.08, -0.12, 1, 0.18, -0.1, 0.091, -0.05, 0.04, 0.03, 0.01]
        q = sum(tap * d[n + 2 - at] for at, tap in enumerate(taps))
        clean = q + 0.036 * q**2 - 0.011 * q**3
        return (u[n] - clean).var() / clean.var()

    assert error(300) < 1e-25 and error(20) == pytest.approx(0.01, rel=0.05)


def test_uniform_noise_has_its_own_past_as_targets():
    u, now, old = values(Uniform(input_range=0.5, delays=(0, 7)), 1000).T
    assert (now[1:] == u[:-1]).all() and (old[8:] == u[:-8]).all() and 0.49 < np.abs(u).max() < 0.5


@pytest.mark.parametrize("source", [Mso, Henon, Lorenz, MackeyGlass])
def test_observation_noise_leaves_the_series_beneath_it_alone(source):
    noisy, clean = np.hsplit(values(source(observation_noise=0.1), 3000), 2)
    assert (clean == values(source(), 3000)).all() and (noisy - clean).std() == pytest.approx(0.1, rel=0.05)
