"""`ptmdb demo`."""

import typer

commands = typer.Typer()
