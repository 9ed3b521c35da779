"""The `maxmean` command. Each command imports what it needs when it runs, so that all of them start quickly."""

import typer

cli = typer.Typer(
    help="Design, run and analyse adaptive multi-arm clinical trials.",
    no_args_is_help=True,
    add_completion=False,
    # A traceback with local values could show a token or a trial's secret.
    pretty_exceptions_enable=False,
)


@cli.command()
def version() -> None:
    """Print the version."""
    from app import __version__

    typer.echo(__version__)


def main() -> None:
    cli()
