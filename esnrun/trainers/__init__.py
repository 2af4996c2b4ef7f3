"""The trainers: ways to fit a network to a `TrainingSet`, one in each file, chosen by `trainer.method`."""

from esnrun.settings import Registry
from esnrun.trainers.base import Trainer
from esnrun.trainers.baselines import LastValue, Linear
from esnrun.trainers.bpdc import Bpdc
from esnrun.trainers.force import Force
from esnrun.trainers.free_run import FreeRun
from esnrun.trainers.lms import Lms
from esnrun.trainers.pinv import Pinv
from esnrun.trainers.psoesn import Psoesn
from esnrun.trainers.ridge import Ridge
from esnrun.trainers.rls import Rls
from esnrun.trainers.tuned_reservoir import PsoReservoir, TunedReservoir

TRAINERS: Registry[Trainer] = Registry(
    "method", Ridge, Pinv, Psoesn, PsoReservoir, TunedReservoir, FreeRun, Rls, Lms, Force, Bpdc, LastValue, Linear
)
