"""How many repeated searches a comparison of tuned models needs, and the caveats when it has too few."""

import math
from collections.abc import Sequence

from esnrun.report.results import Results
from esnrun.report.statistics.significance import min_significant_pairs
from esnrun.text import join_with_and


def searches_needed(models: int, swept: bool) -> int:
    """Return the `search.repeats` with which a model that wins every search has a significant lead.

    `models` is the number of models compared. `swept` says whether the run also has a sweep, which shares the 5% level.
    """
    questions = 2 if swept and models > 1 else 1  # which model is best, and where in the sweep
    return min_significant_pairs(questions * math.comb(models, 2))


def too_few_searches(repeats: int, models: int, tuned: int) -> bool:
    """Return whether `repeats` searches are too few for a tuned model to be significantly better.

    That is so if winning every search would not pass the correction for multiple comparisons. `models` is the number of
    models, of which `tuned` have a search.
    """
    return repeats < min_significant_pairs(math.comb(models, 2) - math.comb(models - tuned, 2))


def repeats_remedy(needed: int, trials: int) -> str:
    """Return the advice on which config keys to raise so that a run has `needed` repeated searches.

    `trials` is the run's number of trials, which must be at least as large.
    """
    keys = "search.repeats" if trials >= needed else "search.repeats and trials"
    return f"set {keys} to at least {needed}"


def search_caveats(results: Results, indices: Sequence[int]) -> list[str]:
    """Return warnings that a lead among these configurations may be due to luck in their hyperparameter search."""
    manifest = results.manifest
    if manifest.smoke or len(manifest.trials) == 1 or not results.tuned[list(indices)].any():
        return []
    needed = searches_needed(len(results.models), bool(manifest.swept) and not manifest.problems)
    remedy = f"To compare the methods, {repeats_remedy(needed, len(manifest.trials))}."
    if manifest.repeats > 1:
        tuned_models = {search.model for search in manifest.searches}
        return [remedy] if too_few_searches(manifest.repeats, len(results.models), len(tuned_models)) else []
    if sampled := _name_models(results, [index for index in indices if results.sampled[index]]):
        return [
            f"The hyperparameters of {sampled} come from a single sampled search, so a lead applies only to "
            "these values and may be due to chance in that search.",
            remedy,
        ]
    tuned = _name_models(results, [index for index in indices if results.tuned[index]])
    return [f"The hyperparameters of {tuned} were chosen once, by a grid search."]


def _name_models(results: Results, indices: Sequence[int]) -> str:
    """Name the models of these configurations for a sentence, or return "each model" if that is all of them."""
    names = dict.fromkeys(results.configurations[index].model for index in indices)
    return "each model" if len(names) == len(results.models) > 1 else join_with_and(names)
