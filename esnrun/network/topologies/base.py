"""The `reservoir` block: what all topologies share."""

from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field, model_validator
from scipy import sparse

from esnrun import limits
from esnrun.errors import SettingError
from esnrun.network import spectrum
from esnrun.network.model import Activation
from esnrun.network.reservoir import Reservoir
from esnrun.settings import Count, NonNegative, OneOrMore, Positive, Settings, Share
from esnrun.streams import Streams

Distribution = Literal["uniform", "normal", "two_valued", "constant"]
SCALINGS = ("spectral_radius", "singular_value", "leaky_radius", "weight")


def sample(distribution: Distribution, rng: np.random.Generator, *shape: int) -> np.ndarray:
    """Weights of unit scale: within ±1, with standard deviation 1, exactly ±1, or all 1."""
    if distribution == "uniform":
        return rng.uniform(-1, 1, shape)
    if distribution == "normal":
        return rng.standard_normal(shape)
    return rng.choice([-1.0, 1.0], shape) if distribution == "two_valued" else np.ones(shape)


class ReservoirSettings(Settings):
    """What every reservoir has, even one that is no echo state network."""

    topology: str
    """How the units are connected."""
    units: Annotated[Count, Field(le=limits.UNITS)] = 200
    """The size of the reservoir."""
    ensemble: Annotated[Count, Field(le=10_000)] = 1
    """Train this many reservoirs in each trial and average their outputs."""

    smoke: ClassVar[dict[str, int]] = {"ensemble": 2}

    @property
    def training_noise(self) -> float:
        return 0.0

    def link_count(self) -> int:
        """About how many weights W has."""
        return 3 * self.units

    def build(self, inputs: int, feedback: int, streams: Streams) -> Reservoir:
        """Of a reservoir that is not drawn from a topology."""
        raise NotImplementedError


class Topology(ReservoirSettings):
    spectral_radius: NonNegative | None = None
    """Scale W to this largest absolute eigenvalue. It is 0.9 unless another scaling is given."""
    singular_value: NonNegative | None = None
    """Scale W to this largest singular value instead."""
    leaky_radius: Positive | None = None
    """Scale W so that (1 - decay gain) I + gain W has this spectral radius instead."""
    weight: float | None = None
    """Do not scale W: its weights have this size, or this range where they are random."""
    input_scaling: OneOrMore[NonNegative] = (0.5,)
    """The range of W_in: one number, or one for each input."""
    input_distribution: Distribution = "uniform"
    """How W_in and the bias are drawn. With `constant`, every weight equals the scaling."""
    bias_scaling: NonNegative | None = None
    """The range of the bias. By default the mean of `input_scaling`."""
    feedback_scaling: NonNegative = 0.2
    """W_back is uniform within ± this. Only `generate` feeds back."""
    leak_rate: OneOrMore[Share] | None = None
    """Short for `decay: 1` with this `gain`; 1 by default. A list splits the units into equal groups."""
    decay: Positive | None = None
    """How fast a unit loses its state; 1 by default."""
    gain: Positive | None = None
    """The step size of a unit; 1 by default."""
    activation: Activation = "tanh"
    """The units' function f."""
    noise: NonNegative = 0.0
    """Uniform noise within ± this is added inside f during training."""

    alternatives: ClassVar[tuple[tuple[set[str], ...], ...]] = (
        tuple({key} for key in SCALINGS),
        ({"leak_rate"}, {"decay", "gain"}),
    )
    usual_scaling: ClassVar[dict[str, float]] = {"spectral_radius": 0.9}

    @model_validator(mode="before")
    @classmethod
    def _fill_alternatives(cls, given: dict[str, Any]) -> dict[str, Any]:
        if all(given.get(key) is None for key in SCALINGS):
            given = given | cls.usual_scaling
        if all(given.get(key) is None for key in ("leak_rate", "decay", "gain")):
            given = given | {"leak_rate": 1.0}
        return given

    @model_validator(mode="after")
    def _check_leak(self) -> "Topology":
        if len(self.leak_rate or ()) > self.units:
            raise SettingError("reservoir.leak_rate", f"has more groups than the {self.units} units. Give fewer.")
        if self.leaky_radius is not None:
            decay, gain = self.decay_and_gain()
            if gain.ndim:
                raise SettingError("reservoir.leaky_radius", "needs one leak rate. Use spectral_radius instead.")
            if self.leaky_radius <= (floor := abs(1 - decay * gain)):
                problem = f"cannot be reached: the leak alone gives a radius of {floor:g}. Ask for more than that."
                raise SettingError("reservoir.leaky_radius", problem)
        return self

    @property
    def training_noise(self) -> float:
        return self.noise

    def decay_and_gain(self) -> tuple[np.ndarray, np.ndarray]:
        rates = np.array(self.leak_rate or [self.gain or 1.0])
        gain = rates[np.arange(self.units) * len(rates) // self.units] if len(rates) > 1 else rates[0]
        return np.array(self.decay or 1.0), np.array(gain)

    def connect(self, rng: np.random.Generator) -> sparse.csr_array:
        """W with weights of unit size."""
        raise NotImplementedError

    def eigenvalues_of(self, w: sparse.csr_array) -> np.ndarray:
        """Of a matrix from `connect`. Topologies that know theirs say so."""
        return spectrum.eigenvalues(w)

    def radius_of(self, w: sparse.csr_array) -> float:
        return float(np.abs(self.eigenvalues_of(w)).max())
