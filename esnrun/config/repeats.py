"""`search.repeats`, which has one value for a whole run."""

from collections.abc import Sequence

from esnrun.config.configuration import Configuration


def search_repeats(configurations: Sequence[Configuration]) -> int:
    """Return the number of independent searches that each tuned configuration gets, or 1 if none is tuned."""
    return next((configuration.search.repeats for configuration in configurations if configuration.search), 1)


def check_repeats(configurations: Sequence[Configuration], trials: int) -> None:
    """Raise an `InputError` if models differ in `search.repeats`, or if the run has fewer trials than searches.

    `search.repeats` is the number of independent hyperparameter searches for each tuned model.
    """
    model_by_repeats = {tuned.search.repeats: tuned.model for tuned in configurations if tuned.search}
    most = max(model_by_repeats, default=1)
    if most == 1:
        return
    root = configurations[0].shared.root
    node, path = root.find(("models", model_by_repeats[most], "search", "repeats"))
    if "repeats" not in path:
        node = root.nearest("search", "repeats")
    fewest = min(model_by_repeats)
    if fewest != most:
        raise node.error(
            f"search.repeats is {most} for {model_by_repeats[most]} and {fewest} for {model_by_repeats[fewest]}, "
            "but models are compared search by search. "
            f"Remove it from the models, and write `search: {{repeats: {most}}}` at the top level."
        )
    if trials < most:
        raise node.error(
            f"search.repeats is {most} and trials is {trials}, but each search needs a trial to test its winner. "
            f"Set trials to at least {most}, or lower search.repeats."
        )
