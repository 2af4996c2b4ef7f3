"""Metrics of a closed loop's free run: its accuracy on fresh data, its recovery from noise, and its long-term drift."""

import numpy as np

from esnrun.data.source import Generated
from esnrun.experiment import TrialOutcome
from esnrun.metrics.errors import mse
from esnrun.network.signals import free_running, make_signal, slice_signal
from esnrun.tasks.dataset import Predictions
from esnrun.tasks.generate import ClosedLoopDataset

_NRMSE84_SEQUENCES = 50
_NRMSE84_WARMUP = 1000
_NRMSE84_HORIZON = 84

DRIFT_STEPS = 1_000_000
_DRIFT_BLOCK_STEPS = 10_000  # the run is made in blocks, and the amplitude is measured on the last


def _closed_loop_dataset(outcome: TrialOutcome) -> ClosedLoopDataset:
    """Return the trial's dataset, narrowed to the closed-loop type that these metrics require."""
    assert isinstance(outcome.dataset, ClosedLoopDataset)
    return outcome.dataset


def perturbed_mse(outcome: TrialOutcome) -> float:
    """The MSE in the second half of a test whose first steps got `task.output_noise`."""
    predictions = _closed_loop_dataset(outcome).predict_perturbed(outcome.members, outcome.streams)
    half = len(predictions.outputs) // 2
    return mse(Predictions(*(array[half:] for array in predictions))).mean()


def nrmse84(outcome: TrialOutcome) -> float:
    """The NRMSE of the 84th free-running step, over 50 fresh sequences with 1,000 teacher-forced steps each.

    Jaeger (2001); Xue, Li and Li (2017), eq. 12. The trial is marked as diverged if any of these free runs diverges.
    """
    source = outcome.experiment.data
    assert isinstance(source, Generated)
    dataset = _closed_loop_dataset(outcome)
    encoding = dataset.encoding
    rng = outcome.streams("nrmse84")
    inputs = []
    teachers = []
    targets = []
    for _ in range(_NRMSE84_SEQUENCES):
        series = source.load(_NRMSE84_WARMUP + _NRMSE84_HORIZON, rng, encoding.transform)
        values = series.select(dataset.channels)
        inputs.append(encoding.encode(series.select(encoding.inputs.names), series.starts)[:-1])
        teachers.append(encoding.encode_teacher(values[:_NRMSE84_WARMUP], series.starts))
        targets.append(values)

    # The network runs all sequences at once, and takes and returns steps × channels × sequences.
    stacked_inputs = np.stack(inputs, axis=2)
    stacked_teachers = np.stack(teachers, axis=2)
    member_runs = [member.network.run_sequences(stacked_inputs, stacked_teachers) for member in outcome.members]
    runs = np.mean(member_runs, axis=0).transpose(2, 0, 1)
    decoded_runs = [
        encoding.decode(run, values[_NRMSE84_WARMUP - 1 :], teacher_forced_rows=1)
        for run, values in zip(runs, targets, strict=True)
    ]
    outputs = np.array(decoded_runs)
    outcome.diverged |= dataset.out_of_range(outputs)
    last_errors = outputs[:, -1] - np.array(targets)[:, -1]
    return np.sqrt(np.square(last_errors).mean(axis=0) / np.var(targets, axis=(0, 1))).mean()


def amplitude_drift(outcome: TrialOutcome) -> float:
    """The relative gap between the output's and the target's standard deviation after a million free-running steps."""
    dataset = _closed_loop_dataset(outcome)
    last_segment = dataset.split.test_segments[-1]
    test_signal = slice_signal(dataset.signal, last_segment.rows.start, last_segment.rows.stop)
    constant_inputs = np.repeat(dataset.signal.inputs[:1], _DRIFT_BLOCK_STEPS, axis=0)
    unused_teacher = np.zeros((_DRIFT_BLOCK_STEPS, dataset.feedback))
    block_signal = free_running(make_signal(constant_inputs, unused_teacher), 0)
    last_blocks = []
    for member in outcome.members:
        state = dataset.initial_state(member, last_segment)
        member.network.run(test_signal, state)
        for _ in range(DRIFT_STEPS // _DRIFT_BLOCK_STEPS):
            outputs = member.network.run(block_signal, state)
        last_blocks.append(outputs)
    amplitude = np.mean(last_blocks, axis=0).std(axis=0)
    target_amplitude = dataset.targets.encoded[dataset.split.training | dataset.split.testing].std(axis=0)
    return np.abs(amplitude / target_amplitude - 1).max()
