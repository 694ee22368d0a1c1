"""`ptmdb mods`."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from ptmdb.api import Store
from ptmdb.cli import output
from ptmdb.errors import PtmdbError


class _FindByDefault(TyperGroup):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if args and args[0] not in (*self.commands, *ctx.help_option_names):
            args = ["find", *args]
        return super().parse_args(ctx, args)


commands = typer.Typer(
    cls=_FindByDefault,
    help="Search the catalogue of modifications (the default), add to it, and keep lists.",
    no_args_is_help=True,
)

StoreArgument = Annotated[Path, typer.Argument(metavar="STORE", help="The store.")]
_Name = Annotated[str, typer.Argument(metavar="NAME")]
_Formula = Annotated[str | None, typer.Option(metavar="TEXT", help="As C2H2O or H(-1) N(-1) O.")]


@commands.command(context_settings={"ignore_unknown_options": True})  # for a negative mass
def find(
    store: Annotated[
        Path, typer.Argument(metavar="[STORE]", help="Without one, Unimod and RESID are searched.")
    ],
    query: Annotated[
        str | None, typer.Argument(metavar="QUERY", help="Words or a mass; @STY narrows by site.")
    ] = None,
    tolerance: Annotated[float, typer.Option(min=0, metavar="DA", help="For a mass.")] = 0.01,
    in_list: Annotated[
        str | None, typer.Option("--list", metavar="NAME", help="Only in this saved list.")
    ] = None,
    output_format: output.FormatOption = output.Format.TABLE,
) -> None:
    """Find entries by name or mass."""
    if not store.exists():
        if query is None:  # the one argument is the query
            query = str(store)
        else:
            output.note(f"There is no store at {store}, so only Unimod and RESID are searched.")
    table = Store(store).mods(query or "", tolerance=tolerance, in_list=in_list)
    is_table = output_format is output.Format.TABLE
    output.write(table.select(range(5)) if is_table else table, output_format)
    if not table.num_rows:
        output.note("No entry fits. Try fewer words, or a wider --tolerance.")


@commands.command()
def add(
    store: StoreArgument,
    name: _Name,
    formula: _Formula = None,
    mass: Annotated[float | None, typer.Option(metavar="DA", help="Monoisotopic.")] = None,
    sites: Annotated[str, typer.Option(metavar="LIST", help="As K,N-term. Default: any.")] = "",
    peak: Annotated[
        int | None, typer.Option(metavar="ID", help="Take the mass and sites of this shift peak.")
    ] = None,
) -> None:
    """Add a modification of your own, or name a novel peak."""
    if peak is None:
        known = Store(store).add_mod(name, formula=formula, mass=mass, sites=sites)
    elif mass is not None or sites:
        raise PtmdbError("--peak gives the mass and the sites. Leave out --mass and --sites.")
    else:
        known = Store(store).name_peak(peak, name, formula=formula)
    same = "" if known == name.strip() else f" It is the same as {known}, and goes by that name."
    print(output.printable(f"Added {name}.{same}"))


@commands.command()
def artefact(store: StoreArgument, peak: Annotated[int, typer.Argument(metavar="PEAK")]) -> None:
    """Mark a shift peak as an artefact."""
    print(f"Peak {peak} is now '{Store(store).mark_artefact(peak)}'.")


@commands.command()
def save(
    store: StoreArgument,
    name: _Name,
    items: Annotated[
        list[str] | None, typer.Argument(metavar="[MOD]...", help="As Oxidation or Phospho@S,T.")
    ] = None,
    file: Annotated[
        Path | None, typer.Option("--from", metavar="FILE", help="Load them, one a line.")
    ] = None,
) -> None:
    """Save a named list of modifications."""
    count = Store(store).save_mod_list(name, items or (), file=file)
    print(output.printable(f"Saved {name}, with {count:,} {'entry' if count == 1 else 'entries'}."))


@commands.command()
def lists(
    store: StoreArgument,
    name: Annotated[
        str | None,
        typer.Argument(metavar="[NAME]", help="Print this one as `save --from` reads it."),
    ] = None,
    output_format: output.FormatOption = output.Format.TABLE,
) -> None:
    """Show the saved lists."""
    if name is None:
        output.write(Store(store).mod_lists(), output_format)
    else:
        print(output.printable("\n".join(Store(store).mod_list(name))))


@commands.command()
def use(
    store: StoreArgument,
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="None: everything.")] = None,
) -> None:
    """Name shifts only from one list."""
    Store(store).use_mod_list(name)
    source = "the whole catalogue" if name is None else f"{name} and your own entries"
    print(output.printable(f"Shifts are named from {source}."))


@commands.command()
def forget(store: StoreArgument, name: _Name) -> None:
    """Remove a list, or an entry of your own."""
    Store(store).forget_mod(name)
    print(output.printable(f"Removed {name}."))
