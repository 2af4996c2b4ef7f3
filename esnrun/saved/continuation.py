"""Use time stamps to check that new data begins where a saved network's training ended."""

import numpy as np
import pandas as pd

from esnrun.data.reader.times.spacing import find_step
from esnrun.data.series import Series
from esnrun.data.timestamps import Timestamps
from esnrun.saved.initial_state import find_training_end
from esnrun.saved.metadata import SavedMember

_RECENT_STEPS = 500  # from which the time step is learnt


def next_time(series: Series, sequence: int, step_count: int) -> str | None:
    """Return the time stamp that follows the first `step_count` steps of a sequence, or None if it is not known."""
    if series.timestamps is None:
        return None
    timestamps = series.timestamps[series.starts[sequence] : series.stops[sequence]]
    if step_count < len(timestamps.local):
        return _format_time(timestamps, step_count)
    return _extrapolate_time(timestamps[-_RECENT_STEPS:])


def discontinuity_warning(member: SavedMember, series: Series) -> str | None:
    """Return a warning if the time stamps show that a sequence does not continue the training data, or else None."""
    if series.timestamps is None:
        return None
    mismatches = []
    for name, first_step in zip(series.ids, series.starts, strict=True):
        expected = find_training_end(member, name if series.id_column else None).next_time
        actual = _format_time(series.timestamps, first_step)
        if expected and actual and not _is_same_time(expected, actual):
            mismatches.append((name, expected, actual))
    if not mismatches:
        return None
    name, expected, actual = mismatches[0]
    subject = f"sequence '{name}'" if series.id_column else "the file"
    if len(mismatches) > 1:
        subject += f" (the first of {len(mismatches):,} that differ)"
    return (
        f"`--start trained` needs data that begins at {expected}, but {subject} begins at {actual}. The first "
        "predictions then come from the wrong state. Begin the data at that time, or use `--start zero`."
    )


def _extrapolate_time(timestamps: Timestamps) -> str | None:
    """Return the time stamp after the last one, or None if they are too irregular to tell."""
    timestamps = timestamps[~pd.isna(timestamps.local)]
    count = len(timestamps.local)
    step = find_step(timestamps, np.ones(count - 1, bool)) if count > 1 else None
    if step is None:
        return None
    predicted_last = _format_time(step.extend(timestamps[:-1], 1), -1)
    if predicted_last != _format_time(timestamps, -1):
        return None
    return _format_time(step.extend(timestamps, 1), -1)


def _format_time(timestamps: Timestamps, index: int) -> str | None:
    """Return one of the time stamps as text, or None if it is missing."""
    # With its neighbours, midnight in hourly data keeps its time of day and its UTC offset.
    index %= len(timestamps.local)
    first = max(index - 1, 0)
    return timestamps[first : index + 2].to_strings()[index - first] or None


def _is_same_time(first: str, second: str) -> bool:
    """Return whether two time stamps are equal, even if they differ in precision or UTC offset."""
    if first == second:
        return True
    try:
        times = [pd.to_datetime(text, format="ISO8601") for text in (first, second)]
    except ValueError:  # plain numbers
        return False
    if not all(time.tzinfo for time in times):
        times = [time.tz_localize(None) for time in times]
    return bool(times[0] == times[1])
