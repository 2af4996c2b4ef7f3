"""Keys that are valid and were changed, but that the data or another setting leaves without effect."""

from collections.abc import Iterator

from esnrun.data.series import Series
from esnrun.data.source import Generated
from esnrun.experiment import Experiment
from esnrun.tasks.dataset import Dataset


def idle_keys(experiment: Experiment, searched: bool, series: Series, problem: Dataset) -> dict[str, str]:
    """For each key that would change nothing here, the reason."""
    return {key: reason for keys, reason in _reasons(experiment, searched, series, problem) for key in keys.split()}


def is_changed(experiment: Experiment, key: str) -> bool:
    """A config.yaml spells out every default, so only another value shows what the user meant."""
    block, _, name = key.partition(".")
    settings = getattr(experiment, block)
    field = type(settings).model_fields.get(name)
    return field is not None and getattr(settings, name) != field.default


def _reasons(experiment: Experiment, searched: bool, series: Series, problem: Dataset) -> Iterator[tuple[str, str]]:
    task = experiment.task
    if not problem.encoding.inputs.names:
        yield "task.squash", "it acts on input columns, and this generator has none"
        if not problem.encoding.fed_lags:
            yield (
                "task.lags",
                "this generator has no input columns. With `task.lag_step: 1` it lags the fed-back output",
            )
    if not problem.encoding.longest_lag and not problem.feedback:
        yield "task.lag_step", "task.lags is 1"
    yield from experiment.reservoir.unused_key_reasons(problem.encoding.width).items()
    if not (searched or experiment.trainer.uses_validation):
        yield "task.validation task.folds task.folding", "nothing is chosen on validation rows"
    elif task.folds == 1:
        yield "task.folding", "there is only one fold"
    elif task.folding == "blocked":
        yield "task.validation", "blocked folds share out all training rows"
    if not getattr(task, "output_noise", True):
        yield "task.output_noise_steps", "task.output_noise is 0"
    if task.target_kind.per_sequence:
        yield "data.weights data.test_follows", f"{task.kind} takes each sequence as a whole"
    if not task.steps_ahead and series.known:
        yield "data.known", "a row's target lies at its own step, so these are ordinary inputs"
    if series.test_starts is None:
        yield "data.test_follows", "there is no data.test_path"
    else:
        yield "task.holdout", "the test is a file of its own"
        if task.train < 1:
            yield "task.train", "with a test file, any fraction takes the whole training file"
    if isinstance(experiment.data, Generated):
        yield "task.holdout", "a generator makes one sequence"


def cold_start(experiment: Experiment, series: Series, problem: Dataset) -> str | None:
    """A note where a test file may be meant to go on from the training file, and does not."""
    split = problem.split
    if series.test_starts is None or split.per_sequence or getattr(experiment.data, "test_follows", None) is not None:
        return None
    if getattr(experiment.task, "warmup", None):  # the test starts from the zero state on purpose, and is warmed up
        return None
    trained = split.sequences_with(split.training)
    cold = {series.ids[stretch.sequence] for stretch in split.test_segments if not stretch.offset}
    if series.id_column:
        cold &= {name for name, used in zip(series.ids, trained, strict=True) if used}
    if not cold or len(getattr(experiment.data, "test_path", None) or ()) > 1:
        return None
    note = "The test file gets a cold start: the network begins it from rest, and its first errors may be large."
    if series.timestamps:
        return f"{note} Its time stamps do not go on from those of training. `data.test_follows: false` confirms that."
    return f"{note} If it continues the training file, set `data.test_follows: true`; if not, false."
