"""`search.repeats`, which has one value for a whole run."""

from collections.abc import Sequence

from esnrun.config.configuration import Configuration


def repeats_of(points: Sequence[Configuration]) -> int:
    """Return the number of independent searches that each tuned point gets, or 1 if no point is tuned."""
    return next((point.search.repeats for point in points if point.search), 1)


def check_repeats(points: Sequence[Configuration], trials: int) -> None:
    """Refuse models that differ in `search.repeats`, and a run with fewer trials than searches."""
    models = {point.search.repeats: point.model for point in points if point.search}
    most = max(models, default=1)
    if most == 1:
        return
    root = points[0].shared.root
    place, path = root.find(("models", models[most], "search", "repeats"))
    if "repeats" not in path:
        place, _ = root.find(("search", "repeats"))
    if len(models) > 1:
        fewest = min(models)
        raise place.error(
            f"search.repeats is {most} for {models[most]} and {fewest} for {models[fewest]}, but models are compared "
            f"search by search. Remove it from the models, and write `search: {{repeats: {most}}}` at the top level."
        )
    if trials < most:
        raise place.error(
            f"search.repeats is {most} and trials is {trials}, but each search needs a trial to test its winner. "
            f"Set trials to at least {most}, or lower search.repeats."
        )
