"""Time a plug-in's step against the built-in kernel on the same dense network, and time a streamed step."""

import tempfile
import time
from pathlib import Path

import numpy as np
from scipy import sparse
from threadpoolctl import threadpool_limits

import esnrun
from esnrun.network.esn import EsnReservoir
from esnrun.network.network import Network
from esnrun.network.plugin_reservoir import PluginReservoir
from esnrun.network.signals import make_signal
from esnrun.plugin import discovery
from esnrun.streams import RandomStreams

STEPS = 2000


def weights(units, rng):
    return rng.normal(0, 0.5 / units**0.5, (units, units)), rng.uniform(-1, 1, (units, 1)), rng.uniform(-1, 1, units)


@esnrun.plugin.reservoir
def leaky(units, rng, plain: bool = False):
    w, w_in, bias = weights(units, rng)

    def step(x, u):
        return 0.7 * x + 0.3 * np.tanh(w @ x + w_in @ u + bias)

    return (lambda x, u: step(x, u)) if plain else step


def least_seconds(*works):
    """Return the least processor time of each workload. They take turns, so that all run under the same load."""
    least = np.full(len(works), np.inf)
    for _ in range(15):
        for index, work in enumerate(works):
            began = time.process_time()
            work()
            least[index] = min(least[index], time.process_time() - began)
    return least


def steps():
    (plugin,), streams = discovery.program_plugins(), RandomStreams(0)
    driving = make_signal(np.random.default_rng(0).normal(size=(STEPS, 1)))
    print(
        "| Units | Built-in kernel, µs a step | Compiled plug-in, relative | Plain Python, relative |\n"
        "|---|---|---|---|"
    )
    for units in (50, 200, 1000):
        w, w_in, bias = weights(units, streams("w"))
        reservoirs = [EsnReservoir(sparse.csr_array(w), w_in, bias, np.empty((units, 0)), np.array(1.0), np.array(0.3))]
        reservoirs += [PluginReservoir(plugin, {"plain": plain}, units, 1, 0, streams) for plain in (False, True)]
        works = [lambda r=reservoir: Network.untrained(r).drive(driving, r.zero_state()) for reservoir in reservoirs]
        assert all(np.allclose(work(), works[0]()) for work in works)
        ours, compiled, plain = least_seconds(*works)
        print(f"| {units:,} | {1e6 * ours / STEPS:.2f} | {compiled / ours:.1f} | {plain / ours:.1f} |")


def stream():
    with tempfile.TemporaryDirectory() as scratch:
        models = {"Predict": {}, "Lags": {"task": {"lags": 5}}, "Generate": {"task": {"kind": "generate"}}}
        config = {"data": {"source": "laser", "length": 2000}, "models": models}
        esnrun.run(config, trials=1, save=True, plots=False, quiet=True, out=scratch)
        for model in models:
            live = esnrun.load(Path(scratch, "networks", model)).stream()
            rows = np.random.default_rng(0).uniform(0, 200, (STEPS, 1, 1))
            (seconds,) = least_seconds(lambda live=live, rows=rows: [live.predict(row) for row in rows])
            print(f"{model}: a streamed step of 200 units takes {1e6 * seconds / STEPS:.0f} µs.")


if __name__ == "__main__":
    with threadpool_limits(1):
        steps()
        stream()
