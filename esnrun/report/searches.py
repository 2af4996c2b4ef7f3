"""What a comparison of tuned models can claim, given the number of searches behind it."""

import math
from collections.abc import Sequence

from esnrun.report.results import Results
from esnrun.report.statistics.significance import min_significant_pairs
from esnrun.report.wording import join_with_and


def searches_needed(models: int, swept: bool) -> int:
    """Return the `search.repeats` with which a model that wins every search has a significant lead."""
    questions = 2 if swept and models > 1 else 1  # which model is best, and where in the sweep
    return min_significant_pairs(questions * math.comb(models, 2))


def too_few_searches(repeats: int, models: int, tuned: int) -> bool:
    """Whether a tuned model's lead would fail the correction even if it won every search."""
    return repeats < min_significant_pairs(math.comb(models, 2) - math.comb(models - tuned, 2))


def repeats_remedy(needed: int, trials: int) -> str:
    """Return the settings to change for a comparison by `needed` searches."""
    keys = "search.repeats" if trials >= needed else "search.repeats and trials"
    return f"set {keys} to at least {needed}"


def search_caveats(results: Results, indices: Sequence[int]) -> list[str]:
    """Return sentences that say what the leads among these points owe to the searches that tuned them."""
    manifest = results.manifest
    if manifest.smoke or len(manifest.trials) == 1 or not results.tuned[list(indices)].any():
        return []
    needed = searches_needed(len(results.models), bool(manifest.swept) and not manifest.problems)
    remedy = f"To compare the methods, {repeats_remedy(needed, len(manifest.trials))}."
    if manifest.repeats > 1:
        tuned_models = {search.model for search in manifest.searches}
        return [remedy] if too_few_searches(manifest.repeats, len(results.models), len(tuned_models)) else []
    if sampled := _models(results, [index for index in indices if results.sampled[index]]):
        return [
            f"The settings of {sampled} come from a single sampled search, so a lead belongs to these settings "
            "and may be the luck of that search.",
            remedy,
        ]
    tuned = _models(results, [index for index in indices if results.tuned[index]])
    return [f"The settings of {tuned} were chosen once, on a grid."]


def _models(results: Results, indices: Sequence[int]) -> str:
    names = dict.fromkeys(results.configurations[index].model for index in indices)
    return "each model" if len(names) == len(results.models) > 1 else join_with_and(names)
