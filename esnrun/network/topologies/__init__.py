"""The topologies: ways to connect the units of a reservoir, chosen by `reservoir.topology`."""

from esnrun.network.settings import ReservoirSettings
from esnrun.network.topologies.chains import Cycle, CycleWithJumps, DelayLine, DelayLineWithFeedback
from esnrun.network.topologies.file import FromFile
from esnrun.network.topologies.none import NoReservoir
from esnrun.network.topologies.orthogonal import Orthogonal, Permutation
from esnrun.network.topologies.random import Random
from esnrun.settings import Registry

TOPOLOGIES: Registry[ReservoirSettings] = Registry(
    "topology",
    Random,
    Cycle,
    CycleWithJumps,
    DelayLine,
    DelayLineWithFeedback,
    Orthogonal,
    Permutation,
    FromFile,
    NoReservoir,
)
