"""The readout: y(t) = g(W_out z(t)), with the feature vector z(t) taken from [1; u; x; x²; products]."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field

from esnrun.kernels.layout import FeatureLayout, PackedReadout, Signal
from esnrun.kernels.simd import aligned, padded
from esnrun.network.variants import nvar
from esnrun.settings import OneOrMore, PositiveInt, Settings

OutputActivation = Literal["tanh", "identity"]
Feature = Literal["constant", "inputs", "states", "squares"]
DEFAULT_FEATURES: tuple[Feature, ...] = ("constant", "inputs", "states")


class Dimensions(NamedTuple):
    """The lengths of the three vectors that a readout can draw its features from."""

    units: int  # the reservoir state x
    inputs: int  # the input u
    feedback: int  # the fed-back outputs y


class Estimator(NamedTuple):
    """A non-linear model that takes the place of W_out, such as a random forest trained by a plug-in."""

    predict: Callable[[np.ndarray], np.ndarray]  # from rows × features to rows × outputs
    outputs: int


def no_products() -> np.ndarray:
    """Return the `product_factors` table of a readout without product features."""
    return np.zeros((0, 1), np.int64)


@dataclass(frozen=True, eq=False)
class Readout:
    """The features that are read from a reservoir and, once trained, the map from them to the outputs."""

    dimensions: Dimensions
    features: tuple[Feature, ...] = DEFAULT_FEATURES
    activation: OutputActivation = "identity"
    product_factors: np.ndarray = field(default_factory=no_products)
    """One row for each product feature: the indices of its factors in [u; y], padded with -1."""
    increment_bases: tuple[int, ...] = ()
    """For a readout that predicts increments: the index in [u; y] of the value to which each output is added."""
    w_out: np.ndarray = None  # type: ignore[assignment]
    """The weights, outputs × features. None before training."""
    estimator: Estimator | None = None

    def with_w_out(self, w_out: np.ndarray) -> Self:
        """Return this readout with the given weights."""
        return replace(self, w_out=w_out, estimator=None)

    @cached_property
    def columns(self) -> dict[str, slice]:
        """The slice of the feature vector that each kind of feature in use occupies, such as "inputs" or "states"."""
        units, inputs, _ = self.dimensions
        sizes = {"constant": 1, "inputs": inputs, "states": units, "squares": units}
        used: dict[str, int] = {name: size for name, size in sizes.items() if name in self.features}
        if len(self.product_factors):
            used["products"] = len(self.product_factors)

        columns = {}
        start = 0
        for name, size in used.items():
            columns[name] = slice(start, start + size)
            start += size
        return columns

    @property
    def width(self) -> int:
        """The length of the feature vector z."""
        return max(block.stop for block in self.columns.values())

    @property
    def outputs(self) -> int:
        """The number of outputs of the trained readout."""
        return self.estimator.outputs if self.estimator else len(self.w_out)

    @property
    def last_index(self) -> int:
        """The largest index in the inputs and fed-back outputs [u; y] that the readout refers to, or -1 if none.

        Only the factors of product features count, and the last values to which predicted changes are added.
        """
        return max(self.product_factors.max(initial=-1), *self.increment_bases, -1)

    @property
    def reads_feedback(self) -> bool:
        """Whether the fed-back output reaches the readout directly, and not only through the reservoir."""
        return self.last_index >= self.dimensions.inputs

    def has_same_features(self, other: "Readout") -> bool:
        """Return whether both readouts compute the same feature vector from a reservoir."""
        return self.features == other.features and self.product_factors is other.product_factors

    def products(self, external: np.ndarray) -> np.ndarray:
        """Return the polynomial (NVAR) features for each row of `external`, the inputs and fed-back outputs [u; y]."""
        with_ones = np.column_stack([external, np.ones(len(external))])  # so that the index -1 multiplies by 1
        return with_ones[:, self.product_factors].prod(axis=2)

    def write_features(self, states: np.ndarray, external: np.ndarray, table: np.ndarray) -> None:
        """Write the readout's features into the first columns of `table`, with a row for each step.

        `states` holds the reservoir's activations x, and `external` the inputs and fed-back outputs [u; y].
        """
        blocks = {
            "constant": 1.0,
            "inputs": external[:, : self.dimensions.inputs],
            "states": states,
            "squares": states**2,
            "products": self.products(external),
        }
        for name, columns in self.columns.items():
            table[:, columns] = blocks[name]

    def activate(self, sums: np.ndarray) -> np.ndarray:
        """Apply the output activation, tanh or the identity, to `sums`, the features times W_out."""
        return np.tanh(sums) if self.activation == "tanh" else sums

    def apply(self, z: np.ndarray) -> np.ndarray:
        """Return g(W_out z) for each row of features in `z`, where g is the output activation.

        A user's non-linear estimator takes the place of W_out. If the readout predicts the target's changes
        (`readout.increment`), the result is those changes.
        """
        if self.estimator:
            return self.activate(self.estimator.predict(z))
        return self.activate(z @ self.w_out.T)

    def to_outputs(self, activated: np.ndarray, signal: Signal) -> np.ndarray:
        """Return the network's outputs at each step of a teacher-forced signal, given the result of `apply`.

        If the readout predicts changes, each target's last value is added. Otherwise `activated` is the output.
        """
        if not self.increment_bases:
            return activated
        return activated + self._base_values(signal)

    def regression_targets(self, targets: np.ndarray, signal: Signal) -> np.ndarray:
        """Return what W_out z must equal for the outputs to equal `targets` under teacher forcing.

        That undoes a tanh output activation and, if the readout predicts changes, subtracts each target's last value.
        """
        if self.activation == "tanh":
            targets = np.arctanh(np.clip(targets, -1 + 1e-15, 1 - 1e-15))  # finite even where a target is ±1
        if self.increment_bases:
            targets = targets - self._base_values(signal)
        return targets

    def _base_values(self, signal: Signal) -> np.ndarray:
        """Return each target's last value at each step of a teacher-forced signal, to add predicted changes to."""
        return np.hstack([signal.inputs, signal.teacher])[:, self.increment_bases]

    @cached_property
    def layout(self) -> FeatureLayout:
        """Where each kind of feature starts in the feature vector, in the form that the compiled loops take."""
        starts = dict.fromkeys(("constant", "inputs", "states", "squares", "products"), -1)
        starts |= {name: block.start for name, block in self.columns.items()}
        bases = np.array(self.increment_bases, np.int64)
        return FeatureLayout(**starts, product_factors=self.product_factors, increment_bases=bases)

    @cached_property
    def packed(self) -> PackedReadout:
        """W_out rearranged to multiply the kernels' state vector v = [x; 1; u; y] directly."""
        units, inputs, feedback = self.dimensions
        padded_units = padded(units)
        linear = aligned(self.outputs, padded(padded_units + 1 + inputs + feedback))
        squares = aligned(self.outputs, padded_units if "squares" in self.columns else 0)
        products = aligned(self.outputs, padded(len(self.product_factors)))
        destinations = {
            "states": linear,
            "constant": linear[:, padded_units:],
            "inputs": linear[:, padded_units + 1 :],
            "squares": squares,
            "products": products,
        }
        for name, block in self.columns.items():
            destinations[name][:, : block.stop - block.start] = self.w_out[:, block]
        tanh_output = self.activation == "tanh"
        return PackedReadout(linear, squares, products, self.product_factors, self.layout.increment_bases, tanh_output)


