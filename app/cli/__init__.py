"""The `maxmean` command. Each command imports what it needs when it runs, so that all of them start quickly."""

import typer
from pydantic import ValidationError

from app import __version__
from app.cli import people, records, serving, studies
from app.cli.failure import fail
from app.errors import Refusal, Unavailable, invalid_fields

cli = typer.Typer(
    help="Design, run and analyse adaptive multi-arm clinical trials.",
    no_args_is_help=True,
    add_completion=False,
    # A traceback with local values could show a token or a trial's secret.
    pretty_exceptions_enable=False,
)
for group in (serving, studies, records):
    cli.add_typer(group.commands)
cli.add_typer(people.users, name="users")
cli.add_typer(people.tokens, name="tokens")
cli.add_typer(people.members, name="members")


@cli.command()
def version() -> None:
    """Print the version."""
    typer.echo(__version__)


def main() -> None:
    try:
        cli(prog_name="maxmean")
    except ValidationError as error:
        prefix = "MAXMEAN_" if error.title == "Settings" else ""
        causes = [(prefix + e["field"].upper() if prefix else e["field"], e) for e in invalid_fields(error).errors]
        fail("\n       ".join(f"{field or 'the input'}: {cause['message']}" for field, cause in causes))
    except Unavailable as refusal:
        cause = getattr(refusal.__cause__, "orig", None)
        fail(f"cannot use the database of MAXMEAN_DATABASE_URL: {cause}" if cause else str(refusal))
    except Refusal as refusal:
        fail(str(refusal))
    except OSError as error:
        fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
