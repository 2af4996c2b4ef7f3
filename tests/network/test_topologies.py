import numpy as np
import pytest
from scipy import sparse

from esnrun.config.load import load_config
from esnrun.errors import SettingError
from esnrun.network import spectrum
from esnrun.network.draw import draw_reservoir
from esnrun.network.topologies import TOPOLOGIES
from esnrun.streams import RandomStreams

DRAWN = [name for name in TOPOLOGIES if name not in ("file", "none")]
WITH_LOOPS = [name for name in DRAWN if name != "delay_line"]


def draw(topology="random", seed=0, inputs=1, **settings):
    return draw_reservoir(TOPOLOGIES[topology](**settings), inputs, 1, RandomStreams(seed))


def w_of(*args, **settings):
    return draw(*args, **settings)[0].w.toarray()


def radius(w):
    return np.abs(np.linalg.eigvals(w)).max()


@pytest.mark.parametrize("topology", WITH_LOOPS)
def test_scaling_by_spectral_radius(topology):
    assert radius(w_of(topology, units=12, spectral_radius=0.7)) == pytest.approx(0.7, abs=1e-9)


@pytest.mark.parametrize("topology", DRAWN)
def test_scaling_by_singular_value(topology):
    assert np.linalg.norm(w_of(topology, units=40, singular_value=0.5), 2) == pytest.approx(0.5, abs=1e-12)


@pytest.mark.parametrize("topology", WITH_LOOPS)
def test_scaling_by_the_leaky_radius(topology):
    w = w_of(topology, units=12, leak_rate=0.3, leaky_radius=0.95)
    assert radius(0.7 * np.eye(12) + 0.3 * w) == pytest.approx(0.95, abs=1e-9)


@pytest.mark.parametrize("units, links", [(200, {"density": 0.05}), (100, {"links": 2}), (70, {"density": 1})])
def test_the_iterated_radius_never_picks_a_lesser_eigenvalue(units, links):
    for seed in range(100 if units == 200 else 25):
        assert radius(w_of(seed=seed, units=units, **links)) == pytest.approx(0.9, abs=1e-9)


@pytest.mark.parametrize("links", [1, 10])
def test_the_radius_of_a_large_reservoir(links):
    assert radius(w_of(units=700, links=links)) == pytest.approx(0.9, abs=1e-9)


def test_the_singular_value_of_a_very_large_ring():
    assert spectrum.largest_singular_value(draw("cycle", units=2500, weight=0.5)[0].w) == pytest.approx(0.5)


def test_a_draw_without_loops_is_redrawn_and_noted():
    actual = [draw(seed=seed, units=10, density=0.05) for seed in range(100)]
    assert all(radius(reservoir.w.toarray()) == pytest.approx(0.9) for reservoir, _ in actual)
    assert 35 < sum("redrawn" in " ".join(notes) for _, notes in actual) < 75


def test_chains_have_their_shapes():
    line = np.eye(6, k=-1)
    np.testing.assert_array_equal(w_of("cycle", units=6, weight=0.5), 0.5 * (line + np.eye(6, k=5)))
    np.testing.assert_array_equal(w_of("delay_line", units=6), 0.9 * line)
    np.testing.assert_array_equal(w_of("delay_line_feedback", units=6, weight=1, back_ratio=0.2), line + 0.2 * line.T)
    jumps = w_of("cycle_jumps", units=6, weight=1, jump=2) - line - np.eye(6, k=5)
    assert {*map(tuple, np.argwhere(jumps == 0.5))} == {(0, 2), (2, 0), (2, 4), (4, 2), (4, 0), (0, 4)}


def test_an_orthogonal_matrix_is_orthogonal():
    w = w_of("orthogonal", units=30, weight=1)
    np.testing.assert_allclose(w @ w.T, np.eye(30), atol=1e-12)


def test_fan_out_and_density_are_exact():
    assert (np.count_nonzero(w_of(units=300), axis=0) == 10).all()
    assert np.count_nonzero(w_of(units=50, density=0.3)) == 750


