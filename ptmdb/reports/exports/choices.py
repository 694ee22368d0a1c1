"""Choosing what to export."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ptmdb.errors import PtmdbError
from ptmdb.formats.exports.fasta import Substitution
from ptmdb.store import queries

_CHOOSING_SECONDS = 3600.0

_CHOSEN = """
    select psm_id, run_id, is_decoy
    from psms
    where (q_value <= $q_value or $q_value >= 1)
        and not is_entrapment
        and ($decoys or not is_decoy)
        and (len($experiments::text[]) = 0 or list_contains($experiments, experiment))
        and (len($samples::text[]) = 0 or list_contains($samples, sample))
        and (
{where}
        )
    order by search_id, run_id, psm_id
"""
_SUBSTITUTIONS = """
    select {columns}
    from substitutions_in(?, ?, ?)
    where (
{where}
    )
    order by accession, protein_id, position, to_residue
"""
_INPUTS = """
    select path as name, false as is_only_a_name from runs
    union select file, false from imports
    union select name, true from protein_databases
"""


class Choice(NamedTuple):
    """Which matches to write. An empty list is no restriction."""

    experiments: Sequence[str]
    samples: Sequence[str]
    q_value: float | None
    where: str | None
    decoys: bool


class Chosen(NamedTuple):
    """The matches that a `Choice` selects, in the order in which they are written."""

    psm_ids: NDArray[np.int64]
    run_ids: list[int]
    decoys: int


def choose(path: Path, choice: Choice) -> Chosen:
    """Apply a choice to the current searches. Its condition runs as any user's query does."""
    _check_labels(path, choice)
    parameters = choice._asdict()
    query = _CHOSEN.format(where=parameters.pop("where") or "true")
    table = queries.select(path, query, parameters, _CHOOSING_SECONDS)
    ids = table["psm_id"].to_numpy().astype(np.int64)
    return Chosen(
        ids, table["run_id"].unique().to_pylist(), int(table["is_decoy"].to_numpy().sum())
    )


def choose_substitutions(path: Path, choice: Choice) -> list[Substitution]:
    """The confident substitutions of the chosen samples, or else those that the condition picks."""
    _check_labels(path, choice)
    query = _SUBSTITUTIONS.format(
        columns=", ".join(Substitution._fields), where=choice.where or "is_confident"
    )
    parameters = [choice.experiments or None, choice.samples or None, choice.q_value]
    table = queries.select(path, query, parameters, _CHOOSING_SECONDS)
    return [Substitution(**row) for row in table.to_pylist()]


def _check_labels(path: Path, choice: Choice) -> None:
    for kind, names in (("experiment", choice.experiments), ("sample", choice.samples)):
        if not names:
            continue
        query = f"select distinct name from {kind}s order by name"
        known = queries.select(path, query, (), _CHOOSING_SECONDS)["name"].to_pylist()
        if unknown := [name for name in names if name not in known]:
            listed = ", ".join(known[:20]) + ", ..." * (len(known) > 20)
            raise PtmdbError(f"{path} has no {kind} {unknown[0]!r}. It has: {listed or 'none'}.")


def is_input(path: Path, file: Path) -> bool:
    """Whether a file may be the user's own spectra, proteins or results, which must not be lost."""
    listed = queries.select(path, _INPUTS, (), _CHOOSING_SECONDS).to_pylist()
    return any(
        file.name in row["name"].split(" + ")
        if row["is_only_a_name"]
        else Path(row["name"]).name == file.name and Path(row["name"]).resolve() == file.resolve()
        for row in listed
    )
