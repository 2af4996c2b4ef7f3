"""A metric that is a user's function."""

import numpy as np

from esnrun.experiment import TrialOutcome
from esnrun.plugin.keys import PluginSettings


class PluginMetric(PluginSettings):
    def measure(self, outcome: TrialOutcome) -> float:
        """For classes it gets scores, and targets of 1 and 0. A class that training lacks has a score of 0."""
        _, targets, outputs = outcome.test
        outputs = np.pad(outputs, ((0, 0), (0, targets.shape[1] - outputs.shape[1])))
        if not np.isfinite(outputs).all():  # a trial that diverged gets the worst value there is
            return np.nan
        value = self.plugin.numbers(self.plugin(self.own_keys, targets=targets.copy(), outputs=outputs), "its value")
        if value.size != 1:
            raise self.plugin.fault(f"returned the shape {value.shape}, and should return one number.")
        if np.isnan(value).any() and not outcome.diverged:
            raise self.plugin.fault("returned NaN for finite targets and outputs.")
        return value.item()
