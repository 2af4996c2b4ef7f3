"""`esnrun data get`: download a data set."""

import click


@click.group()
def data() -> None:
    """Download data sets that cannot ship with esnrun."""


@data.command()
@click.argument("name")
@click.option(
    "--mirror",
    metavar="URL",
    envvar="ESNRUN_MIRROR",
    help="Download from this file or folder instead of the usual address. Default: $ESNRUN_MIRROR, if set.",
)
def get(name: str, mirror: str | None) -> None:
    """Download a data set, and print where it is stored.

    NAME is the data set, such as `traffic`. The download is checked against its known hash.
    """
    from esnrun.data.downloads import fetch

    click.echo(fetch(name, mirror))
