"""`ptmdb search`."""

import typer

commands = typer.Typer()
