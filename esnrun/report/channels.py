"""channels.csv: with several targets, each one's errors in each trial."""

import numpy as np
import pandas as pd

from esnrun.report.results import Results


def channels(results: Results) -> pd.DataFrame:
    """Empty where no point has several numeric targets."""
    found = [
        (index, trial, errors)
        for index, point in enumerate(results.configurations)
        if len(point.channels) > 1 and not point.traits.classes
        for trial in results.manifest.trials
        if (errors := results.record.channel_errors(point, trial))
    ]
    if not found:
        return pd.DataFrame()
    points, trials, errors_of = zip(*found, strict=True)
    names = [results.configurations[index].channels for index in points]
    counts = list(map(len, names))
    return results.identify(np.repeat(points, counts)).assign(
        trial=np.repeat(trials, counts),
        channel=np.concatenate(names),
        **{metric: np.concatenate([errors[metric] for errors in errors_of]) for metric in errors_of[0]},
    )
