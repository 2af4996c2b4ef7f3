"""`esnrun init`: write a starter config, or an example plug-in with its config."""

import json
import os
import shlex
from pathlib import Path
from typing import Any

import click

from esnrun.cli.file_flags import errors_naming_flags, keys_as_flags, read_options_from, reader_options, sequence_option
from esnrun.cli.messages import print_message
from esnrun.errors import InputError, Remedy, SettingError, suggest_choice
from esnrun.text import escape_control_characters

_PLUGIN_KINDS = ("source", "topology", "reservoir", "trainer", "optimizer", "metric")
_PRINT_ONLY = Path("-")  # as the value of --out


@click.command()
@click.option(
    "--data",
    "file",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Write a config for this data file. Default: an example on shipped data.",
)
@click.option("--column", "columns", multiple=True, metavar="NAME", help="A column to predict. Repeatable.")
@click.option(
    "--known", multiple=True, metavar="NAME", help="An input column whose future values are known. Repeatable."
)
@click.option("--kind", metavar="KIND", help="The task, from `esnrun list tasks`. Default: guessed from the file.")
@click.option(
    "--plugin",
    type=click.Choice(_PLUGIN_KINDS),
    help="Write an example plug-in of this kind in Python, and a config that uses it.",
)
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="The config file to write, or - to only print it. Default: named after the data file.",
)
@sequence_option
@reader_options
@errors_naming_flags()
def init(file: Path | None, out: Path | None, plugin: str | None, **options: Any) -> None:
    """Write a commented config that is ready to run.

    A JSON Schema is written beside it, for completion in editors. No existing file is overwritten. The options from
    --sequence on say how to read the data file, and are rarely needed.
    """
    from esnrun.config import starter
    from esnrun.tasks import TASKS

    if options["kind"] not in (None, *TASKS):  # not a `click.Choice`, because the registry would slow `--help` down
        raise click.BadParameter(suggest_choice(options["kind"], TASKS), param_hint="--kind")
    has_file_options = any(options.values())
    if plugin:
        if file or has_file_options or out == _PRINT_ONLY:
            raise click.UsageError("--plugin writes two files, and takes no option but a name for --out.")
        _write_plugin_example(plugin, out or Path(f"my_{plugin}.yaml"))
    elif file:
        stem = file.name.lstrip(".").partition(".")[0]
        out = out or Path(f"{stem}.yaml")
        _write_config(_config_for_file(file, out.parent, options), out)
    elif has_file_options:
        raise click.UsageError("These options describe a file: name it with --data.")
    else:
        _write_config(starter.example_config(), out or Path("experiment.yaml"))


def _config_for_file(file: Path, folder: Path, options: dict[str, Any]) -> str:
    """Read a data file, print what was found, and return the text of a config for it that will lie in `folder`."""
    from esnrun.config import starter
    from esnrun.config.guess import guess_task

    read_options = read_options_from(options)
    guess = guess_task(file, read_options, options["columns"], options["known"], options["kind"])
    print_message(keys_as_flags(f"Read {guess.reading.series.summary}"))
    for name in guess.leaking_inputs:
        print_message(
            f"'{name}' is left out of the inputs: it only restates the target, and would give the answer away."
        )
    text = starter.config_for_file(file, folder, guess, read_options)
    if not file.is_file():  # a pipe cannot be read again to check the config
        return text
    return _runnable_config(text, file, read_options.gaps)


def _runnable_config(text: str, file: Path, gaps: str) -> str:
    """Return the config `text` if a run on `file` would accept it, or else one with a number for `ridge: auto`.

    Raise a `SettingError` if neither passes. `gaps` is the value of `--gaps`, which decides the remedy.
    """
    import yaml

    from esnrun.config import starter
    from esnrun.config.load import load_config
    from esnrun.runner.plan import make_plan

    for candidate in (text, starter.with_fixed_ridge(text)):
        config = yaml.safe_load(candidate)
        config["data"]["path"] = str(file.absolute())
        try:
            make_plan(load_config(config))
        except InputError as error:
            cause = f"no config was written, since a run on {file} would be refused: {error}"
        else:
            return candidate
    remedies = []
    if gaps in ("hold", "interpolate"):
        remedies.append(Remedy("data.gaps", "drop", "since a filled step is neither trained on nor scored"))
    raise SettingError("data.path", cause, *remedies)


def _write_config(text: str, out: Path) -> None:
    """Print a config, and unless `out` is `-`, write it to that new file with the schema beside it."""
    from esnrun.config import starter
    from esnrun.store.folder import create_new_file

    if out == _PRINT_ONLY:
        click.echo(escape_control_characters(text), nl=False)
        return
    create_new_file(out, text)
    _write_schema(out.with_name(starter.SCHEMA_FILE), [])
    click.echo(escape_control_characters(text), nl=False)
    print_message(f"Wrote {out}. Next: esnrun run {shlex.quote(str(out))}")


def _write_plugin_example(kind: str, out: Path) -> None:
    """Write an example config to `out`, with its plug-in and schema beside it, and print the plug-in and the config."""
    from esnrun.config import starter
    from esnrun.store.folder import create_new_file, refuse_existing

    plugin_file = out.with_name(f"{out.stem}.py")
    schema_file = out.with_name(f"{out.stem}.schema.json")
    if plugin_file == out:
        raise click.UsageError("--out names the config, such as mine.yaml. The plug-in is written beside it.")
    source, config = starter.plugin_example(kind, plugin_file.name, schema_file.name)
    refuse_existing(out)
    create_new_file(plugin_file, source)
    create_new_file(out, config)
    _write_schema(schema_file, [plugin_file])
    click.echo(source)
    click.echo(config, nl=False)
    print_message(f"Wrote {plugin_file} and {out}. Next: esnrun run {shlex.quote(str(out))}")


def _write_schema(path: Path, plugins: list[Path]) -> None:
    """Write the config's JSON Schema, including the keys of these plug-in files, unless `path` exists already."""
    from esnrun.config.catalog import Catalog
    from esnrun.config.schema import json_schema
    from esnrun.store.folder import create_new_file

    if not os.path.lexists(path):
        create_new_file(path, json.dumps(json_schema(Catalog.with_plugins(plugins)), indent=1) + "\n")
