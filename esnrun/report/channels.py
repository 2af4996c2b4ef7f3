"""channels.csv: with several targets, each one's errors in each trial."""

import numpy as np
import pandas as pd

from esnrun.report.results import Results


def channels(results: Results) -> pd.DataFrame:
    """Empty where no point has several numeric targets."""
    found = [
        (index, trial, errors)
        for index, configuration in enumerate(results.configurations)
        if len(configuration.channels) > 1 and not configuration.traits.classes
        for trial in results.manifest.trials
        if (errors := results.record.channel_errors(configuration, trial))
    ]
    if not found:
        return pd.DataFrame()
    indices, trials, errors_of = zip(*found, strict=True)
    names = [results.configurations[index].channels for index in indices]
    counts = list(map(len, names))
    return results.label_columns(np.repeat(indices, counts)).assign(
        trial=np.repeat(trials, counts),
        channel=np.concatenate(names),
        **{metric: np.concatenate([errors[metric] for errors in errors_of]) for metric in errors_of[0]},
    )
