"""Notes on a trial that looks wrong.

Tuning advice is a note's last sentence, starts with "Try", and names the setting in backticks. The report leaves
that sentence out for a model that reproduces a paper.
"""

import numpy as np

from esnrun.experiment import TrialOutcome
from esnrun.metrics.classification import tallies
from esnrun.metrics.errors import nrmse, rmse, safe_scale
from esnrun.tasks.dataset import Predictions
from esnrun.tasks.split.roles import select_rows
from esnrun.tasks.step_dataset import StepDataset
from esnrun.text import quote_names

_JUDGED_FREE_STEPS = 100  # a chaotic series must lose a free run in the end
_CLEARLY = 1.05  # times a rival's root mean squared error
_UNEVEN = 3  # times another target's NRMSE


def advice(outcome: TrialOutcome) -> list[str]:
    if outcome.experiment.task.target_kind.classes:
        notes = [_saturated(outcome), _missed_classes(outcome)]
    elif outcome.experiment.trainer.baseline:
        notes = [_uneven_targets(outcome)]
    else:
        notes = [_saturated(outcome) or _poor(outcome) or _lost_free_run(outcome), _uneven_targets(outcome)]
    return [note for note in notes if note]


def _saturated(outcome: TrialOutcome) -> str | None:
    experiment, member = outcome.experiment, outcome.members[0]
    reservoir = member.network.reservoir
    sizes = experiment.reservoir.saturation_remedies(experiment.task.traits.closed_loop)
    if experiment.trainer.baseline or not sizes:
        return None
    states = reservoir.activations(member.states[len(member.training_set)]) if member.states else outcome.states
    if reservoir.saturation(states) <= 0.5:
        return None
    if experiment.task.scale == "none" and np.abs(np.hstack(member.training_set.signal[:2])[-1000:]).max() > 10:
        return "Most units are saturated, as the data is large and not scaled. Try `task.scale: standard`."
    key = max(sizes, key=lambda key: sizes[key][0])
    if sizes[key][0] <= 1:
        return None  # a spike in the data, or a W that was given as it is
    return f"Most units are saturated. Try `reservoir.{key}: {sizes[key][1]}`."


def _poor(outcome: TrialOutcome) -> str | None:
    """For a trial that diverged, or lost to a guess that needs no network."""
    task, trainer, problem = outcome.experiment.task, outcome.experiment.trainer, outcome.dataset
    rival = _better_guess(outcome)
    if not (outcome.diverged or rival):
        return None
    fault = "The output diverged" if outcome.diverged else f"The network did worse than {rival}"
    if _errs_while_cold(outcome):
        return f"{fault}, mostly just after a cold start, on rows that training washes out."
    may_difference = bool(task.steps_ahead) and not task.differenced
    if may_difference and _leaves_training_range(outcome):
        return f"{fault}, and the test leaves the range of the training rows. Try `task.difference: true`."
    if outcome.experiment.plugins:  # their author knows better what to try
        return f"{fault}."
    if trainer.method != "ridge":
        return f"{fault}. Try `trainer.method: ridge`, which chooses its own regularisation."
    if not trainer.uses_validation:
        return f"{fault}. Try `trainer.ridge: auto`."
    if not problem.feedback and not task.squash and _inputs_leave_training_range(outcome):
        return f"{fault}, and an input of the test lies far beyond those of training. Try `task.squash: true`."
    if may_difference and not problem.feedback and rival == "repeating the last value":
        return f"{fault}. Try `task.difference: true`, which starts from that guess."
    return f"{fault}."


def _lost_free_run(outcome: TrialOutcome) -> str | None:
    """A note for a free run that does worse than a constant over the whole test, however well it starts."""
    if not outcome.dataset.feedback or not 1 < nrmse(outcome.test).mean() < np.inf:
        return None
    fault = "The whole free run did worse than the mean (NRMSE above 1)."
    if "valid_time" in outcome.experiment.metrics:
        return fault
    return (
        f"{fault} Try a `search` over the reservoir's hyperparameters, with `metrics: [valid_time]` if the series is "
        "chaotic: no free run follows chaos for ever."
    )


def _better_guess(outcome: TrialOutcome) -> str | None:
    problem = outcome.dataset
    judged = slice(_JUDGED_FREE_STEPS if problem.feedback else None)
    scored = Predictions(*(array[judged] for array in outcome.test))
    fitted = select_rows(problem.targets.values, problem.split.fitted)
    guesses = {}
    if isinstance(problem, StepDataset) and problem.last_values.size and not problem.feedback:
        guesses["repeating the last value"] = select_rows(problem.last_values, problem.split.scored)
    guesses["the training mean"] = np.broadcast_to(fitted.mean(axis=0), scored.targets.shape)
    error = rmse(scored)
    for name, guess in guesses.items():
        if (error > _CLEARLY * rmse(scored._replace(outputs=guess))).all():
            return name
    return None


def _errs_while_cold(outcome: TrialOutcome) -> bool:
    """Whether most of the error lies on rows that come earlier than any fitted one."""
    split, (steps, targets, outputs) = outcome.dataset.split, outcome.test
    if split.per_sequence or outcome.dataset.feedback:
        return False
    early = split.offset_of(steps) < split.washouts[0]
    errors = np.abs(outputs / safe_scale(targets) - targets / safe_scale(targets)).sum(axis=1)
    return bool(errors[early].sum() > errors[~early].sum())


def _beyond(tested: np.ndarray, fitted: np.ndarray, margin: float) -> np.ndarray:
    """Which values lie outside the fitted ones, by this share of their width."""
    low, high = fitted.min(axis=0), fitted.max(axis=0)
    return (tested < low - margin * (high - low)) | (tested > high + margin * (high - low))


def _leaves_training_range(outcome: TrialOutcome) -> bool:
    """For a good part of the test, as a trend does and a spike does not."""
    problem = outcome.dataset
    beyond = _beyond(outcome.test.targets, select_rows(problem.targets.values, problem.split.fitted), 0.05)
    return bool(beyond.mean(axis=0).max() > 0.1)


def _inputs_leave_training_range(outcome: TrialOutcome) -> bool:
    if not isinstance(problem := outcome.dataset, StepDataset):
        return False
    inputs, split = problem.signal.inputs, problem.split
    return bool(_beyond(select_rows(inputs, split.testing), select_rows(inputs, split.training), 1).any())


def _uneven_targets(outcome: TrialOutcome) -> str | None:
    errors, names = nrmse(outcome.test), outcome.dataset.channels
    if not (np.isfinite(errors).all() and errors.max() > max(_UNEVEN * errors.min(), 0.1)):
        return None
    return (
        f"The metrics are means over the targets, and hide that '{names[errors.argmax()]}' has over {_UNEVEN} times "
        f"the NRMSE of '{names[errors.argmin()]}'. channels.csv has each one's errors."
    )


def _missed_classes(outcome: TrialOutcome) -> str | None:
    right, true, _ = tallies(outcome.test)
    answers = outcome.dataset.targets
    learnt = answers.weights @ answers.encoded
    missed = np.flatnonzero(((right == 0) & (true > 0))[: len(learnt)])
    if not len(missed) or len(learnt) > true.sum() / 2:  # with so few of each, a miss says nothing
        return None
    note = f"The network never finds {quote_names(answers.channels[at] for at in missed)} in the test"
    if learnt[missed].min() < learnt.max() / 2:
        return f"{note}, which training has little of. Try `task.class_weights: balanced`."
    return f"{note}."
