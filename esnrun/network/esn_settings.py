"""The keys of an echo state network's reservoir, and the checks on their combinations."""

import hashlib
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, PrivateAttr, model_validator
from scipy import sparse

from esnrun import limits
from esnrun.errors import SettingError
from esnrun.network import spectrum
from esnrun.network.reservoir import UnitActivation
from esnrun.network.sampling import Distribution
from esnrun.network.settings import ReservoirSettings
from esnrun.settings import Fraction, MatrixReader, NonNegativeFloat, OneOrMore, PositiveFloat, PositiveInt, Settings

SCALINGS = ("spectral_radius", "singular_value", "leaky_radius", "weight")


class Plasticity(Settings):
    """Intrinsic plasticity: each unit learns a gain and a bias that make its output Gaussian."""

    sd: Fraction = 0.1
    """The deviation that each unit aims at. Results are touchy about it, so search it."""
    rate: Fraction = 5e-4
    """The learning rate η."""
    steps: Annotated[PositiveInt, Field(le=limits.STEPS)] = 100_000
    """How many of the fitted rows it learns from, going through them again if they are fewer."""


class EsnSettings(ReservoirSettings):
    """The hyperparameters of an echo state network's reservoir."""

    spectral_radius: NonNegativeFloat | None = None
    """Scale W to this largest absolute eigenvalue. It is 0.9 unless another scaling is given."""
    singular_value: NonNegativeFloat | None = None
    """Scale W to this largest singular value instead."""
    leaky_radius: PositiveFloat | None = None
    """Scale W so that (1 - decay gain) I + gain W has this spectral radius instead."""
    weight: float | None = None
    """Do not scale W: its weights have this size, or this range where they are random."""
    input_scaling: OneOrMore[NonNegativeFloat] = (0.5,)
    """The range of W_in: one number, or one for each input."""
    input_distribution: Distribution = "uniform"
    """How W_in and the bias are drawn. With `constant`, every weight equals the scaling."""
    input_links: PositiveInt | None = None
    """Each unit hears at most so many of the inputs and fed-back outputs, which are shared out evenly."""
    input_path: str | None = None
    """W_in from a file, with a row for each unit. It is multiplied by `input_scaling`, which is then 1 by default."""
    bias_scaling: NonNegativeFloat | None = None
    """The range of the bias. By default the mean of `input_scaling`."""
    feedback_scaling: NonNegativeFloat = 0.2
    """W_back is uniform within ± this. Only `generate` feeds back."""
    leak_rate: OneOrMore[Fraction] | None = None
    """Short for `decay: 1` with this `gain`; 1 by default. A list splits all layers' units into equal groups."""
    decay: PositiveFloat | None = None
    """How fast a unit loses its state; 1 by default."""
    gain: PositiveFloat | None = None
    """The step size of a unit; 1 by default."""
    activation: UnitActivation = "tanh"
    """The units' function f."""
    noise: NonNegativeFloat = 0.0
    """Uniform noise within ± this is added inside f during training."""
    layers: Annotated[PositiveInt, Field(le=1000)] = 1
    """A deep ESN: a layer hears the one below at the same step, and the readout sees all."""
    inter_scaling: NonNegativeFloat | None = None
    """The range of the weights between layers, by default `input_scaling`. Their bias follows it."""
    leak_matrix: Literal["identity", "orthogonal"] = "identity"
    """`orthogonal` mixes what the units keep by a random orthogonal matrix (ES2N). Give a small `leak_rate`."""
    plasticity: Plasticity | None = None
    """Adapt tanh units to the training rows before the readout is trained. `{}` takes the defaults."""

    alternatives: ClassVar[tuple[tuple[set[str], ...], ...]] = (
        tuple({key} for key in SCALINGS),
        ({"leak_rate"}, {"decay", "gain"}),
        ({"input_path"}, {"input_links"}),
    )
    default_scaling: ClassVar[dict[str, float]] = {"spectral_radius": 0.9}
    _w_in: Any = PrivateAttr(None)

    @model_validator(mode="before")
    @classmethod
    def _fill_alternatives(cls, given: dict[str, Any]) -> dict[str, Any]:
        if all(given.get(key) is None for key in SCALINGS):
            given = given | cls.default_scaling
        if all(given.get(key) is None for key in ("leak_rate", "decay", "gain")):
            if given.get("leak_matrix") == "orthogonal":
                problem = "mixes what the units keep, which by default is nothing. Add a `leak_rate`, such as 0.05."
                raise SettingError("reservoir.leak_matrix", problem)
            given = given | {"leak_rate": 1.0}
        if given.get("input_path") is not None and given.get("input_scaling") is None:
            given = given | {"input_scaling": 1.0}
        return given

    @model_validator(mode="after")
    def _check_models(self) -> Self:
        if self.size > limits.UNITS:
            raise SettingError("reservoir.layers", f"makes {self.size:,} units, past the limit of {limits.UNITS:,}.")
        if self.plasticity and self.activation != "tanh":
            raise SettingError("reservoir.plasticity", f"is a rule for tanh units, not {self.activation}. Remove one.")
        return self

    @model_validator(mode="after")
    def _check_leak(self) -> Self:
        if len(self.leak_rate or ()) > self.size:
            raise SettingError("reservoir.leak_rate", f"has more groups than the {self.size} units. Give fewer.")
        if self.leaky_radius is not None:
            if self.leak_matrix != "identity":
                raise SettingError("reservoir.leaky_radius", "needs the usual leak. Use spectral_radius instead.")
            decay, gain = self.decay_and_gain()
            if gain.ndim:
                raise SettingError("reservoir.leaky_radius", "needs one leak rate. Use spectral_radius instead.")
            if self.leaky_radius <= (floor := abs(1 - decay * gain)):
                problem = f"cannot be reached: the leak alone gives a radius of {floor:g}. Ask for more than that."
                raise SettingError("reservoir.leaky_radius", problem)
        return self

    @property
    def size(self) -> int:
        return self.units * self.layers

    @property
    def loaded_w_in(self) -> np.ndarray | None:
        return self._w_in

    def with_matrices(self, read: MatrixReader) -> Self:
        if not self.input_path:
            return self
        loaded = self.model_copy()
        loaded._w_in = sparse.csr_array(read("input_path", False), dtype=float).toarray()
        return loaded

    def files_as_hashes(self) -> dict[str, str]:
        return {} if self._w_in is None else {"input_path": hashlib.sha256(self._w_in.tobytes()).hexdigest()}

    def decay_and_gain(self) -> tuple[np.ndarray, np.ndarray]:
        rates = np.array(self.leak_rate or [self.gain or 1.0])
        gain = rates[np.arange(self.size) * len(rates) // self.size] if len(rates) > 1 else rates[0]
        return np.array(self.decay or 1.0), np.array(gain)

    def connect(self, rng: np.random.Generator) -> sparse.csr_array:
        """W with weights of unit size."""
        raise NotImplementedError

    def eigenvalues_of(self, w: sparse.csr_array) -> np.ndarray:
        """Of a matrix from `connect`. Topologies that know theirs say so."""
        return spectrum.eigenvalues(w)

    def radius_of(self, w: sparse.csr_array) -> float:
        return float(np.abs(self.eigenvalues_of(w)).max())
