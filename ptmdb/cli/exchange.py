"""`ptmdb import` and `ptmdb export`."""

import typer

commands = typer.Typer()
