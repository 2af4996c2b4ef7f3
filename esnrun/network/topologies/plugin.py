"""A topology, or a whole reservoir, that is a user's function."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from scipy import sparse

from esnrun.network import spectrum
from esnrun.network.plugin_reservoir import PluginReservoir
from esnrun.network.reservoir import Reservoir
from esnrun.network.settings import ReservoirSettings
from esnrun.network.topologies.base import Topology
from esnrun.plugin.settings import PluginSettings
from esnrun.streams import RandomStreams


class PluginTopology(PluginSettings, Topology):
    """An echo state network whose unscaled W is returned by a user's function."""

    radius_needs_eigenvalues: ClassVar[bool] = True

    def connect(self, rng: np.random.Generator) -> sparse.csr_array:
        """Return the unscaled W from the user's function. Raise a `PluginError` unless it is finite, units × units."""
        returned = self.plugin(self.key_values, units=self.units, rng=rng)
        if not sparse.issparse(returned):
            returned = self.plugin.as_float_array(returned, "W")
        if returned.shape != (self.units, self.units):
            raise self.plugin.make_error(
                f"returned the shape {returned.shape}, and W should be {self.units} × {self.units}."
            )
        w = sparse.csr_array(returned, dtype=float, copy=True)
        w.sum_duplicates()
        if not np.isfinite(w.data).all():
            raise self.plugin.make_error("returned a W with NaN or infinity in it.")
        return w

    def link_count(self) -> int:
        return self.units * min(self.units, 50)  # a guess, until it is drawn

    def radius_of(self, w: sparse.csr_array) -> float:
        return spectrum.spectral_radius(w)


class PluginReservoirSettings(PluginSettings, ReservoirSettings):
    """The config keys of a reservoir whose whole state update is a user's function."""

    runs_user_code: ClassVar[bool] = True

    def link_count(self) -> int:
        """Return units², as a guess at the number of weights in a user's own state update."""
        return self.units**2

    def build(
        self, inputs: int, feedback: int, streams: RandomStreams, taps: Sequence[int] | None = None
    ) -> tuple[Reservoir, list[str]]:
        """Return a reservoir that runs the user's state update, and no warnings.

        The update receives so many `inputs`, and all `feedback` past output values: `taps` is ignored.
        """
        return PluginReservoir(self.plugin, self.key_values, self.units, inputs, feedback, streams), []
