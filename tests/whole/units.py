"""The reference, part 4: the reservoir's units and the readout's features, as their papers write them.

Only the random draw of the weights comes from the product.
"""

import itertools
import math
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from esnrun.network.layered import split_layers
from esnrun.network.topologies import TOPOLOGIES
from esnrun.plugin import discovery

(_FILE,) = discovery.load_plugin_files(
    [Path(__file__).with_name("plugged.py")]
)  # an import would register them for all tests
PLUGINS = {plugin.name: plugin.function for plugin in _FILE.plugins}
DEFAULT_FEATURES = ["constant", "inputs", "states"]
ACTIVATIONS = {
    "tanh": np.tanh,
    "identity": np.positive,
    "sigmoid": lambda x: 1 / (1 + np.exp(-x)),
    "relu": lambda x: np.maximum(x, 0),
    "sin": np.sin,
}
# The derivative of each activation, as a function of its value f.
SLOPES = {"tanh": lambda f: 1 - f * f, "identity": np.ones_like, "sigmoid": lambda f: f * (1 - f), "relu": np.sign}


class Units:
    """A reservoir. Its `feedback` arguments are tables with a row for each of the latest outputs, the newest first."""

    def __init__(self, settings, encoded, input_count, streams):
        topology = settings.get("topology", "random")
        self.activation = settings.get("activation", "tanh")
        self.size = 0 if topology == "none" else settings["units"] * settings.get("layers", 1)
        self.layers = []
        self.plugin_step = None
        if topology == "rotors":
            width = input_count + encoded.feedback_depth * len(encoded.targets)
            self.plugin_step = PLUGINS["rotors"](self.size, width, streams("w"), settings.get("damping", 0.3))
        elif topology != "none":
            self._draw_layers(settings, encoded, input_count, streams)

    def _draw_layers(self, settings, encoded, input_count, streams):
        """Let the product draw the weights, and keep them as dense matrices, one set for each layer."""
        banded = settings.get("topology") == "banded"
        built_in = {key: value for key, value in settings.items() if key != "width"}
        if banded:
            built_in["topology"] = "random"  # for everything but W
        outputs = len(encoded.targets)
        taps = [back * outputs + target for back, target in encoded.taps]
        topology = TOPOLOGIES[built_in.get("topology", "random")](**built_in)
        reservoir, _ = topology.build(input_count, encoded.feedback_depth * outputs, streams, taps)
        drawn_layers, mixings = split_layers(reservoir)

        rates = np.ravel(settings.get("leak_rate", 1.0))
        self.leak = np.array([rates[unit * len(rates) // self.size] for unit in range(self.size)])
        size = settings["units"]
        for index, drawn in enumerate(drawn_layers):
            w = drawn.w.toarray()
            if banded:
                layer_streams = streams.child("layer", index) if index else streams
                w = PLUGINS["banded"](size, layer_streams("w"), settings["width"])
                w *= 0.9 / max(abs(np.linalg.eigvals(w)))
            layer = SimpleNamespace(
                units=slice(index * size, (index + 1) * size),
                w=w,
                w_in=np.hstack([drawn.w_in, drawn.w_back]),
                bias=drawn.bias,
                mixing=mixings[index] if settings.get("leak_matrix") else np.eye(size),
                a=np.ones(size),  # the gain and the offset that intrinsic plasticity learns
                b=np.zeros(size),
            )
            self.layers.append(layer)

    def step(self, x, u, feedback, noise=0.0):
        """Return the next state: x ← (1 - α) M x + α f(a (W_in [u; y] + bias + W x) + b + noise).

        Each later layer takes the new state of the layer before it in place of [u; y].
        """
        layer_input = np.append(u, feedback)
        if self.plugin_step:
            return self.plugin_step(x, layer_input)
        x = x.copy()
        noise = np.broadcast_to(noise, self.size)
        for layer in self.layers:
            previous = x[layer.units]
            leak = self.leak[layer.units]
            layer.net = layer.w_in @ layer_input + layer.bias + layer.w @ previous
            layer.f = ACTIVATIONS[self.activation](layer.a * layer.net + layer.b + noise[layer.units])
            layer_input = (1 - leak) * (layer.mixing @ previous) + leak * layer.f
            x[layer.units] = layer_input
        return x

    def apply_plasticity(self, rule, steps, jitter):
        """Adapt each layer in turn by Gaussian intrinsic plasticity, cycling through the training steps.

        Each step is (whether it starts a sequence, u, feedback, whether it is fitted).
        """
        variance = rule["sd"] ** 2
        for layer in self.layers:
            updates_left = rule["steps"]
            x = None
            for starts_sequence, u, feedback, fitted in itertools.cycle(steps):
                x = self.step(np.zeros(self.size) if starts_sequence else x, u, feedback)
                if not fitted:
                    continue
                y = layer.f * (1 + jitter)
                change = -rule["rate"] * y * (2 * variance + 1 - y * y) / variance
                layer.a = layer.a + rule["rate"] / layer.a + layer.net * change
                layer.b = layer.b + change
                updates_left -= 1
                if not updates_left:
                    break

    def state_change_from(self, error):
        """Return how the latest state changed, to first order, through an error in the fed-back output."""
        (layer,) = self.layers
        return self.leak * SLOPES[self.activation](layer.f) * layer.a * (layer.w_in[:, -len(error) :] @ error)


def features(readout, encoded, u, x, feedback):
    """Return the readout's features z: the chosen parts, any directly read feedback, and then any products."""
    names = readout.get("features", DEFAULT_FEATURES)
    parts = {"constant": [1.0], "inputs": u, "states": x, "squares": x * x}
    direct_feedback = [feedback[tap] for tap in encoded.taps] if encoded.direct_feedback else []
    varying_inputs = u[:-1] if "constant_input" in encoded.task else u
    factors = [*varying_inputs, *direct_feedback]
    z = [part for name, part in parts.items() if name in names]
    if "inputs" in names:
        z.append(direct_feedback)
    for degree in np.atleast_1d(readout.get("degree", [])):
        choices = itertools.product(range(len(factors)), repeat=int(degree))
        z.append([math.prod(factors[i] for i in chosen) for chosen in choices if sorted(chosen) == list(chosen)])
    return np.concatenate(z)
