"""The table in channels.csv: the errors of each target channel in each trial."""

import numpy as np
import pandas as pd

from esnrun.report.results import Results


def channels_frame(results: Results) -> pd.DataFrame:
    """Return the table in channels.csv: each trial's errors per target. It is empty without several numeric targets."""
    indices = []
    trials = []
    errors = []
    for index, configuration in enumerate(results.configurations):
        if len(configuration.channels) < 2 or configuration.traits.classes:
            continue
        for trial in results.manifest.trials:
            if trial_errors := results.record.channel_errors(configuration, trial):
                indices.append(index)
                trials.append(trial)
                errors.append(trial_errors)
    if not errors:
        return pd.DataFrame()
    names = [results.configurations[index].channels for index in indices]
    counts = list(map(len, names))
    frame = results.label_columns(np.repeat(indices, counts))
    frame = frame.assign(trial=np.repeat(trials, counts), channel=np.concatenate(names))
    for metric in errors[0]:
        frame[metric] = np.concatenate([trial_errors[metric] for trial_errors in errors])
    return frame
