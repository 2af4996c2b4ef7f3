"""The command line: thin Click commands. Each imports what it needs when it runs, so that `--help` is instant."""

import click

from esnrun import __version__
from esnrun.cli.check import check
from esnrun.cli.data import data
from esnrun.cli.forecast import forecast
from esnrun.cli.guard import GuardedGroup
from esnrun.cli.init import init
from esnrun.cli.listing import listing
from esnrun.cli.predict import predict
from esnrun.cli.report import report
from esnrun.cli.run import run


@click.group(cls=GuardedGroup, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="esnrun", message="%(prog)s %(version)s")
def main() -> None:
    """Run Echo State Network experiments from a short YAML file, called a config.

    \b
    To get started:
      esnrun run mso_psoesn         Run a config that ships with esnrun.
      esnrun init --data FILE       Write a config for your own data.
      esnrun COMMAND --help         Show the options of a command.
    """


main.add_command(run)
main.add_command(check)
main.add_command(listing)
main.add_command(report)
main.add_command(data)
main.add_command(init)
main.add_command(predict)
main.add_command(forecast)
