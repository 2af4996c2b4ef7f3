"""What `run` and `check` share: naming a config, and changing it from the command line."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click
from click.shell_completion import CompletionItem

from esnrun import shipped
from esnrun.errors import InputError

if TYPE_CHECKING:
    from esnrun.config.load import Config


def _complete(ctx: click.Context, param: click.Parameter, start: str) -> list[CompletionItem]:
    names = [CompletionItem(name) for name in shipped.configs() if start and name.startswith(start)]
    return names or [CompletionItem(start, type="file")]


plugin_option = click.option(
    "--plugin", "plugins", multiple=True, metavar="FILE", help="Run this Python file for its plug-ins; repeatable."
)


def config_options(command: Callable[..., None]) -> Callable[..., None]:
    for decorate in (
        plugin_option,
        click.option("--smoke", is_flag=True, help="Shrink trials and budgets to seconds, in a folder of its own."),
        click.option("--set", "changes", multiple=True, metavar="KEY=VALUE", help="Change a setting; repeatable."),
        click.option("--seed", metavar="N", help="Replace the config's seed."),
        click.option("--trials", metavar="N", help="Replace the config's number of trials."),
        click.option("--model", "models", multiple=True, metavar="NAME", help="Only this model; repeatable."),
        click.argument("configs", nargs=-1, required=True, metavar="CONFIG...", shell_complete=_complete),
    ):
        command = decorate(command)
    return command


def load_configs(options: dict[str, Any]) -> list["Config"]:
    from esnrun.config import document
    from esnrun.config.load import load_config

    overrides = {}
    for change in options["changes"]:
        key, equals, value = change.partition("=")
        if not equals:
            raise InputError(f"--set {change}: write it as KEY=VALUE, such as --set reservoir.units=500.")
        overrides[key.strip()] = document.parse(value, f"--set {change}", numbered=False)
    for key in ("trials", "seed"):
        if options[key] is not None:
            overrides[key] = document.Node(options[key], f"--{key}")
    configs = (load_config(source, overrides, options["smoke"], options["plugins"]) for source in options["configs"])
    return [config.select_models(options["models"]) for config in configs]
