"""`esnrun init`"""

import json
import os
import shlex
from pathlib import Path
from typing import Any

import click

from esnrun.cli.file_flags import as_flags, hint_options, hints_from, naming_flags, sequence_option
from esnrun.cli.guard import say
from esnrun.errors import InputError, Remedy, SettingError, suggest
from esnrun.text import printable

_PLUGINS = ("source", "topology", "reservoir", "trainer", "metric")


@click.command()
@click.option("--data", "file", type=click.Path(path_type=Path), metavar="FILE", help="Fit the config to this file.")
@click.option("--column", "columns", multiple=True, metavar="NAME", help="A column to predict; repeatable.")
@click.option("--known", multiple=True, metavar="NAME", help="An input whose future is known; repeatable.")
@click.option(
    "--kind", metavar="KIND", help="A task from `esnrun list tasks`; by default the one that the file suggests."
)
@click.option("--plugin", type=click.Choice(_PLUGINS), help="Write an example of a part of your own, and its config.")
@click.option("--out", type=click.Path(path_type=Path), metavar="FILE", help="The config; - only prints it.")
@sequence_option
@hint_options
@naming_flags()
def init(file: Path | None, columns: tuple[str, ...], out: Path | None, **options: Any) -> None:
    """Write a commented config that runs as it is, and its schema for editors. Overwrites nothing."""
    from esnrun.config import starter
    from esnrun.config.guess import guess_task
    from esnrun.store.folder import create
    from esnrun.tasks import TASKS

    if options["kind"] not in (None, *TASKS):  # not a `click.Choice`, because the registry would slow `--help` down
        raise click.BadParameter(suggest(options["kind"], TASKS), param_hint="--kind")
    if kind := options.pop("plugin"):
        if file or columns or any(options.values()) or str(out) == "-":
            raise click.UsageError("--plugin writes two files, and takes no option but a name for --out.")
        _init_plugin(kind, out or Path(f"my_{kind}.yaml"))
        return
    out = out or Path(f"{file.name.lstrip('.').partition('.')[0] if file else 'experiment'}.yaml")
    if file:
        hints = hints_from(options)
        found = guess_task(file, hints, columns, options["known"], options["kind"])
        say(as_flags(f"Read {found.reading.series.summary}"))
        for name in found.leaking_inputs:
            say(f"'{name}' is left out of the inputs: it only restates the target, and would give the answer away.")
        text = starter.config_for_file(file, out.parent, found, hints)
        text = _runnable(text, file, hints.gaps) if file.is_file() else text
    elif columns or any(options.values()):
        raise click.UsageError("These options describe a file: name it with --data.")
    else:
        text = starter.example_config()
    if str(out) != "-":
        create(out, text)
        _write_schema(out.with_name(starter.SCHEMA_FILE), [])
    click.echo(printable(text), nl=False)
    if str(out) != "-":
        say(f"Wrote {out}. Next: esnrun run {shlex.quote(str(out))}")


def _runnable(text: str, file: Path, gaps: str) -> str:
    """The config, or a plainer one, that passes the checks of a run."""
    import yaml

    from esnrun.config import starter
    from esnrun.config.load import load_config
    from esnrun.runner.plan import Plan

    for candidate in (text, starter.with_fixed_ridge(text)):
        config = yaml.safe_load(candidate)
        config["data"]["path"] = str(file.absolute())
        try:
            Plan(load_config(config))
        except InputError as error:
            problem = f"no config was written, since a run on {file} would be refused: {error}"
        else:
            return candidate
    drop = Remedy("data.gaps", "drop", "since a filled step is neither trained on nor scored")
    raise SettingError("data.path", problem, *([drop] if gaps in ("hold", "interpolate") else []))


def _init_plugin(kind: str, out: Path) -> None:
    from esnrun.config import starter
    from esnrun.store.folder import create, refuse_existing

    code, schema = out.with_name(f"{out.stem}.py"), out.with_name(f"{out.stem}.schema.json")
    if code == out:
        raise click.UsageError("--out names the config, such as mine.yaml. The plug-in is written beside it.")
    source, config = starter.plugin_example(kind, code.name, schema.name)
    refuse_existing(out)
    create(code, source)
    create(out, config)
    _write_schema(schema, [code])
    click.echo(source)
    click.echo(config, nl=False)
    say(f"Wrote {code} and {out}. Next: esnrun run {shlex.quote(str(out))}")


def _write_schema(path: Path, plugins: list[Path]) -> None:
    from esnrun.config.catalog import Catalog
    from esnrun.config.schema import json_schema
    from esnrun.store.folder import create

    if not os.path.lexists(path):
        create(path, json.dumps(json_schema(Catalog.with_plugins(plugins)), indent=1) + "\n")
