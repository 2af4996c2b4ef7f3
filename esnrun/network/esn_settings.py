"""The config keys of an echo state network's reservoir, and the checks on their combinations."""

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
    """The target standard deviation σ of each unit's output. Results are sensitive to it, so search it."""
    rate: Fraction = 5e-4
    """The learning rate η."""
    steps: Annotated[PositiveInt, Field(le=limits.STEPS)] = 100_000
    """The number of learning steps. The training rows are repeated if there are fewer of them."""


class EsnSettings(ReservoirSettings):
    """The hyperparameters of an echo state network's reservoir."""

    spectral_radius: NonNegativeFloat | None = None
    """Scale W to this largest absolute eigenvalue. It is 0.9 unless another scaling is given."""
    singular_value: NonNegativeFloat | None = None
    """Scale W to this largest singular value instead."""
    leaky_radius: PositiveFloat | None = None
    """Scale W so that (1 - decay gain) I + gain W has this spectral radius instead."""
    weight: float | None = None
    """Multiply W by this instead: fixed weights get this size, and random weights this range."""
    input_scaling: OneOrMore[NonNegativeFloat] = (0.5,)
    """The scale of the input weights W_in: one number, or one for each input."""
    input_distribution: Distribution = "uniform"
    """How W_in and the bias are drawn. With `constant`, every weight equals the scaling."""
    input_links: PositiveInt | None = None
    """The maximum number of inputs and fed-back outputs connected to each unit. They are spread evenly over units."""
    input_path: str | None = None
    """A file that holds W_in, with a row for each unit. It is multiplied by `input_scaling`, then 1 by default."""
    bias_scaling: NonNegativeFloat | None = None
    """The scale of the bias. By default it is the mean of `input_scaling`."""
    feedback_scaling: NonNegativeFloat = 0.2
    """The feedback weights W_back are uniform within ± this. Only the `generate` task has output feedback."""
    leak_rate: OneOrMore[Fraction] | None = None
    """The fraction of the state that is replaced at each step; 1 by default. It is short for `decay: 1` with this
    `gain`. A list splits the units of all layers into equal groups, with one rate for each."""
    decay: PositiveFloat | None = None
    """The decay rate in x ← (1 - decay gain) x + gain f(...); 1 by default."""
    gain: PositiveFloat | None = None
    """The step size in x ← (1 - decay gain) x + gain f(...); 1 by default."""
    activation: UnitActivation = "tanh"
    """The units' activation function f."""
    noise: NonNegativeFloat = 0.0
    """Uniform noise within ± this is added inside f during training."""
    layers: Annotated[PositiveInt, Field(le=1000)] = 1
    """The number of layers (deep ESN). Each receives the new state of the one below, and the readout reads them all."""
    inter_scaling: NonNegativeFloat | None = None
    """The scale of the weights between layers, by default `input_scaling`. It is also the default for their bias."""
    leak_matrix: Literal["identity", "orthogonal"] = "identity"
    """`orthogonal` multiplies the retained state by a random orthogonal matrix (ES2N). Give a small `leak_rate`."""
    plasticity: Plasticity | None = None
    """Adapt tanh units by intrinsic plasticity before the readout is trained. `{}` takes the defaults."""

    alternatives: ClassVar[tuple[tuple[set[str], ...], ...]] = (
        tuple({key} for key in SCALINGS),
        ({"leak_rate"}, {"decay", "gain"}),
        ({"input_path"}, {"input_links"}),
    )
    default_scaling: ClassVar[dict[str, float]] = {"spectral_radius": 0.9}
    """The key and the value that scale W if the config gives none of `SCALINGS`."""
    _w_in: Any = PrivateAttr(None)

    @model_validator(mode="before")
    @classmethod
    def _fill_alternatives(cls, given: dict[str, Any]) -> dict[str, Any]:
        """Return the `reservoir` keys that a config gives, with the defaults that depend on which others it gives.

        These are the scaling of W, the leak rate, and the scaling of a W_in from a file. Raise a `SettingError` for an
        orthogonal leak matrix without a leak rate.
        """
        if all(given.get(key) is None for key in SCALINGS):
            given = given | cls.default_scaling
        if all(given.get(key) is None for key in ("leak_rate", "decay", "gain")):
            if given.get("leak_matrix") == "orthogonal":
                message = "mixes what the units keep, which by default is nothing. Add a `leak_rate`, such as 0.05."
                raise SettingError("reservoir.leak_matrix", message)
            given = given | {"leak_rate": 1.0}
        if given.get("input_path") is not None and given.get("input_scaling") is None:
            given = given | {"input_scaling": 1.0}
        return given

    @model_validator(mode="after")
    def _check_size_and_plasticity(self) -> Self:
        """Raise a `SettingError` if the layers have too many units, or plasticity is asked of units other than tanh."""
        if self.size > limits.UNITS:
            raise SettingError("reservoir.layers", f"makes {self.size:,} units, past the limit of {limits.UNITS:,}.")
        if self.plasticity and self.activation != "tanh":
            raise SettingError("reservoir.plasticity", f"is a rule for tanh units, not {self.activation}. Remove one.")
        return self

    @model_validator(mode="after")
    def _check_leak(self) -> Self:
        """Raise a `SettingError` if there are more leak rates than units, or `leaky_radius` cannot be reached."""
        if len(self.leak_rate or ()) > self.size:
            raise SettingError("reservoir.leak_rate", f"has more groups than the {self.size} units. Give fewer.")
        if self.leaky_radius is None:
            return self
        if self.leak_matrix != "identity":
            raise SettingError("reservoir.leaky_radius", "needs the usual leak. Use spectral_radius instead.")
        decay, gain = self.decay_and_gain()
        if gain.ndim:
            raise SettingError("reservoir.leaky_radius", "needs one leak rate. Use spectral_radius instead.")
        leak_radius = abs(1 - decay * gain)
        if self.leaky_radius <= leak_radius:
            message = f"cannot be reached: the leak alone gives a radius of {leak_radius:g}. Ask for more than that."
            raise SettingError("reservoir.leaky_radius", message)
        return self

    @property
    def size(self) -> int:
        return self.units * self.layers

    @property
    def loaded_w_in(self) -> np.ndarray | None:
        """The unscaled W_in that was read from `input_path`, or None if W_in is to be drawn at random."""
        return self._w_in

    def with_matrices(self, read: MatrixReader) -> Self:
        """Return these settings with W_in loaded by `read` from the file `input_path`, if there is one."""
        if not self.input_path:
            return self
        loaded = self.model_copy()
        loaded._w_in = sparse.csr_array(read("input_path", False), dtype=float).toarray()
        return loaded

    def files_as_hashes(self) -> dict[str, str]:
        return {} if self._w_in is None else {"input_path": hashlib.sha256(self._w_in.tobytes()).hexdigest()}

    def decay_and_gain(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the decay and the gain of the update x ← (1 - decay gain) x + gain f(...), as scalar arrays.

        With several leak rates, the gain has an entry for each unit.
        """
        decay = np.array(self.decay or 1.0)
        rates = np.array(self.leak_rate or [self.gain or 1.0])
        if len(rates) == 1:
            return decay, np.array(rates[0])
        group_of_unit = np.arange(self.size) * len(rates) // self.size
        return decay, rates[group_of_unit]

    def connect(self, rng: np.random.Generator) -> sparse.csr_array:
        """Return the recurrent weights W of one layer before scaling. Row i holds the weights into unit i."""
        raise NotImplementedError

    def eigenvalues_of(self, w: sparse.csr_array) -> np.ndarray:
        """Return the eigenvalues of an unscaled W from `connect`. A topology with a closed form overrides this."""
        return spectrum.eigenvalues(w)

    def radius_of(self, w: sparse.csr_array) -> float:
        """Return the spectral radius of an unscaled W from `connect`."""
        return float(np.abs(self.eigenvalues_of(w)).max())
