"""`ptmdb fingerprint`."""

import typer

commands = typer.Typer()
