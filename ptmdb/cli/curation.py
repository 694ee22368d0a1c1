"""Commands for the catalogue, samples and experiments."""

import typer

commands = typer.Typer()
