"""The replicates of a comparison by intensity, and the pairs, batches and plexes they come in."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from ptmdb.errors import PtmdbError
from ptmdb.reports import groups
from ptmdb.reports.groups import Source
from ptmdb.reports.quantities.plexes import Plex, joining_notes, plexes
from ptmdb.search.inference.moderated_t import REFERENCE, Design
from ptmdb.search.kernels.records import Array
from ptmdb.store.samples import folded


class Layout(NamedTuple):
    """The replicates of group a, then of b, then any reference channels."""

    units: list[list[Source]]
    design: Design
    block_names: list[str]  # of the design's blocks: pair, batch or plex
    plexes: list[Plex]
    notes: list[str]


def layout(
    sources: Sequence[Source], members: Sequence[Sequence[Source]], is_paired: bool
) -> Layout:
    """The layout of two groups, whose `members` are among `sources`."""
    chosen = [source for own in members for source in own]
    if len({not source.channel for source in chosen}) > 1:
        raise PtmdbError(
            "The groups mix label-free runs with TMT or iTRAQ channels, whose intensities cannot "
            "be compared. Choose one kind, with --experiment or by naming samples."
        )
    sides = [[*groups.by_key(own, lambda s: s.biological_replicate).values()] for own in members]
    units, group = [*sides[0], *sides[1]], [0] * len(sides[0]) + [1] * len(sides[1])
    run_ids = {source.run_id for source in chosen}
    own_plexes = plexes([source for source in sources if source.run_id in run_ids])
    notes = joining_notes(own_plexes)
    labels: dict[str, list[Hashable]] = {"batch": [folded(unit[0].batch) for unit in units]}
    if is_paired:
        labels["pair"] = _pairs(sides)
    if own_plexes:
        of_plex = _tied(own_plexes, units)
        labels["plex"] = [of_plex[unit[0]] for unit in units]
        first, second = (set(labels["plex"][: len(sides[0])]), set(labels["plex"][len(sides[0]) :]))
        if not first & second:
            notes.append("No plex holds both groups, so what one lacks may just be unidentified.")
        # Each experiment may have a pool of its own.
        if first != second and len({plex.experiment for plex in own_plexes}) == 1:
            for unit in _references(own_plexes, set(chosen)):
                units.append(unit)
                group.append(REFERENCE)
                for name, own in labels.items():  # it is of no pair and of no batch
                    own.append(of_plex[unit[0]] if name == "plex" else None)
    elif not {s.experiment for s in members[0]} & {s.experiment for s in members[1]}:
        notes.append(
            "The groups are in different experiments, and identifications are transferred only "
            "within one, so what one lacks may just be unidentified."
        )
    blocks = {name: _numbered(own) for name, own in labels.items() if len({*own} - {None}) > 1}
    if blocks:
        notes.append(f"The groups are compared within each {' and '.join(blocks)}.")
    return Layout(units, Design(np.array(group), [*blocks.values()]), [*blocks], own_plexes, notes)


def _pairs(sides: Sequence[Sequence[Sequence[Source]]]) -> list[Hashable]:
    advice = "Give the samples of each pair the same replicate, with `ptmdb label --replicate`."
    for first, *_ in (*sides[0], *sides[1]):
        if not first.replicate:
            raise PtmdbError(f"The sample {first.sample!r} has no replicate to pair by. {advice}")
    # Experiments number their replicates apart, unless each group is an experiment.
    is_within = bool(set.intersection(*({unit[0].experiment for unit in own} for own in sides)))
    a, b = ([(u[0].replicate, u[0].experiment * is_within) for u in own] for own in sides)
    if not set(a) & set(b):
        raise PtmdbError(f"No replicate is in both groups, so there are no pairs. {advice}")
    return [*a, *b]


def _tied(own_plexes: Sequence[Plex], units: Sequence[Sequence[Source]]) -> dict[Source, int]:
    """The block of each channel. Plexes that share a replicate are one, or it would count twice."""
    block = {s: n for n, plex in enumerate(own_plexes) for own in plex.channels for s in own}
    for unit in units:
        if len(spanned := {block[source] for source in unit}) > 1:
            block = {source: min(spanned) if n in spanned else n for source, n in block.items()}
    return block


def _references(own_plexes: Sequence[Plex], chosen: set[Source]) -> list[list[Source]]:
    """The reference of each plex, if it is in neither group."""
    found = ([s for own in plex.references for s in own if s not in chosen] for plex in own_plexes)
    return [unit for unit in found if unit]


def _numbered(labels: Sequence[Hashable]) -> Array:
    numbers = {label: number for number, label in enumerate(dict.fromkeys(labels))}
    return np.array([numbers[label] for label in labels])
