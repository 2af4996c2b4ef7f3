"""Turn a trial's outcome into saved networks."""

from esnrun.data.series import Series
from esnrun.tasks.experiment import Outcome
from esnrun.tasks.saved import meta
from esnrun.tasks.saved.meta import lookalikes

__all__ = ["dumps", "lookalikes"]


def dumps(outcome: Outcome, series: Series) -> list[bytes]:
    """Return the .npz file of each member of the ensemble."""
    return meta.dumps(outcome)
