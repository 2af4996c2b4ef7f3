"""Identical models on independent draws: at most 5% of runs may claim a significant lead.

Run this file as a script, with a number of runs, to measure the rates more closely.
"""

import sys

import numpy as np
import pytest
from report.stored import configuration, results
from scipy import stats

from esnrun.report.finding import write_finding
from esnrun.report.statistics.contrasts import Contrasts

# The swept values of each model's configurations.
DESIGNS = {
    "two models": [[{}]] * 2,
    "five models": [[{}]] * 5,
    "one model at two values": [[{"a.x": x} for x in range(2)]],
    "two models at two values": [[{"a.x": x} for x in range(2)]] * 2,
    "three models at twelve values": [[{"a.x": x} for x in range(12)]] * 3,
    "a sweep against one point": [[{"a.x": x} for x in range(20)], [{}]],
    "two models in eight groups": [[{"data.tau": x} for x in range(8)]] * 2,
    "one model at two values in three groups": [[{"data.tau": t, "a.x": x} for t in range(3) for x in range(2)]],
}


def false_leads(design, runs, trials):
    """Count in how many runs the finding claims a lead, and in how many contrasts.csv names a better model."""
    rng, counts = np.random.default_rng(0), np.zeros(2, int)
    for _ in range(runs):
        run_results = results(
            [
                configuration(f"m{n}", rng.lognormal(size=trials), values)
                for n, own in enumerate(design)
                for values in own
            ]
        )
        contrasts = Contrasts(run_results)
        counts += "significant" in write_finding(run_results, contrasts), contrasts.frame["better"].notna().any()
    return counts


@pytest.mark.parametrize("design", DESIGNS.values(), ids=DESIGNS)
def test_identical_models_rarely_lead(design):
    runs = 120  # so few can exceed a true 5% by chance, which the bound allows for
    assert false_leads(design, runs, trials=12).max() <= stats.binom.ppf(0.99, runs, 0.05)


if __name__ == "__main__":
    for name, design in DESIGNS.items():
        print(name, *(false_leads(design, int(sys.argv[1]), trials) / int(sys.argv[1]) for trials in (10, 20)))
