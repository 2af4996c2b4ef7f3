"""Compiling the kernels once, in the client, so that every worker finds them in the cache."""

import logging
from contextlib import AbstractContextManager
from functools import cache
from typing import Any

import numpy as np
from numba.core import event

from esnrun.data.henon import Henon
from esnrun.data.lorenz import Lorenz
from esnrun.data.mackey_glass import MackeyGlass
from esnrun.data.narma import Narma
from esnrun.network.compiled import compiled_of
from esnrun.network.draw import draw
from esnrun.network.model import Network
from esnrun.network.models.plasticity import adapted
from esnrun.network.signals import signal
from esnrun.network.spectrum import swarm_radii
from esnrun.network.topologies.base import Plasticity
from esnrun.network.topologies.random import Random
from esnrun.streams import Streams
from esnrun.trainers.design import Design
from esnrun.trainers.lms import Lms
from esnrun.trainers.pso_reservoir import PsoReservoir


class _Announcer(event.Listener):
    announced = False

    def on_start(self, event: Any) -> None:
        # A plug-in's step is compiled in every run, and only our own kernels are cached.
        if not self.announced and event.data["dispatcher"].stats.cache_path:
            self.announced = True
            logging.getLogger("esnrun").info("Compiling the kernels. This takes some seconds, and happens once.")

    def on_end(self, _: Any) -> None:
        pass


def announcing() -> AbstractContextManager[Any]:
    """Within this, the user is told if a kernel is not in the cache."""
    return event.install_listener("numba:compile", _Announcer())


@cache
def warm_up(layered: bool) -> None:
    """Call every kernel on a toy problem. Those for layers take long to compile, so only where they are needed."""
    streams, rows = Streams(0), np.ones((4, 1))
    for source in (MackeyGlass(), Narma(), Henon(), Lorenz(step=1), Lorenz(step=1, solver="taylor")):
        source.generate(2, streams("data"))
    swarm_radii(rows[:, :, None])
    network = Network(draw(Random(topology="random", units=72), 1, 1, streams)[0])
    design = Design(network, signal(rows, rows), rows, np.ones(4), streams)
    Lms().fit(design)
    trained = PsoReservoir(particles=1, steps=1).fit(design).network
    trained.run(design.signal, network.reservoir.start())
    trained.run_sequences(rows[:, :, None], rows[:2, :, None])
    adapted(compiled_of(network), Plasticity(steps=1), design.signal, np.ones(4, bool))
    if layered:
        network = Network(draw(Random(units=2, leak_matrix="orthogonal", leak_rate=(0.5,)), 1, 1, streams)[0])
        Lms().fit(design.of(network)).network.run(design.signal, network.reservoir.start())
        network.drive(design.signal, network.reservoir.start())
        adapted(compiled_of(network), Plasticity(steps=1), design.signal, np.ones(4, bool))
