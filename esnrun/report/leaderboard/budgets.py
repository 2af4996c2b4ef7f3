"""Whether the comparison is fair: how much each model was tuned, and how many weights it trained."""

import numpy as np
import pandas as pd

from esnrun.report.formats import Table
from esnrun.report.leaderboard.grid import ABSENT, Leaderboard
from esnrun.report.wording import join_with_and

_UNEVEN = 1.25  # the most weights over the fewest, beyond which a problem is named


class Budgets:
    """Each array is models × problems, with NaN where a model has no such number."""

    def __init__(self, board: Leaderboard) -> None:
        results = board.results
        self.board = board
        self.candidates = np.where(board.indices == ABSENT, np.nan, 0)
        self.reservoirs, self.weights = np.full((2, *board.indices.shape), np.nan)
        for search in results.manifest.searches:
            self.candidates[board.place(search)] = len(search.candidates)
            self.reservoirs[board.place(search)] = search.trials
        for configuration in results.configurations:
            self.weights[board.place(configuration)] = results.record.weights(configuration)

    def table(self) -> Table:
        columns = {
            "candidates on a problem": self.candidates,
            "reservoirs for a candidate": self.reservoirs,
            "readout weights for an output": self.weights,
        }
        frame = pd.DataFrame({"model": self.board.models} | {name: map(_span, own) for name, own in columns.items()})
        return Table("Budgets", frame)

    def warnings(self) -> list[str]:
        found = [
            self._uneven("The searches tried different numbers of candidates", self.candidates, 1),
            self._uneven("The searches scored candidates on different numbers of reservoirs", self.reservoirs, 1),
            self._uneven("The numbers of trained weights differ", self.weights, _UNEVEN),
        ]
        if not self.board.results.manifest.searches and len(self.board.models) > 1:
            found.append("No model was tuned, so this compares settings as much as models. Add a `search`.")
        return list(filter(None, found))

    def _uneven(self, words: str, counts: np.ndarray, allowed: float) -> str:
        uneven = np.fmax.reduce(counts) > allowed * np.fmin.reduce(counts)
        if not uneven.any():
            return ""
        names, first = self.board.names(uneven), counts[:, uneven.argmax()]
        ends = [f"{self.board.models[at]} has {first[at]:,.0f}" for at in (np.nanargmax(first), np.nanargmin(first))]
        if len(names) == 1:
            return f"{words} on {names[0]}: {' and '.join(ends)}."
        return f"{words} on {len(names)} problems ({join_with_and(names, 3)}). On the first, {' and '.join(ends)}."


def _span(counts: np.ndarray) -> str:
    ends = dict.fromkeys(end for end in (np.fmin.reduce(counts), np.fmax.reduce(counts)) if not np.isnan(end))
    return " to ".join(f"{end:,.0f}" for end in ends)
