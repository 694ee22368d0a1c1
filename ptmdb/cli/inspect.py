"""`ptmdb inspect`."""

from pathlib import Path
from typing import Annotated

import typer

from ptmdb.cli import output

_FIRST_ROWS = 10

commands = typer.Typer()


@commands.command()
def inspect(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="A file of spectra, of proteins, or of another engine's results."
        ),
    ],
    output_format: output.FormatOption = output.Format.TABLE,
) -> None:
    """Show how ptmdb reads a file, without storing anything.

    Prints the file's format, what is left out and why, any warnings, and the first rows.

    \b
    Examples:
      ptmdb inspect run.mzML
      ptmdb inspect proteins.fasta --format csv
    """
    from ptmdb.inspection import describe

    description = describe(file)
    for note in description.notes:
        output.note(note)
    table = description.table
    if output_format is output.Format.TABLE and table.num_rows > _FIRST_ROWS:
        output.note(f"The first {_FIRST_ROWS} of {table.num_rows:,} rows; --format csv gives all.")
        table = table.slice(0, _FIRST_ROWS)
    output.write(table, output_format)
