"""Notes on a trial that looks wrong, with advice on what to change.

Tuning advice is a note's last sentence, starts with "Try", and names the config key in backticks. The report leaves
that sentence out for a model that reproduces a paper.
"""

import numpy as np

from esnrun.experiment import TrialOutcome
from esnrun.metrics.classification import class_counts
from esnrun.metrics.errors import nrmse, rmse, safe_scale
from esnrun.tasks.dataset import Predictions, outside_range
from esnrun.tasks.split.roles import select_rows
from esnrun.text import quote_names

_JUDGED_FREE_STEPS = 100  # only the start of a free run is compared, since any must lose a chaotic series in the end
_CLEARLY_WORSE = 1.05  # times a baseline's RMSE
_UNEVEN_RATIO = 3  # between the worst and the best target's NRMSE
_NEGLIGIBLE_NRMSE = 0.1
_LARGE_INPUT = 10  # unscaled values beyond ± this saturate the units
_INSPECTED_STEPS = 1000  # the last training steps, in which large values are looked for
_TREND_MARGIN = 0.05  # of the training range's width
_TREND_SHARE = 0.1  # of the test rows, which a trend takes beyond that margin

_LAST_VALUE = "repeating the last value"
_TRAINING_MEAN = "the training mean"


def advice_notes(outcome: TrialOutcome) -> list[str]:
    """Return notes on whatever looks wrong with a finished trial, such as saturated units or a poor prediction."""
    if outcome.experiment.task.traits.classes:
        notes = [_saturation_note(outcome), _missed_classes_note(outcome)]
    elif outcome.experiment.trainer.baseline:
        notes = [_uneven_targets_note(outcome)]
    else:
        # No fault hides another, because the report counts the trials that have each note.
        notes = [
            _saturation_note(outcome),
            *_poor_prediction_notes(outcome),
            _poor_free_run_note(outcome),
            _uneven_targets_note(outcome),
        ]
    return [note for note in notes if note]


def _saturation_note(outcome: TrialOutcome) -> str | None:
    """Return a note if most units are saturated and a config key is the likely cause, or else None."""
    experiment = outcome.experiment
    member = outcome.members[0]
    reservoir = member.network.reservoir
    remedies = experiment.reservoir.saturation_remedies(experiment.task.traits.closed_loop)
    if experiment.trainer.baseline or not remedies:
        return None
    if member.states:
        final_state = member.states[len(member.training_set)]
        states = reservoir.activations(final_state)
    else:
        states = outcome.states
    if reservoir.saturation(states) <= 0.5:
        return None

    if experiment.task.scale == "none":
        signal = member.training_set.signal
        recent = np.hstack([signal.inputs[-_INSPECTED_STEPS:], signal.teacher[-_INSPECTED_STEPS:]])
        if np.abs(recent).max() > _LARGE_INPUT:
            return "Most units are saturated, as the data is large and not scaled. Try `task.scale: standard`."
    largest_key = max(remedies, key=lambda key: remedies[key][0])
    size, suggestion = remedies[largest_key]
    if size <= 1:
        return None  # the cause is a spike in the data, or a W that was given as it is
    return f"Most units are saturated. Try `reservoir.{largest_key}: {suggestion}`."


def _poor_prediction_notes(outcome: TrialOutcome) -> list[str]:
    """Return a note if the trial diverged, and one for each baseline without a network that did better."""
    notes = []
    if outcome.diverged:
        notes.append(_with_advice("The output diverged", outcome))
    subject = "The start of the free run" if outcome.dataset.feedback else "The network"
    for baseline in _winning_baselines(outcome):
        notes.append(_with_advice(f"{subject} did worse than {baseline}", outcome, baseline))
    return notes


def _with_advice(fault: str, outcome: TrialOutcome, baseline: str | None = None) -> str:
    """Complete the description of a poor prediction with its likely cause and remedy. `baseline` is what beat it."""
    task = outcome.experiment.task
    trainer = outcome.experiment.trainer
    open_loop = not outcome.dataset.feedback
    could_difference = bool(task.steps_ahead) and not task.differenced

    if _errors_follow_cold_start(outcome):
        return f"{fault}, mostly just after a cold start, on rows that training washes out."
    if could_difference and _targets_leave_training_range(outcome):
        return f"{fault}, and the test leaves the range of the training rows. Try `task.difference: true`."
    if outcome.experiment.plugins:  # their author knows better what to try
        return f"{fault}."
    if trainer.method != "ridge":
        return f"{fault}. Try `trainer.method: ridge`, which chooses its own regularisation."
    if not trainer.uses_validation:
        return f"{fault}. Try `trainer.ridge: auto`."
    if open_loop and not task.squash and outcome.dataset.test_inputs_exceed_training_range():
        return f"{fault}, and an input of the test lies far beyond those of training. Try `task.squash: true`."
    if could_difference and open_loop and baseline == _LAST_VALUE:
        return f"{fault}. Try `task.difference: true`, which starts from that guess."
    return f"{fault}."


