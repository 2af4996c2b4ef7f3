import os

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from esnrun.data.lorenz import Lorenz
from esnrun.data.mackey_glass import MackeyGlass
from esnrun.data.mso import Mso
from esnrun.data.narma import Narma
from esnrun.data.series import Aim
from esnrun.data.sets import JapaneseVowels, Laser, Traffic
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
    series = JapaneseVowels().load(Aim(classes=True, per_sequence=True))
    assert (len(series.starts), np.sum(series.test_starts > series.starts)) == (640, 270)
    assert (len(series.classes), len(series.inputs)) == (9, 12)


@pytest.mark.skipif("ESNRUN_DATA" not in os.environ, reason="ESNRUN_DATA is not set")
def test_traffic():
    series = Traffic().load()
    assert (len(series), series.values[0, 0]) == (14_772, 3562279127)
