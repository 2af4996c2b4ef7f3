"""The fairness of a comparison: how much each model was tuned, and how many weights it trained."""

import numpy as np
import pandas as pd

from esnrun.report.leaderboard.grid import ABSENT, Leaderboard
from esnrun.report.tables.formats import Table
from esnrun.text import join_with_and

_MAX_WEIGHT_RATIO = 1.25  # between the models on one problem; beyond it, the report warns


class Budgets:
    """The numbers of search candidates, reservoirs per candidate and readout weights of each model on each problem.

    Each array is models × problems, with NaN where a model has no such number.
    """

    def __init__(self, board: Leaderboard) -> None:
        results = board.results
        self.board = board
        self.candidates = np.where(board.indices == ABSENT, np.nan, 0)
        self.reservoirs, self.weights = np.full((2, *board.indices.shape), np.nan)
        for search in results.manifest.searches:
            self.candidates[board.cell_of(search)] = len(search.candidates)
            self.reservoirs[board.cell_of(search)] = search.trials
        for configuration in results.configurations:
            self.weights[board.cell_of(configuration)] = results.record.weight_count(configuration)

    def table(self) -> Table:
        """Return a table of each model's search candidates, reservoirs per candidate and readout weights.

        Each is given as its range over the benchmark problems.
        """
        columns = {
            "candidates per problem": self.candidates,
            "reservoirs per candidate": self.reservoirs,
            "readout weights per output": self.weights,
        }
        frame = pd.DataFrame(
            {"model": self.board.models} | {name: map(_format_count_range, counts) for name, counts in columns.items()}
        )
        return Table("Budgets", frame)

    def warnings(self) -> list[str]:
        """Return warnings that the comparison is unfair: no model was tuned, or the models' budgets differ.

        The budgets are the numbers of search candidates, of reservoirs per candidate and of readout weights.
        """
        warnings = [
            self._imbalance_warning("The searches tried different numbers of candidates", self.candidates, 1),
            self._imbalance_warning(
                "The searches scored candidates on different numbers of reservoirs", self.reservoirs, 1
            ),
            self._imbalance_warning("The numbers of trained weights differ", self.weights, _MAX_WEIGHT_RATIO),
        ]
        results = self.board.results
        optimized = any(configuration.optimizer for configuration in results.configurations)
        if not (results.manifest.searches or optimized) and len(self.board.models) > 1:
            warnings.append("No model was tuned, so this compares hyperparameters as much as models. Add a `search`.")
        return list(filter(None, warnings))

    def _imbalance_warning(self, opening: str, counts: np.ndarray, max_ratio: float) -> str:
        """Return a warning if one model's count exceeds `max_ratio` times another's on any problem, or else "".

        `counts` is models × benchmark problems, and the warning begins with the words `opening`.
        """
        uneven = np.fmax.reduce(counts) > max_ratio * np.fmin.reduce(counts)
        if not uneven.any():
            return ""
        problems = self.board.problem_names(uneven)
        first = counts[:, uneven.argmax()]
        extreme_rows = (np.nanargmax(first), np.nanargmin(first))
        extremes = " and ".join(f"{self.board.models[row]} has {first[row]:,.0f}" for row in extreme_rows)
        if len(problems) == 1:
            return f"{opening} on {problems[0]}: {extremes}."
        return f"{opening} on {len(problems)} problems ({join_with_and(problems, 3)}). On the first, {extremes}."


def _format_count_range(counts: np.ndarray) -> str:
    """Format the range of some counts as "min to max", or as one number if they are equal. NaN is ignored."""
    ends = dict.fromkeys(end for end in (np.fmin.reduce(counts), np.fmax.reduce(counts)) if not np.isnan(end))
    return " to ".join(f"{end:,.0f}" for end in ends)
