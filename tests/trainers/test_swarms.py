import numpy as np
import pytest
import reference

from esnrun.metrics import METRICS
from esnrun.optimizers.objective import NoFiniteCostError
from esnrun.optimizers.swarm import Swarm
from esnrun.trainers.psoesn import Psoesn
from esnrun.trainers.readout_cost import penalty
from esnrun.trainers.training_set import Fold
from esnrun.trainers.tuned_reservoir import PsoReservoir
from esnrun.trainers.weight_variants import ReservoirVariants


def swarm_of(bound=np.inf):
    rng = np.random.default_rng(0)
    return Swarm(rng.uniform(-1, 1, (20, 3)), 0.729, 1.494, rng, -bound, bound)


def test_a_swarm_finds_a_minimum_and_its_best_evaluates_to_its_cost():
    swarm = swarm_of()
    for _ in range(200):
        swarm.record_costs(np.square(swarm.positions - 3).sum(axis=1))
        swarm.move()
    np.testing.assert_allclose(swarm.best_positions[swarm.best_particle], 3, atol=1e-4)
    np.testing.assert_array_equal(np.square(swarm.best_positions - 3).sum(axis=1), swarm.best_costs)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_particles_keep_to_their_bounds_and_never_choose_a_cost_that_is_not_finite(bad):
    swarm = swarm_of(bound=1)
    for _ in range(50):
        assert np.abs(swarm.positions).max() <= 1
        swarm.record_costs(np.where(swarm.positions[:, 0] > 0, bad, -swarm.positions.sum(axis=1)))
        swarm.move()
    np.testing.assert_allclose(swarm.best_positions[swarm.best_particle], [0, 1, 1], atol=0.02)


@pytest.mark.parametrize("trainer", [PsoReservoir(steps=1), Psoesn(steps=1, start="box")], ids=["W", "W_out"])
def test_a_swarm_without_a_finite_cost_fails_clearly(trainer):
    rng = np.random.default_rng(0)
    network = reference.contracting(rng, feedback=1)
    training_set = reference.lesson(network, np.ones((50, 1)), np.full((50, 1), np.nan), teacher=np.ones((50, 1)))
    with pytest.raises(NoFiniteCostError, match="finite cost"):
        trainer.fit(training_set)


def test_the_staged_penalty():
    np.testing.assert_allclose(penalty(np.array([-1, 0.5, 1, 2, 10, 11])), [0, 0.5, 1, 40, 1000, 30 * 11**3])


@pytest.mark.parametrize("trial", range(3))
def test_psoesn_is_accurate_and_stable_and_returns_what_it_reports(trial):
    outcome = reference.perform("mso_psoesn", trial)
    fit = outcome.members[0].fit
    reservoir, w_out = fit.network.reservoir, fit.network.readout.w_out
    loop = (1 - reservoir.decay * reservoir.gain) * np.eye(10) + reservoir.gain * (
        reservoir.w + reservoir.w_back @ w_out
    )
    radius = np.abs(np.linalg.eigvals(loop)).max()
    assert radius < 1 and METRICS["test_mse"](outcome) < 5e-4
    assert METRICS["esr"](outcome) == pytest.approx(radius, abs=1e-10) == fit.history["esr"][-1]
    assert METRICS["train_mse"](outcome) == pytest.approx(fit.history["mse"][-1], rel=1e-5)


def test_psoesn_follows_the_papers_equations_step_by_step():
    """The best fit is an unstable loop, so where the swarm ends depends on how fast the penalty grows."""
    rng = np.random.default_rng(0)
    network = reference.contracting(rng, 3, 0, 1, density=1, features=("states",))
    nothing, teacher = np.empty((60, 0)), rng.normal(0, 0.3, (60, 1))
    z, reservoir = reference.drive(network, nothing, teacher), network.reservoir
    targets = z @ (4 * reservoir.w_back)
    training_set = reference.lesson(network, nothing, targets, teacher=teacher)
    fit = Psoesn(start="box", particles=6, steps=25, margin=0).fit(training_set)

    def measured(w_out):
        loop = 0.2 * np.eye(3) + 0.8 * (reservoir.w.toarray() + reservoir.w_back @ w_out[None])
        return np.mean((z @ w_out - targets[:, 0]) ** 2), max(abs(np.linalg.eigvals(loop)))

    def cost(w_out, step):
        mse, esr = measured(w_out)
        return mse + max(step, 1) ** 1.5 * penalty(np.array(esr - 1))

    rng = training_set.streams("swarm")
    positions = rng.uniform(-1, 1, (6, 3))
    bests, velocities, visited = positions.copy(), np.zeros((6, 3)), []
    for step in range(26):
        visited += map(measured, positions)
        bests = np.array([min(pair, key=lambda w: cost(w, step)) for pair in zip(bests, positions, strict=True)])
        leader, (own, social) = min(bests, key=lambda w: cost(w, step)), rng.uniform(0, 2.05, (2, 6, 3))
        velocities = 0.729 * (velocities + own * (bests - positions) + social * (leader - positions))
        positions = positions + velocities
    assert fit.history["mse"][-1] == pytest.approx(min(mse for mse, esr in visited if esr <= 1), rel=1e-7)


def test_psoesn_says_when_no_particle_is_stable():
    config = {
        "data": {"source": "mso"},
        "task": {"kind": "generate"},
        "reservoir": {"units": 10, "spectral_radius": 30},
        "trainer": {"method": "psoesn", "steps": 3, "start": "box", "spread": 0.01},
    }
    outcome = reference.perform(config)
    assert METRICS["esr"](outcome) > 1 and any("No particle" in note for note in outcome.notes)


@pytest.fixture
def case():
    rng = np.random.default_rng(0)
    network = reference.contracting(rng, 21, 2, 1, features=("constant", "inputs", "states", "squares"))
    inputs, teacher = rng.normal(size=(700, 2)), rng.normal(size=(700, 1))
    return network, inputs, teacher, np.roll(inputs[:, :1], 3), (np.arange(700) >= 20) * 1.0


@pytest.mark.parametrize("folds", [(), (Fold.window(700, 600, 700),)])
def test_a_batch_of_variants_equals_separate_fits(case, folds):
    network, inputs, teacher, targets, weights = case
    variants = ReservoirVariants(
        reference.lesson(network, inputs, targets, weights, teacher, folds=folds), np.array([3, 50, 7]), 0.01
    )
    positions = np.random.default_rng(1).uniform(-1, 1, (11, 3))
    fitted, scored = (slice(20, 600), slice(600, 700)) if folds else (slice(20, 700),) * 2
    for position, error in zip(positions, variants.errors(positions), strict=True):
        z = reference.drive(variants.network_at(position), inputs, teacher)
        outputs = z[scored] @ reference.ridge(z[fitted], targets[fitted], 0.01).T
        assert error == pytest.approx(np.mean((outputs - targets[scored]) ** 2), rel=1e-9)


def test_pso_reservoir_changes_m_weights_and_returns_the_error_it_reports(case):
    network, inputs, teacher, targets, weights = case
    training_set = reference.lesson(network, inputs, targets, weights, teacher)
    fit = PsoReservoir(weights=6, steps=15, ridge=0.01).fit(training_set)
    outputs = reference.drive(fit.network, inputs, teacher) @ fit.network.readout.w_out.T
    assert (fit.network.reservoir.w != network.reservoir.w).nnz == 6
    assert np.mean((outputs - targets)[20:] ** 2) == pytest.approx(fit.history["mse"][-1], rel=1e-9)
    assert (np.diff(fit.history["mse"]) <= 0).all() and fit.history["mse"][-1] < 0.95 * fit.history["mse"][0]
