"""A metric that is computed by a user's function."""

import numpy as np

from esnrun.experiment import TrialOutcome
from esnrun.plugin.settings import PluginSettings


class PluginMetric(PluginSettings):
    """The config keys of a plug-in metric, with the means to call its function."""

    def measure(self, outcome: TrialOutcome) -> float:
        """Return the user's metric of a trial's test targets and outputs, or NaN if the outputs are not finite.

        Raise a `PluginError` unless it gives one number. For classes the function receives one-hot targets and scores.
        A class that training lacks has a score of 0.
        """
        _, targets, outputs = outcome.test
        untrained_classes = targets.shape[1] - outputs.shape[1]
        outputs = np.pad(outputs, ((0, 0), (0, untrained_classes)))
        if not np.isfinite(outputs).all():
            return np.nan  # which `Metric` turns into the worst possible value
        result = self.plugin(self.key_values, targets=targets.copy(), outputs=outputs)
        value = self.plugin.as_float_array(result, "its value")
        if value.size != 1:
            raise self.plugin.make_error(f"returned the shape {value.shape}, and should return one number.")
        if np.isnan(value).any() and not outcome.diverged:
            raise self.plugin.make_error("returned NaN for finite targets and outputs.")
        return value.item()
