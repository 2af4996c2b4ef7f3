"""The options that several commands share, and loading the configs that `run` and `check` name."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click
from click.shell_completion import CompletionItem

from esnrun import shipped
from esnrun.errors import InputError

if TYPE_CHECKING:
    from esnrun.config.config import Config
    from esnrun.config.document import Node

Command = Callable[..., None]
Decorator = Callable[[Command], Command]


def option_group(*options: Decorator) -> Decorator:
    """Return one decorator that adds all of these Click options to a command, in this order on its help screen."""

    def add_options(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return add_options


def _complete_config(ctx: click.Context, param: click.Parameter, typed: str) -> list[CompletionItem]:
    """Return the shell's completions for a CONFIG argument: shipped names that start with `typed`, or else files."""
    names = [CompletionItem(name) for name in shipped.configs() if typed and name.startswith(typed)]
    return names or [CompletionItem(typed, type="file")]


plugin_option = click.option(
    "--plugin", "plugins", multiple=True, metavar="FILE", help="Run this Python file to load its plug-ins. Repeatable."
)
no_plots_option = click.option("--no-plots", is_flag=True, help="Do not draw plots.")
verbose_option = click.option("--verbose", is_flag=True, help="Print every table and note instead of a short summary.")

config_options = option_group(
    click.argument("configs", nargs=-1, required=True, metavar="CONFIG...", shell_complete=_complete_config),
    click.option("--model", "models", multiple=True, metavar="NAME", help="Use only this model. Repeatable."),
    click.option("--trials", metavar="N", help="Override the config's number of trials for each model."),
    click.option("--seed", metavar="N", help="Override the config's random seed."),
    click.option(
        "--set",
        "assignments",
        multiple=True,
        metavar="KEY=VALUE",
        help="Override a config key, as in --set reservoir.units=500. Repeatable.",
    ),
    click.option(
        "--smoke",
        is_flag=True,
        help="Make it a quick test, with two trials and tiny budgets. It never replaces real results.",
    ),
    plugin_option,
)


def load_configs(options: dict[str, Any]) -> list["Config"]:
    """Load each config named on the command line, given the values of `config_options`."""
    from esnrun.config.load import load_config

    overrides = _parse_overrides(options)
    configs = []
    for source in options["configs"]:
        config = load_config(source, overrides, options["smoke"], options["plugins"])
        configs.append(config.select_models(options["models"]))
    return configs


def _parse_overrides(options: dict[str, Any]) -> dict[str, "Node"]:
    """Return the values of `--set`, `--trials` and `--seed` by dotted key, as nodes whose origin is the flag."""
    from esnrun.config import document

    overrides = {}
    for assignment in options["assignments"]:
        key, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(f"--set {assignment}: write it as KEY=VALUE, such as --set reservoir.units=500.")
        overrides[key.strip()] = document.parse(value, f"--set {assignment}", numbered=False)
    for key in ("trials", "seed"):
        if options[key] is not None:
            overrides[key] = document.Node(options[key], f"--{key}")
    return overrides