def _poor_free_run_note(outcome: TrialOutcome) -> str | None:
    """Return a note if a free run's NRMSE over the whole test is above 1, however well it starts; or else None."""
    if not outcome.dataset.feedback:
        return None
    error = nrmse(outcome.test).mean()
    is_poor = error > 1 if np.isfinite(error) else outcome.diverged  # a constant target has no finite NRMSE either
    if not is_poor:
        return None
    fault = "The whole free run did worse than the mean (NRMSE above 1)."
    if "valid_time" in outcome.experiment.metrics:
        return fault
    return (
        f"{fault} Try a `search` over the reservoir's hyperparameters, with `metrics: [valid_time]` if the series is "
        "chaotic: no free run follows chaos for ever."
    )


def _winning_baselines(outcome: TrialOutcome) -> list[str]:
    """Return the names of the naive baselines whose test RMSE is clearly below the network's on every target.

    The baselines are repeating the last value and the training mean. Only the start of a free run is compared.
    """
    dataset = outcome.dataset
    judged_rows = slice(_JUDGED_FREE_STEPS if dataset.feedback else None)
    test = Predictions(*(array[judged_rows] for array in outcome.test))
    baselines = {}
    last_values = dataset.naive_test_outputs()
    if last_values is not None:
        baselines[_LAST_VALUE] = last_values
    training_mean = select_rows(dataset.targets.values, dataset.split.fitted).mean(axis=0)
    baselines[_TRAINING_MEAN] = np.broadcast_to(training_mean, test.targets.shape)
    network_error = rmse(test)
    return [
        name
        for name, outputs in baselines.items()
        if (network_error > _CLEARLY_WORSE * rmse(test._replace(outputs=outputs))).all()
    ]


def _errors_follow_cold_start(outcome: TrialOutcome) -> bool:
    """Return whether most of the test error lies on rows so early in their sequence that training washes them out."""
    split = outcome.dataset.split
    if split.per_sequence or outcome.dataset.feedback:
        return False
    steps, targets, outputs = outcome.test
    scale = safe_scale(targets)
    errors = np.abs(outputs / scale - targets / scale).sum(axis=1)
    early = split.offset_of(steps) < min(split.washouts)
    return bool(errors[early].sum() > errors[~early].sum())


def _targets_leave_training_range(outcome: TrialOutcome) -> bool:
    """Return whether a target is outside its training range for much of the test, as with a trend but not a spike."""
    dataset = outcome.dataset
    training_targets = select_rows(dataset.targets.values, dataset.split.fitted)
    outside = outside_range(outcome.test.targets, training_targets, _TREND_MARGIN)
    return bool(outside.mean(axis=0).max() > _TREND_SHARE)


def _uneven_targets_note(outcome: TrialOutcome) -> str | None:
    """Return a note if one target's test NRMSE is far above another's, which the averaged metrics hide."""
    errors = nrmse(outcome.test)
    if not np.isfinite(errors).all() or errors.max() <= max(_UNEVEN_RATIO * errors.min(), _NEGLIGIBLE_NRMSE):
        return None
    worst = outcome.dataset.channels[errors.argmax()]
    best = outcome.dataset.channels[errors.argmin()]
    return (
        f"The metrics are means over the targets, and hide that '{worst}' has over {_UNEVEN_RATIO} times "
        f"the NRMSE of '{best}'. channels.csv has each one's errors."
    )


def _missed_classes_note(outcome: TrialOutcome) -> str | None:
    """Return a note if a class that was trained on occurs in the test and is never predicted correctly."""
    counts = class_counts(outcome.test)
    targets = outcome.dataset.targets
    training_weights = targets.weights @ targets.encoded  # the total of each class
    trained_classes = len(training_weights)
    never_correct = (counts.correct == 0) & (counts.actual > 0)
    missed = np.flatnonzero(never_correct[:trained_classes])
    if not len(missed) or trained_classes > counts.actual.sum() / 2:  # with so few test rows, a miss means nothing
        return None
    note = f"The network never finds {quote_names(targets.channels[index] for index in missed)} in the test"
    if training_weights[missed].min() < training_weights.max() / 2:
        return f"{note}, which training has little of. Try `task.class_weights: balanced`."
    return f"{note}."
