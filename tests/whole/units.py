"""The reference, part 4: the units and the features, as their papers write them. Only the draw is the product's."""

import itertools
import math
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from esnrun.network.layered import split_layers
from esnrun.network.topologies import TOPOLOGIES
from esnrun.plugin import discovery

(_FILE,) = discovery.from_files([Path(__file__).with_name("plugged.py")])  # an import would register them for all tests
PLUGGED = {plugin.name: plugin.function for plugin in _FILE.plugins}
FUNCTIONS = {
    "tanh": np.tanh,
    "identity": np.positive,
    "sigmoid": lambda x: 1 / (1 + np.exp(-x)),
    "relu": lambda x: np.maximum(x, 0),
    "sin": np.sin,
}
SLOPES = {"tanh": lambda f: 1 - f * f, "identity": np.ones_like, "sigmoid": lambda f: f * (1 - f), "relu": np.sign}


class Units:
    """What is fed back is a table: a row for each of the latest outputs, the newest first."""

    def __init__(self, settings, encoded, inputs, streams):
        self.encoded, self.activation = encoded, settings.get("activation", "tanh")
        topology, outputs = settings.get("topology", "random"), len(encoded.targets)
        self.layers, self.own_step, count = [], None, settings.get("layers", 1)
        self.size = 0 if topology == "none" else settings["units"] * count
        fed = encoded.depth * outputs
        if topology == "rotors":
            self.own_step = PLUGGED["rotors"](self.size, inputs + fed, streams("w"), settings.get("damping", 0.3))
        if topology in ("none", "rotors"):
            return
        ours = {key: value for key, value in settings.items() if key != "width"}
        ours |= {"topology": "random"} if topology == "banded" else {}
        taps = [back * outputs + at for back, at in encoded.taps]
        layers, mixings = split_layers(
            TOPOLOGIES[ours.get("topology", "random")](**ours).build(inputs, fed, streams, taps)[0]
        )
        rates, size = np.ravel(settings.get("leak_rate", 1.0)), settings["units"]
        self.leak = np.array([rates[unit * len(rates) // self.size] for unit in range(self.size)])
        for at, drawn in enumerate(layers):
            w = drawn.w.toarray()
            if topology == "banded":
                w = PLUGGED["banded"](size, (streams.child("layer", at) if at else streams)("w"), settings["width"])
                w *= 0.9 / max(abs(np.linalg.eigvals(w)))
            own = slice(at * size, (at + 1) * size)
            mixing = mixings[at] if settings.get("leak_matrix") else np.eye(size)
            weights = {"w": w, "v": np.hstack([drawn.w_in, drawn.w_back]), "bias": drawn.bias, "mixing": mixing}
            self.layers.append(SimpleNamespace(own=own, a=np.ones(size), b=np.zeros(size), **weights))

    def step(self, x, u, fed, noise=0.0):
        heard = np.append(u, fed)
        if self.own_step:
            return self.own_step(x, heard)
        x, noise = x.copy(), np.broadcast_to(noise, self.size)
        for layer in self.layers:
            old, leak = x[layer.own], self.leak[layer.own]
            layer.net = layer.v @ heard + layer.bias + layer.w @ old
            layer.f = FUNCTIONS[self.activation](layer.a * layer.net + layer.b + noise[layer.own])
            x[layer.own] = heard = (1 - leak) * (layer.mixing @ old) + leak * layer.f
        return x

    def adapt(self, rule, steps, jitter):
        """Intrinsic plasticity, a layer at a time. Each step is (starts a sequence, u, fed, teaches)."""
        for layer in self.layers:
            left, x = rule["steps"], None
            for first, u, fed, teaches in itertools.cycle(steps):
                x = self.step(np.zeros(self.size) if first else x, u, fed)
                if teaches:
                    y, variance = layer.f * (1 + jitter), rule["sd"] ** 2
                    change = -rule["rate"] * y * (2 * variance + 1 - y * y) / variance
                    layer.a, layer.b = layer.a + rule["rate"] / layer.a + layer.net * change, layer.b + change
                    if not (left := left - 1):
                        break

    def through_the_loop(self, error):
        """How x changed through an error in the last output."""
        (layer,) = self.layers
        return self.leak * SLOPES[self.activation](layer.f) * layer.a * (layer.v[:, -len(error) :] @ error)


def features(readout, encoded, u, x, fed):
    names = readout.get("features", ["constant", "inputs", "states"])
    parts = {"constant": [1.0], "inputs": u, "states": x, "squares": x * x}
    own = [fed[tap] for tap in encoded.taps] if encoded.direct else []
    factors = [*u[: len(u) - ("constant_input" in encoded.task)], *own]
    products = own if "inputs" in names else []
    for degree in np.atleast_1d(readout.get("degree", [])):
        every = itertools.product(range(len(factors)), repeat=int(degree))
        products = products + [
            math.prod(factors[i] for i in chosen) for chosen in every if sorted(chosen) == list(chosen)
        ]
    return np.concatenate([*(part for name, part in parts.items() if name in names), products])