class ReadoutSettings(Settings):
    """The features that the readout uses, and its output function."""

    features: Annotated[OneOrMore[Feature], Field(max_length=4)] = DEFAULT_FEATURES
    """The blocks of the feature vector z: a constant 1, the inputs, the reservoir states and their squares."""
    activation: OutputActivation = "identity"
    """The output activation g. A tanh readout needs targets within ±1."""
    degree: OneOrMore[Annotated[PositiveInt, Field(le=30)]] | None = None
    """Add the distinct products of the inputs of this degree, or of each degree in a list, to z (NVAR)."""
    increment: bool = False
    """Predict the change from the target's last value. The reservoir still receives the values themselves."""

    @property
    def reads_states(self) -> bool:
        """Whether any feature comes from the reservoir state."""
        return "states" in self.features or "squares" in self.features

    @property
    def reads_inputs(self) -> bool:
        """Whether any feature comes straight from the inputs."""
        return "inputs" in self.features or max(self.degree or (1,)) > 1

    def product_count(self, factors: int) -> int:
        """Return the number of polynomial features that `degree` makes from so many input values, `factors`."""
        return nvar.product_count(factors, self.degree or ())

    def width(self, units: int, inputs: int, factors: int) -> int:
        """Return an upper bound on the number of the readout's features, for estimates of cost.

        `factors` is the number of values from which polynomial features are made.
        """
        squares = units if "squares" in self.features else 0
        return 1 + inputs + units + squares + self.product_count(factors)

    def build(
        self, dimensions: Dimensions, inputs: Sequence[int], fed_back: Sequence[int], last_values: tuple[int, ...]
    ) -> Readout:
        """Return the untrained readout for a reservoir of these dimensions.

        The other arguments are indices in the inputs and fed-back outputs [u; y]: of the `inputs` that can be factors
        of polynomial features, of the `fed_back` outputs that the readout reads directly, and of each target's last
        value.
        """
        linear_terms = fed_back if "inputs" in self.features else []
        product_factors = nvar.product_table(linear_terms, [*inputs, *fed_back], self.degree or ())
        increment_bases = last_values if self.increment else ()
        return Readout(dimensions, self.features, self.activation, product_factors, increment_bases)
