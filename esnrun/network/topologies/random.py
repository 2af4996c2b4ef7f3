"""The classic sparse random reservoir (Jaeger 2001)."""

from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import model_validator
from scipy import sparse

from esnrun.errors import SettingError
from esnrun.network import spectrum
from esnrun.network.sampling import sample_weights
from esnrun.network.topologies.base import Topology
from esnrun.settings import Fraction, PositiveInt


def _draw_fixed_fan_out(size: int, links: int, rng: np.random.Generator) -> np.ndarray:
    """Choose `links` distinct random rows in each column of a size × size matrix, and return their flat indices."""
    # Sorted draws plus 0, 1, 2, ... are distinct. A random rotation then makes every row equally likely.
    rows = np.sort(rng.integers(size - links + 1, size=(size, links))) + np.arange(links)
    rows = (rows + rng.integers(size, size=(size, 1))) % size
    return rows * size + np.arange(size)[:, None]


class Random(Topology):
    """Sparse random connections: the classic echo state network (Jaeger 2001)."""

    topology: str = "random"
    links: PositiveInt | None = None
    """The number of units that each unit feeds, whatever the reservoir's size. It is 10 unless `density` is given."""
    density: Fraction | None = None
    """The fraction of the weights in W that are not zero, instead of `links`."""
    distribution: Literal["uniform", "normal", "two_valued"] = "uniform"
    """How the weights of W are drawn."""

    alternatives: ClassVar[tuple[tuple[set[str], ...], ...]] = (*Topology.alternatives, ({"links"}, {"density"}))

    @model_validator(mode="before")
    @classmethod
    def _default_links(cls, given: dict[str, Any]) -> dict[str, Any]:
        """Return the given keys, with 10 links for each unit if neither `links` nor `density` is among them."""
        if given.get("links") is None and given.get("density") is None:
            return given | {"links": 10}
        return given

    @model_validator(mode="after")
    def _check_density(self) -> "Random":
        """Raise a `SettingError` if the density is so low that W would have no weights."""
        if not self.link_count():
            raise SettingError("reservoir.density", f"leaves {self.units} units without a single link. Raise it.")
        return self

    def link_count(self) -> int:
        if self.density:
            return round(self.density * self.units**2)
        return min(self.links or 0, self.units) * self.units

    def connect(self, rng: np.random.Generator) -> sparse.csr_array:
        """Draw the unscaled W: random weights at random places, with `links` in each column or the given `density`."""
        size = self.units
        count = self.link_count()
        if self.density:
            flat_indices = rng.choice(size * size, count, replace=False, shuffle=False)
        else:
            flat_indices = _draw_fixed_fan_out(size, count // size, rng)
        rows, columns = np.divmod(np.sort(flat_indices, axis=None), size)
        row_bounds = np.searchsorted(rows, np.arange(size + 1))
        weights = sample_weights(self.distribution, rng, count)
        return sparse.csr_array((weights, columns, row_bounds), shape=(size, size))

    def radius_of(self, w: sparse.csr_array) -> float:
        return spectrum.spectral_radius(w)