def test_distributions():
    def weights(name):
        return draw(units=300, weight=0.2, distribution=name)[0].w.data

    assert set(weights("two_valued")) == {-0.2, 0.2}
    assert 0.199 < np.abs(weights("uniform")).max() <= 0.2
    assert weights("normal").std() == pytest.approx(0.2, rel=0.05)


def test_each_input_and_the_bias_have_their_own_scaling():
    reservoir, _ = draw(inputs=2, input_scaling=[0.1, 2], bias_scaling=0.3, input_distribution="constant")
    assert (reservoir.w_in == [0.1, 2]).all() and (reservoir.bias == 0.3).all()


def test_leak_rates_by_group():
    np.testing.assert_array_equal(draw(units=6, leak_rate=[0.1, 0.5, 1])[0].gain, [0.1, 0.1, 0.5, 0.5, 1, 1])


def test_topologies_share_their_other_draws():
    first, second = draw()[0], draw("cycle", inputs=2)[0]
    np.testing.assert_array_equal(first.w_in[:, 0], second.w_in[:, 0])
    np.testing.assert_array_equal(first.w_back, second.w_back)


@pytest.mark.parametrize("decay, warned", [(0.4, True), (0.5, False), (0.6, False)])
def test_xues_condition(decay, warned):
    assert any("echo state" in note for note in draw("cycle", weight=0.5, decay=decay)[1]) == warned


def test_a_matrix_from_a_file(tmp_path):
    matrix = np.random.default_rng(0).normal(size=(5, 5))
    np.save(tmp_path / "w.npy", matrix)

    def reservoir(**scaling):
        config = {"data": {"source": "mso"}, "reservoir": {"topology": "file", "path": tmp_path / "w.npy", **scaling}}
        return draw_reservoir(load_config(config).configurations[0].experiment.reservoir, 1, 0, RandomStreams(0))[0]

    np.testing.assert_array_equal(reservoir().w.toarray(), matrix)
    np.testing.assert_allclose(reservoir(spectral_radius=0.5).w.toarray(), matrix * 0.5 / radius(matrix))
    np.save(tmp_path / "w.npy", np.tril(matrix, -1))
    with pytest.raises(SettingError, match="no loop"):
        reservoir(spectral_radius=0.5)


@pytest.mark.parametrize("size", [1, 5, 10, 33])
def test_radii_by_squaring_match_eigenvalues(size):
    matrices = np.random.default_rng(size).normal(size=(19, size, size))
    np.testing.assert_allclose(spectrum.fast_spectral_radii(matrices), [radius(m) for m in matrices], rtol=1e-10)


def test_radii_of_nilpotent_and_broken_matrices():
    stack = np.array([np.eye(3, k=1), np.eye(3) / 2])
    np.testing.assert_allclose(spectrum.fast_spectral_radii(stack), [0, 0.5])
    stack[0, 0, 0] = np.nan
    np.testing.assert_allclose(spectrum.fast_spectral_radii(stack), [np.inf, 0.5])


def test_a_ring_defeats_the_iteration_and_still_gets_its_radius():
    ring = sparse.csr_array(np.roll(np.eye(80), 1, 0) + 0.001 * np.roll(np.eye(80), 2, 0))
    assert spectrum.spectral_radius(ring) == pytest.approx(1.001, abs=1e-12)


def test_links_are_ten_unless_given():
    assert [np.count_nonzero(w_of(units=30, **given)) for given in ({}, {"links": 3})] == [300, 90]


def test_large_entries_that_cancel_keep_their_radius():
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(2, 2)))[0]
    matrices = np.array([turn @ [[0.9, 1e5], [0, 0.1]] @ turn.T])
    assert spectrum.fast_spectral_radii(matrices) == pytest.approx(radius(matrices[0]), abs=1e-5)


def test_the_shortest_line_with_feedback_gets_its_radius():
    assert radius(w_of(topology="delay_line_feedback", units=2, spectral_radius=0.7)) == pytest.approx(0.7)
