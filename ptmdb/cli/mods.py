"""`ptmdb mods`."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from ptmdb.api import Store
from ptmdb.cli import output
from ptmdb.cli.options import StoreArgument
from ptmdb.errors import PtmdbError
from ptmdb.reports.wording import counted


class _FindByDefault(TyperGroup):
    """Reads `ptmdb mods QUERY` as `ptmdb mods find QUERY`."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if args and args[0] not in (*self.commands, *ctx.help_option_names):
            args = ["find", *args]
        return super().parse_args(ctx, args)


commands = typer.Typer(
    cls=_FindByDefault,
    help="""Search or extend the catalogue of modifications.

    Without a command, the arguments are those of find.

    \b
    Examples:
      ptmdb mods phospho
      ptmdb mods add results.duckdb Probe --formula C11H10ClNO --sites K
    """,
    no_args_is_help=True,
)


@commands.command(context_settings={"ignore_unknown_options": True})  # for a negative mass
def find(
    store: Annotated[
        Path,
        typer.Argument(
            metavar="[STORE]",
            help="The store whose catalogue to search. Without one, Unimod and RESID are searched.",
        ),
    ],
    query: Annotated[
        str | None,
        typer.Argument(
            metavar="QUERY",
            help="Words of a name, or a mass. Add sites, such as @STY, to narrow the search.",
        ),
    ] = None,
    tolerance: Annotated[
        float,
        typer.Option(
            min=0, metavar="DA", help="The tolerance within which a query by mass matches."
        ),
    ] = 0.01,
    in_list: Annotated[
        str | None,
        typer.Option(
            "--list", metavar="NAME", help="Search only this saved list of modifications."
        ),
    ] = None,
    output_format: output.FormatOption = output.Format.TABLE,
) -> None:
    """Find modifications by name or mass.

    \b
    Examples:
      ptmdb mods find phospho
      ptmdb mods find results.duckdb 79.97@STY --tolerance 0.02
    """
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
    name: Annotated[str, typer.Argument(metavar="NAME", help="The name of the new modification.")],
    formula: Annotated[
        str | None,
        typer.Option(
            metavar="TEXT",
            help="The modification's elemental formula, such as C2H2O or H(-1) N(-1) O.",
        ),
    ] = None,
    mass: Annotated[
        float | None, typer.Option(metavar="DA", help="The modification's monoisotopic mass shift.")
    ] = None,
    sites: Annotated[
        str,
        typer.Option(
            metavar="LIST",
            help="The residues or termini that it modifies, such as K,N-term. [default: any]",
        ),
    ] = "",
    peak: Annotated[
        int | None,
        typer.Option(
            metavar="ID", help="Take the mass and sites from the shift peak with this peak_id."
        ),
    ] = None,
) -> None:
    """Add a modification of your own, or name a shift peak.

    \b
    Examples:
      ptmdb mods add results.duckdb Probe --formula C11H10ClNO --sites K,N-term
      ptmdb mods add results.duckdb "DTT adduct" --peak 2
    """
    if peak is None:
        known = Store(store).add_mod(name, formula=formula, mass=mass, sites=sites)
    elif mass is not None or sites:
        raise PtmdbError("--peak gives the mass and the sites. Leave out --mass and --sites.")
    else:
        known = Store(store).name_peak(peak, name, formula=formula)
    same = "" if known == name.strip() else f" It is the same as {known}, and goes by that name."
    print(output.printable(f"Added {name}.{same}"))


@commands.command()
def artefact(
    store: StoreArgument,
    peak: Annotated[
        int,
        typer.Argument(
            metavar="PEAK", help="The peak_id of the shift peak, from `ptmdb report STORE shifts`."
        ),
    ],
) -> None:
    """Mark a shift peak as an artefact.

    \b
    Example:
      ptmdb mods artefact results.duckdb 17
    """
    print(f"Shift peak {peak} is now '{Store(store).mark_artefact(peak)}'.")


@commands.command()
def save(
    store: StoreArgument,
    name: Annotated[str, typer.Argument(metavar="NAME", help="The name to save the list under.")],
    items: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[MOD]...",
            help="The modifications of the list, such as Oxidation or Phospho@S,T.",
        ),
    ] = None,
    file: Annotated[
        Path | None,
        typer.Option(
            "--from", metavar="FILE", help="Read modifications from this file, one on each line."
        ),
    ] = None,
) -> None:
    """Save a named list of modifications.

    \b
    Example:
      ptmdb mods save results.duckdb usual Oxidation@M Phospho@S,T,Y Acetyl
    """
    count = Store(store).save_mod_list(name, items or (), file=file)
    print(output.printable(f"Saved {name}, with {counted(count, 'entry', 'entries')}."))


@commands.command()
def lists(
    store: StoreArgument,
    name: Annotated[
        str | None,
        typer.Argument(
            metavar="[NAME]",
            help="Print the entries of this list, in the format that `save --from` reads.",
        ),
    ] = None,
    output_format: output.FormatOption = output.Format.TABLE,
) -> None:
    """Show the saved lists of modifications.

    \b
    Example:
      ptmdb mods lists results.duckdb usual
    """
    if name is None:
        output.write(Store(store).mod_lists(), output_format)
    else:
        print(output.printable("\n".join(Store(store).mod_list(name))))


@commands.command()
def use(
    store: StoreArgument,
    name: Annotated[
        str | None,
        typer.Argument(
            metavar="[NAME]",
            help="The list to take names from. Leave it out to use the whole catalogue again.",
        ),
    ] = None,
) -> None:
    """Name shifts only from one saved list.

    \b
    Example:
      ptmdb mods use results.duckdb usual
    """
    Store(store).use_mod_list(name)
    source = "the whole catalogue" if name is None else f"{name} and your own entries"
    print(output.printable(f"Shifts are named from {source}."))


@commands.command()
def forget(
    store: StoreArgument,
    name: Annotated[
        str, typer.Argument(metavar="NAME", help="The name of the list or modification to remove.")
    ],
) -> None:
    """Remove a saved list, or a modification of your own.

    \b
    Example:
      ptmdb mods forget results.duckdb Probe
    """
    Store(store).forget_mod(name)
    print(output.printable(f"Removed {name}."))
