"""The `ptmdb` command: its subcommands, and how errors are reported."""

import io
import os
import sys
from typing import Annotated, NoReturn

import typer

from ptmdb import __version__
from ptmdb.cli import (
    align,
    curation,
    dashboard,
    demo,
    exchange,
    find,
    fingerprint,
    inspect,
    manage,
    output,
    report,
    search,
    sql,
)
from ptmdb.errors import PtmdbError

_INTERRUPTED = 130  # a shell's status for SIGINT

# Plain help and usage errors: rich would box them, wrap paths, and read brackets as markup.
app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for module in (
    demo,
    search,
    report,
    find,
    dashboard,
    sql,
    align,
    fingerprint,
    exchange,
    curation,
    inspect,
    manage,
):
    app.add_typer(module.commands)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"ptmdb {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_show_version, is_eager=True, help="Show the version and exit."
        ),
    ] = False,
) -> None:
    """Find protein modifications in tandem mass spectra without naming them, and query in SQL."""


def run() -> None:
    """Run the command line. An error that a user can fix ends in one message, not a traceback."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for a terminal that lacks a letter
    try:
        try:
            app(prog_name="ptmdb")
        except RuntimeError as error:
            # Ctrl-C can leave one of Python's own locks half taken, which then fails to release.
            if isinstance(error.__context__, KeyboardInterrupt):
                raise error.__context__ from None
            raise
        finally:
            sys.stdout.flush()  # here, where a failure is caught, and not at exit
    except SystemExit as end:
        if end.code == _INTERRUPTED:  # how typer reports Ctrl-C
            output.note("Interrupted.")
        raise
    except KeyboardInterrupt:
        _stop("Interrupted.", _INTERRUPTED)
    except BrokenPipeError:  # the reader, such as `head`, has all that it wants
        _stop(None)
    except PtmdbError as error:
        _stop(f"Error: {error}")
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        _stop(f"Error: {place}{error.strerror or error}.")
    except MemoryError:
        _stop("Error: out of memory. Close other programs, or give fewer files at a time.")


def _stop(message: str | None, status: int = 1) -> NoReturn:
    if message:
        output.note(message)
    try:
        sys.stdout.flush()
    except OSError:  # Python would try again at exit, and complain
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    sys.exit(status)
