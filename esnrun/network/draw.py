"""From settings and random streams to an untrained network."""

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

_ATTEMPTS = 100


def draw_reservoir(
    settings: EsnSettings, inputs: int, feedback: int, streams: RandomStreams, taps: Sequence[int] | None = None
) -> tuple[Reservoir, list[str]]:
    """A reservoir, and notes for the user. Of the `feedback` values that are kept, it hears the `taps`, or all."""
    size, (decay, gain) = settings.units, settings.decay_and_gain()
    own = [streams.child("layer", at) if at else streams for at in range(settings.layers)]
    layers, notes = [], []
    for at, source in enumerate(own):
        w, said = _w(settings, source("w"))
        if at:
            w_in, bias, w_back = *deep.upper_weights(settings, source), np.zeros((size, 0))
        else:
            w_in, bias, w_back = _outer(settings, inputs, feedback, range(feedback) if taps is None else taps, source)
        gains = gain[at * size : (at + 1) * size] if gain.ndim else gain
        layers.append(EsnReservoir(w, w_in, bias, w_back, decay, gains, settings.activation))
        notes += said
    return stack_layers(tuple(layers), es2n.leak_matrices(settings, own)), list(dict.fromkeys(notes))


def _outer(
    settings: EsnSettings, inputs: int, feedback: int, taps: Sequence[int], streams: RandomStreams
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """W_in, the bias and W_back."""
    size, spread, scaling = settings.units, settings.input_distribution, np.array(settings.input_scaling)
    bias_scaling = scaling.mean() if settings.bias_scaling is None else settings.bias_scaling
    # Drawn a column at a time, so that a further input leaves the others' weights as they were.
    w_in = (
        sample_weights(spread, streams("w_in"), inputs, size).T
        if settings.loaded_w_in is None
        else settings.loaded_w_in
    )
    tapped = sample_weights("uniform", streams("w_back"), len(taps), size).T * settings.feedback_scaling
    if (links := settings.input_links) and links < (count := inputs + len(taps)):
        heard = (np.arange(count) - links * streams("links").permutation(size)[:, None]) % count < links
        w_in, tapped = w_in * heard[:, :inputs], tapped * heard[:, inputs:]
    w_back = np.zeros((size, feedback))
    w_back[:, list(taps)] = tapped
    return w_in * scaling, sample_weights(spread, streams("bias"), size) * bias_scaling, w_back


def _w(settings: EsnSettings, rng: np.random.Generator) -> tuple[sparse.csr_array, list[str]]:
    notes = []
    for _ in range(_ATTEMPTS):
        pattern = settings.connect(rng)
        if np.isfinite(scale := _scale(settings, pattern)):
            break
        notes = ["W had spectral radius 0, so it was redrawn."]
    else:
        problem = f"W has no loop in {_ATTEMPTS} draws, so it cannot be scaled. Add links, or set `weight`."
        raise SettingError("reservoir", problem)
    if _leaky_radius(settings, pattern, scale) > 1 + 1e-9:
        notes.append(
            "(1 - decay gain) I + gain W has a spectral radius above 1, which rules out the echo state property "
            "for weak inputs. Try a smaller W or a larger decay, unless that is intended."
        )
    return pattern * scale, notes


def _scale(settings: EsnSettings, pattern: sparse.csr_array) -> float:
    """The factor that gives W its size; infinite where none does."""
    if settings.weight is not None:
        return settings.weight
    if settings.leaky_radius is not None:
        decay, gain = map(float, settings.decay_and_gain())
        return spectrum.leaky_scale(settings.eigenvalues_of(pattern), 1 - decay * gain, gain, settings.leaky_radius)
    if settings.singular_value is not None:
        wanted, size = settings.singular_value, spectrum.largest_singular_value(pattern)
    else:
        wanted, size = settings.spectral_radius or 0.0, settings.radius_of(pattern)
    return wanted / size if size > 1e-9 * np.abs(pattern.data).max(initial=0) else np.inf


def _leaky_radius(settings: EsnSettings, pattern: sparse.csr_array, scale: float) -> float:
    """ρ((1 - decay gain) I + gain W) of Xue et al. (2017) where that is above 1, else a number up to 1.

    Leak rates by group, and large leaky reservoirs, would need costly eigenvalues and are passed over, as are
    the models to which the rule does not apply.
    """
    if settings.leaky_radius is not None:
        return settings.leaky_radius
    decay, gain = settings.decay_and_gain()
    if gain.ndim or settings.leak_matrix != "identity" or settings.activation == "sigmoid":
        return 0.0
    keep, size = 1 - decay * gain, settings.spectral_radius or settings.singular_value
    if size and abs(keep) + gain * size <= 1 + 1e-9:
        return 0.0
    if keep == 0:
        return float(gain * (settings.spectral_radius or abs(scale) * settings.radius_of(pattern)))
    if settings.units > 500:
        return 0.0
    return float(np.abs(keep + gain * scale * settings.eigenvalues_of(pattern)).max())
