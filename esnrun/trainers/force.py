"""FORCE learning."""

from typing import ClassVar

from esnrun.settings import PositiveFloat
from esnrun.trainers.rls import Rls


class Force(Rls):
    """FORCE: recursive least squares with the network's own output fed back. It gives very stable generators.

    w(t) = w(t-1) - e(t) P(t) z(t), with e the error before the update and P(0) = I / α
    (Sussillo and Abbott 2009, eqs. 2 to 6). Without feedback it is RLS.
    """

    method: str = "force"
    ridge: PositiveFloat = 1.0
    """The regularisation, α in the paper. A smaller value learns faster and less steadily."""

    feeds_back_own_output: ClassVar[bool] = True
