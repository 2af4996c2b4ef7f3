"""Pooling: one feature vector for a whole sequence, from the features of its steps."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from esnrun.network.network import Network
from esnrun.network.signals import make_signal


@dataclass(frozen=True)
class Pooling:
    """Average z(t) over equal intervals of a sequence, and concatenate the means (Lukoševičius 2012, section 27.4.7).

    A step that straddles two intervals contributes to both, in proportion.
    """

    intervals: int

    def width(self, step_width: int) -> int:
        """Return the number of features of a whole sequence: `step_width`, those of one step, for each interval."""
        return self.intervals * step_width

    def features(self, network: Network, sequences: Sequence[np.ndarray]) -> np.ndarray:
        """Drive the network over each input sequence from the zero state, and return one row of features for each.

        A row holds the readout's features averaged over each of `intervals` equal parts of the sequence.
        """
        pooled = np.empty((len(sequences), self.width(network.readout.width)))
        for row, inputs in zip(pooled, sequences, strict=True):
            step_features = network.drive(make_signal(inputs), network.reservoir.zero_state())
            row[:] = (self._weights(len(inputs)) @ step_features).ravel()
        return pooled

    def outputs(self, network: Network, sequences: Sequence[np.ndarray]) -> np.ndarray:
        """Return the trained network's outputs, one row for each input sequence."""
        return network.readout.apply(self.features(network, sequences))

    def _weights(self, steps: int) -> np.ndarray:
        """Return the weights, as intervals × steps, that average a sequence of `steps` over each equal interval."""
        edges = np.linspace(0, steps, self.intervals + 1)[:, None]
        share_before_edge = np.clip(edges - np.arange(steps), 0, 1)
        return np.diff(share_before_edge, axis=0) * self.intervals / steps
