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


class Random(Topology):
    """Sparse random links."""

    topology: str = "random"
    links: PositiveInt | None = None
    """Each unit feeds this many others, whatever the size: 10 unless `density` is given."""
    density: Fraction | None = None
    """The share of weights in W that are not zero, instead of `links`."""
    distribution: Literal["uniform", "normal", "two_valued"] = "uniform"
    """How the weights of W are drawn."""

    alternatives: ClassVar[tuple[tuple[set[str], ...], ...]] = (*Topology.alternatives, ({"links"}, {"density"}))

    @model_validator(mode="before")
    @classmethod
    def _fill_links(cls, given: dict[str, Any]) -> dict[str, Any]:
        return given if given.get("links") is not None or given.get("density") is not None else given | {"links": 10}

    @model_validator(mode="after")
    def _check_density(self) -> "Random":
        if not self.link_count():
            raise SettingError("reservoir.density", f"leaves {self.units} units without a single link. Raise it.")
        return self

    def link_count(self) -> int:
        return round(self.density * self.units**2) if self.density else min(self.links or 0, self.units) * self.units

    def connect(self, rng: np.random.Generator) -> sparse.csr_array:
        size, count = self.units, self.link_count()
        if self.density:
            places = rng.choice(size * size, count, replace=False, shuffle=False)
        else:
            # Sorted draws plus 0, 1, 2, ... are distinct; a random turn makes every row equally likely.
            links = count // size
            rows = np.sort(rng.integers(size - links + 1, size=(size, links))) + np.arange(links)
            places = (rows + rng.integers(size, size=(size, 1))) % size * size + np.arange(size)[:, None]
        rows, columns = np.divmod(np.sort(places, axis=None), size)
        bounds = np.searchsorted(rows, np.arange(size + 1))
        return sparse.csr_array((sample_weights(self.distribution, rng, count), columns, bounds), shape=(size, size))

    def radius_of(self, w: sparse.csr_array) -> float:
        return spectrum.spectral_radius(w)
