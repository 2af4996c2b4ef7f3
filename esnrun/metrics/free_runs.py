"""How well, and how long, a generator holds its course."""

import numpy as np

from esnrun.data.source import Generated
from esnrun.experiment import TrialOutcome
from esnrun.metrics.errors import mse
from esnrun.network.signals import free_running, make_signal, slice_signal
from esnrun.tasks.dataset import Predictions
from esnrun.tasks.generate import ClosedLoopDataset


def _loop(outcome: TrialOutcome) -> ClosedLoopDataset:
    assert isinstance(outcome.dataset, ClosedLoopDataset)
    return outcome.dataset


def perturbed(outcome: TrialOutcome) -> Predictions:
    return _loop(outcome).perturbed(outcome.members, outcome.streams("output_noise"))


def perturbed_mse(outcome: TrialOutcome) -> float:
    """The MSE in the second half of a test whose first steps got `task.output_noise`."""
    scored = perturbed(outcome)
    return mse(Predictions(*(array[len(array) // 2 :] for array in scored))).mean()


def nrmse84(outcome: TrialOutcome) -> float:
    """The NRMSE of the 84th free step, over 50 fresh sequences with 1,000 forced steps each.

    Jaeger (2001); Xue, Li and Li (2017), eq. 12.
    """
    sequences, forced, free = 50, 1000, 84
    source, loop, rng = outcome.experiment.data, _loop(outcome), outcome.streams("nrmse84")
    assert isinstance(source, Generated)
    encoding, inputs, truth = loop.encoding, [], []
    for _ in range(sequences):
        series = source.load(forced + free, rng, encoding.transform)
        inputs.append(encoding.encode(series.select(encoding.inputs.names), series.starts)[:-1])
        truth.append(series.select(loop.channels))
    teacher = np.stack([encoding.teacher(values[:forced], series.starts) for values in truth], axis=2)
    runs = [member.network.run_sequences(np.stack(inputs, axis=2), teacher) for member in outcome.members]
    found = zip(np.mean(runs, axis=0).transpose(2, 0, 1), truth, strict=True)
    outputs = np.array([encoding.decode(run, values[forced - 1 :], 1) for run, values in found])
    outcome.diverged |= loop.out_of_range(outputs)
    errors = outputs[:, -1] - np.array(truth)[:, -1]
    return np.sqrt(np.square(errors).mean(axis=0) / np.var(truth, axis=(0, 1))).mean()


def amplitude_drift(outcome: TrialOutcome) -> float:
    """How far the output's standard deviation is from the target's after a million free steps, as a share."""
    loop, chunk = _loop(outcome), 10_000
    steady = free_running(
        make_signal(np.repeat(loop.signal.inputs[:1], chunk, axis=0), np.zeros((chunk, loop.feedback))), 0
    )
    runs, last = [], loop.split.test_segments[-1]
    for member in outcome.members:
        state = loop.initial_state(member, last)
        member.network.run(slice_signal(loop.signal, last.rows.start, last.rows.stop), state)
        for _ in range(1_000_000 // chunk):
            outputs = member.network.run(steady, state)
        runs.append(outputs)
    wanted = loop.targets.encoded[loop.split.training | loop.split.testing].std(axis=0)
    return np.abs(np.mean(runs, axis=0).std(axis=0) / wanted - 1).max()
