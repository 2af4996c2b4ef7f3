"""The `--help` screens."""

import subprocess
import sys

import click
import pytest

from esnrun.cli import main

COMMANDS = [*main.commands.values(), *main.commands["data"].commands.values()]


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command.name)
def test_every_option_and_argument_is_explained(command):
    assert not command.get_short_help_str(limit=64).endswith("...")
    for parameter in command.params:
        if isinstance(parameter, click.Option):
            assert parameter.help.endswith(".")
        else:
            assert (parameter.metavar or parameter.name.upper()).strip("[].") in command.help


def test_help_imports_neither_numpy_nor_pydantic():
    program = """
import sys
from esnrun.cli import main
for words in [[], *([name] for name in main.commands)]:
    main([*words, "--help"], standalone_mode=False)
assert not {"numpy", "pydantic"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", program], check=True, stdout=subprocess.DEVNULL)
