"""`ptmdb check` and `ptmdb merge`."""

import typer

commands = typer.Typer()
