"""`ptmdb dashboard`."""

import secrets
import socket
from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

from ptmdb.api import Store
from ptmdb.cli import output
from ptmdb.errors import PtmdbError

commands = typer.Typer()
_LOOPBACK = ("127.0.0.1", "localhost", "::1")
_PORTS = range(8501, 8600)


@commands.command()
def dashboard(
    store: Annotated[
        Path,
        typer.Argument(
            metavar="STORE",
            help="The store to browse. If it does not exist, the page Add data can create it.",
        ),
    ],
    port: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=1,
            max=65535,
            help="The port to listen on. [default: the first free one from 8501]",
        ),
    ] = None,
    host: Annotated[
        str,
        typer.Option(
            metavar="ADDRESS",
            help="The address to listen on. On one that other computers can reach, the "
            "dashboard is read-only by default. Protect it with --token.",
        ),
    ] = _LOOPBACK[0],
    writable: Annotated[
        bool | None,
        typer.Option(
            "--writable/--read-only",
            help="Allow or forbid visitors to search, label runs and name shifts. [default: "
            "writable only on 127.0.0.1]",
            show_default=False,
        ),
    ] = None,
    has_token: Annotated[
        bool,
        typer.Option(
            "--token",
            help="Put a new secret in the printed address. Without it, a visitor can neither see "
            "nor change anything.",
        ),
    ] = False,
) -> None:
    """Browse a store in a web browser, down to the spectrum.

    \b
    Examples:
      ptmdb dashboard results.duckdb
      ptmdb dashboard results.duckdb --host 0.0.0.0 --token
    """
    is_local = host in _LOOPBACK
    is_writable = is_local if writable is None else writable
    if store.exists() or not is_writable:
        Store(store).contents()  # a wrong file is refused here, and not on every page
    elif not store.absolute().parent.is_dir():
        raise PtmdbError(f"There is no folder {store.parent} to keep {store.name} in.")
    port = _free_port(host, [port] if port else _PORTS)
    token = secrets.token_hex(24) if has_token else None
    if not is_local and not token:
        powers = ", change it, and search any file that you can read" if is_writable else ""
        output.note(
            f"Warning: there is no login. Anyone who can reach {host} can read the whole "
            f"store{powers}. Add --token to let in only those whom you give the address."
        )
    name = socket.gethostname() if host in ("0.0.0.0", "::") else host
    address = f"http://{f'[{name}]' if ':' in name else name}:{port}"
    if token:
        address += f"/?token={token}"
    output.note(f"Open {address} in a browser. Ctrl-C stops the dashboard.")
    # Imported by name, as the command line and the dashboard may not import each other.
    serve = import_module("ptmdb.dashboards.server").serve
    names = _LOOPBACK if is_local else ()
    serve(store, host, port, is_writable=is_writable, host_names=names, token=token)


def _free_port(host: str, ports: range | list[int]) -> int:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    if not host.strip():
        raise PtmdbError("--host is empty. Give an address of this computer, or 0.0.0.0 for all.")
    for port in ports:
        try:
            socket.create_server((host, port), family=family).close()
        except OSError as error:
            cause = str(error.strerror).partition(" (while")[0]
        else:
            return port
    raise PtmdbError(
        f"Cannot listen on {host}, port {port}: {cause}. Try another --port or --host."
    )
