import numpy as np
import pytest
import reference

from esnrun.linalg.whitening import whitening_basis
from esnrun.metrics import METRICS
from esnrun.trainers.accumulate import accumulate_qr
from esnrun.trainers.windows import FreeRunWindows

SONG = {
    "data": {"source": "mso"},
    "task": {"kind": "generate", "washout": 100, "train": 400, "warmup": 100, "test": 1000, "scale": "none"},
    "reservoir": {
        "units": 10,
        "density": 0.8,
        "spectral_radius": 0.02,
        "decay": 0.02,
        "gain": 12,
        "bias_scaling": 0,
        "feedback_scaling": 0.5,
    },
    "readout": {"features": "states"},
}


def plain_and_refined(config, trial=0, **settings):
    """Return the outcomes of least squares and of its refinement, on the same reservoir."""
    trainers = {"method": "pinv"}, {"method": "free_run", **settings}
    return [reference.perform(config | {"trainer": trainer}, trial) for trainer in trainers]


def window_error(outcome, length, starts=20):
    member = outcome.members[0]
    return FreeRunWindows(member.training_set, np.ones(len(member.training_set), bool), length, starts).mse(
        member.network
    )


def test_the_error_of_windows_is_that_of_free_runs_from_teacher_forced_states():
    member = reference.perform(SONG | {"trainer": {"method": "pinv"}}).members[0]
    training_set, errors = member.training_set, []
    for first in (100, 245, 390):
        outputs = reference.generate(
            member.network, training_set.signal.inputs[: first + 10], training_set.signal.teacher[: first + 1]
        )
        errors.append(outputs[-10:] - training_set.targets[first : first + 10])
    assert FreeRunWindows(training_set, np.arange(len(training_set)) < 400, 10, 3).mse(member.network) == pytest.approx(
        np.square(errors).mean(), rel=1e-6
    )


def test_a_step_along_any_whitened_axis_doubles_the_training_error():
    training_set = reference.perform(SONG | {"trainer": {"method": "pinv"}}).members[0].training_set
    centre, axes = whitening_basis(accumulate_qr(training_set), training_set.width)

    def error(w_out):
        return np.square(training_set.outputs(training_set.network.with_w_out(w_out)) - training_set.targets)[
            100:
        ].sum()

    np.testing.assert_allclose([error(centre + axis) for axis in axes], [2 * error(centre)] * 10, rtol=1e-6)


@pytest.mark.parametrize("trial", [1, 4])
def test_free_run_holds_two_sines_that_least_squares_loses(trial):
    plain, refined = plain_and_refined(SONG, trial)
    assert METRICS["test_mse"](refined) < 0.0034 < METRICS["test_mse"](plain) / 5
    history = refined.members[0].fit.history
    assert list(history["step"]) == [1, 2, 3, 4, 5, 6, 7]
    assert history["mse"][-1] == pytest.approx(window_error(refined, 200))


def test_windows_of_one_step_leave_least_squares_as_it_is():
    plain, refined = plain_and_refined(SONG, windows=1, starts=300)
    np.testing.assert_allclose(refined.train.outputs, plain.train.outputs, atol=1e-6)


@pytest.mark.parametrize("trial", range(4))
def test_a_stage_that_misleads_does_not_leave_it_worse_than_least_squares(trial):
    """Two windows of two steps are fitted exactly, by a readout that suits nothing else."""
    plain, refined = plain_and_refined(SONG, trial, windows=[2, 40], starts=2, steps=5)
    assert window_error(refined, 40, 2) <= window_error(plain, 40, 2)


def test_free_run_serves_several_outputs():
    config = {
        "data": {"source": "lorenz"},
        "task": {"kind": "generate", "train": 600, "test": 50},
        "reservoir": {"units": 8, "spectral_radius": 0.4, "feedback_scaling": 0.2},
    }
    plain, refined = plain_and_refined(config, windows=[3, 10, 20], steps=10)
    assert refined.members[0].network.readout.w_out.shape == (3, 9)
    assert window_error(refined, 20) < window_error(plain, 20) / 3


def test_free_run_serves_a_generator_with_inputs_and_a_tanh_readout():
    config = {
        "data": {"source": "narma", "inputs": "s"},
        "task": {"kind": "generate", "train": 300, "test": 50, "scale": "minmax"},
        "reservoir": {"units": 10, "feedback_scaling": 0.2},
        "readout": {"activation": "tanh"},
    }
    plain, refined = plain_and_refined(config, windows=[10, 1000], steps=10)  # the last is cut to the training rows
    assert window_error(refined, 1000) < 0.97 * window_error(plain, 1000)
