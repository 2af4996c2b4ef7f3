"""Drawing the random weights of an echo state network's reservoir, and scaling W."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from esnrun.errors import SettingError
from esnrun.network import spectrum
from esnrun.network.esn import EsnReservoir
from esnrun.network.esn_settings import EsnSettings
from esnrun.network.layered import stack_layers
from esnrun.network.reservoir import Reservoir
from esnrun.network.sampling import sample_weights
from esnrun.network.variants import deep, es2n
from esnrun.streams import RandomStreams

_MAX_DRAWS = 100
_ROUNDING = 1e-9
_MAX_UNITS_TO_CHECK = 500  # the eigenvalues of a larger W cost too much for a warning


def draw_reservoir(
    settings: EsnSettings, inputs: int, feedback: int, streams: RandomStreams, taps: Sequence[int] | None = None
) -> tuple[Reservoir, list[str]]:
    """Draw the random weights of a reservoir with so many `inputs`, and return it with any warnings for the user.

    It keeps `feedback` past output values. Those at the indices `taps`, by default all, are connected to its units.
    """
    if taps is None:
        taps = range(feedback)
    units = settings.units
    decay, gain = settings.decay_and_gain()
    layer_streams = [streams, *(streams.child("layer", index) for index in range(1, settings.layers))]

    layers = []
    notes = []
    for index, source in enumerate(layer_streams):
        w, layer_notes = _draw_w(settings, source("w"))
        notes += layer_notes
        if index == 0:
            w_in, bias, w_back = _draw_external_weights(settings, inputs, feedback, taps, source)
        else:
            w_in, bias = deep.draw_upper_layer_weights(settings, source)
            w_back = np.zeros((units, 0))
        layer_gain = gain[index * units : (index + 1) * units] if gain.ndim else gain
        layers.append(EsnReservoir(w, w_in, bias, w_back, decay, layer_gain, settings.activation))

    reservoir = stack_layers(tuple(layers), es2n.draw_leak_matrices(settings, layer_streams))
    return reservoir, list(dict.fromkeys(notes))


def _draw_external_weights(
    settings: EsnSettings, inputs: int, feedback: int, taps: Sequence[int], streams: RandomStreams
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Draw, scale and return W_in, the bias and W_back of the first layer, which has so many `inputs`.

    W_back has a column for each of `feedback` past output values. Only those at the indices `taps` are not zero.
    """
    units = settings.units
    w_in = settings.loaded_w_in
    if w_in is None:
        # Drawn a column at a time, so that a further input leaves the others' weights as they were.
        w_in = sample_weights(settings.input_distribution, streams("w_in"), inputs, units).T
    tap_weights = sample_weights("uniform", streams("w_back"), len(taps), units).T * settings.feedback_scaling

    sources = inputs + len(taps)
    if settings.input_links and settings.input_links < sources:
        connected = _draw_input_mask(units, sources, settings.input_links, streams("links"))
        w_in = w_in * connected[:, :inputs]
        tap_weights = tap_weights * connected[:, inputs:]
    w_back = np.zeros((units, feedback))
    w_back[:, list(taps)] = tap_weights

    input_scaling = np.array(settings.input_scaling)
    bias_scaling = input_scaling.mean() if settings.bias_scaling is None else settings.bias_scaling
    bias = sample_weights(settings.input_distribution, streams("bias"), units) * bias_scaling
    return w_in * input_scaling, bias, w_back


def _draw_input_mask(units: int, sources: int, links: int, rng: np.random.Generator) -> np.ndarray:
    """Return a units × sources mask that connects each unit to `links` sources, using all sources about equally.

    The sources are the inputs and the fed-back outputs.
    """
    first_source = links * rng.permutation(units)[:, None]
    return (np.arange(sources) - first_source) % sources < links


def _draw_w(settings: EsnSettings, rng: np.random.Generator) -> tuple[sparse.csr_array, list[str]]:
    """Draw and scale the recurrent weights W, redrawing any that cannot be scaled. Return W and notes for the user."""
    notes = []
    for _ in range(_MAX_DRAWS):
        unscaled_w = settings.connect(rng)
        scale = _scale_factor(settings, unscaled_w)
        if np.isfinite(scale):
            break
        notes = ["W had spectral radius 0, so it was redrawn."]
    else:
        message = f"W has no loop in {_MAX_DRAWS} draws, so it cannot be scaled. Add links, or set `weight`."
        raise SettingError("reservoir", message)

    if _leaky_radius(settings, unscaled_w, scale) > 1 + _ROUNDING:
        notes.append(
            "(1 - decay gain) I + gain W has a spectral radius above 1, which rules out the echo state property "
            "for weak inputs. Try a smaller W or a larger decay, unless that is intended."
        )
    return unscaled_w * scale, notes


def _scale_factor(settings: EsnSettings, unscaled_w: sparse.csr_array) -> float:
    """Return the factor that gives W its configured spectral radius or other scaling, or infinity if none does."""
    if settings.weight is not None:
        return settings.weight
    if settings.leaky_radius is not None:
        decay, gain = map(float, settings.decay_and_gain())
        eigenvalues = settings.eigenvalues_of(unscaled_w)
        return spectrum.scale_for_leaky_radius(eigenvalues, 1 - decay * gain, gain, settings.leaky_radius)

    if settings.singular_value is not None:
        target = settings.singular_value
        current = spectrum.largest_singular_value(unscaled_w)
    else:
        target = settings.spectral_radius or 0.0
        current = settings.radius_of(unscaled_w)
    if current > _ROUNDING * np.abs(unscaled_w.data).max(initial=0):
        return target / current
    return np.inf


def _leaky_radius(settings: EsnSettings, unscaled_w: sparse.csr_array, scale: float) -> float:
    """Return the spectral radius of (1 - decay gain) I + gain W, where W = `scale` × `unscaled_w`, or 0 to skip it.

    A value above 1 earns a warning about the echo state property (Xue et al. 2017). It is skipped where a cheap bound
    shows that it is at most 1, where the rule does not apply, and where it would need costly eigenvalues: for several
    leak rates and for large leaky reservoirs.
    """
    if settings.leaky_radius is not None:
        return settings.leaky_radius
    decay, gain = settings.decay_and_gain()
    if gain.ndim or settings.leak_matrix != "identity" or settings.activation == "sigmoid":
        return 0.0

    keep = 1 - decay * gain
    radius_bound = settings.spectral_radius or settings.singular_value
    if radius_bound and abs(keep) + gain * radius_bound <= 1 + _ROUNDING:
        return 0.0
    if keep == 0:
        radius = settings.spectral_radius or abs(scale) * settings.radius_of(unscaled_w)
        return float(gain * radius)
    if settings.units > _MAX_UNITS_TO_CHECK:
        return 0.0
    return float(np.abs(keep + gain * scale * settings.eigenvalues_of(unscaled_w)).max())
