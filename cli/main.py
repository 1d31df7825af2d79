"""The `indexledger` command. It exits with 0 for done, 1 for a check that found a difference, and 2 for a refusal."""

import os
import sys
from typing import Annotated

import typer

from .commands import audit, calculate, compare, correct, decide, demo, files, live, read, record, serve, users
from .options import Session
from .output import warn

app = typer.Typer(
    name="indexledger",
    help="Index administration on an event log. Every level can be replayed, corrected and audited.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
)
for commands in (demo, record, calculate, read, files, live, compare):
    app.add_typer(commands.app)
app.add_typer(correct.app, name="correct", rich_help_panel="Change")
app.add_typer(decide.app, name="decide", rich_help_panel="Change")
app.add_typer(audit.app)
app.add_typer(serve.app)
app.add_typer(users.app, name="user", rich_help_panel="Serve")


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(version("indexledger"))
        raise typer.Exit


@app.callback()
def main(
    context: typer.Context,
    db: Annotated[
        str | None,
        typer.Option(
            envvar="INDEXLEDGER_DB",
            metavar="PATH|URL",
            help="A SQLite file, or a postgresql:// URL. The default is indexledger.db.",
        ),
    ] = None,
    actor: Annotated[
        str | None,
        typer.Option(envvar="INDEXLEDGER_ACTOR", metavar="NAME", help="Who acts. The default is the login name."),
    ] = None,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    context.obj = Session(db, actor)
    context.call_on_close(context.obj.close)


def run() -> None:
    from ..domain.errors import Refusal

    try:
        try:
            app()
        finally:
            sys.stdout.flush()
    except Refusal as refusal:
        warn(f"Refused: {refusal}")
        sys.exit(2)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        warn(f"Failed: {error}")
        sys.exit(2)


if __name__ == "__main__":
    run()
