"""The warning for a test file that may continue the training file, but is run from the zero state."""

from esnrun.data.series import Series
from esnrun.experiment import Experiment
from esnrun.tasks.dataset import Dataset


def cold_start_warning(experiment: Experiment, series: Series, dataset: Dataset) -> str | None:
    """Return a warning if the test file starts from the zero state without the config saying so, or else None."""
    if series.test_starts is None or dataset.split.per_sequence:
        return None
    if getattr(experiment.data, "test_follows", None) is not None:
        return None
    if experiment.task.warmup_rows:  # the test starts from the zero state on purpose, and is warmed up
        return None
    test_files = getattr(experiment.data, "test_path", None) or ()
    if len(test_files) > 1 or not _could_continue_training(series, dataset):
        return None
    warning = "The test file gets a cold start: the network begins it from the zero state, "
    warning += "and its first errors may be large."
    if series.timestamps:
        return f"{warning} Its timestamps do not continue those of training. `data.test_follows: false` confirms that."
    return f"{warning} If it continues the training file, set `data.test_follows: true`; if not, false."


def _could_continue_training(series: Series, dataset: Dataset) -> bool:
    """Return whether some test segment starts from the zero state, and could be the rest of a training sequence."""
    split = dataset.split
    cold_ids = {series.ids[segment.sequence] for segment in split.test_segments if not segment.offset}
    if series.id_column:
        is_trained = split.sequences_with(split.training)
        cold_ids &= {name for name, trained in zip(series.ids, is_trained, strict=True) if trained}
    return bool(cold_ids)
