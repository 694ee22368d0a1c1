"""Quantities in the long formats of MSstats, and of MSstatsTMT for reporter ions.

Intensities are as measured, since MSstats normalises them. A missing value has no row. MSstatsTMT
takes the fractions of a mixture as one run, so those are summed.
"""

import csv
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import IO

import numpy as np
from duckdb import DuckDBPyConnection

from ptmdb.errors import PtmdbError
from ptmdb.formats.text import cells
from ptmdb.reports import groups
from ptmdb.reports.groups import Source
from ptmdb.reports.quantities import peptidoforms, plexes
from ptmdb.reports.quantities.matrix import NO_QUANTITIES, unit_names
from ptmdb.reports.quantities.peptidoforms import arrays
from ptmdb.reports.scope import Scope
from ptmdb.search.kernels.records import Array
from ptmdb.search.quantification.normalisation import fractions
from ptmdb.store import rows

_LABEL_FREE = """ProteinName PeptideSequence PrecursorCharge FragmentIon ProductCharge
    IsotopeLabelType Condition BioReplicate Run Fraction Intensity"""
_TMT = """ProteinName PeptideSequence Charge PSM Mixture TechRepMixture Run Channel
    Condition BioReplicate Intensity"""
# Reporter ions are summed over charges, and go under that of the best match.
_REPORTERS = """
    select source, measured.psm_id, matches.charge, intensity
    from measured join form_matches using (psm_id) join forms using (form)
    join matches on matches.psm_id = forms.psm_id
"""
_ROWS = """
    select line, accessions, peptidoform, charge, sum(intensity::double)
    from ({measured}) join form_matches using (psm_id) join forms using (form)
    join (select form, peptidoform from forms join matches using (psm_id)) using (form)
    join lines using (source)
    join (from inferred_groups where not is_decoy) using (protein_id)
    where is_unique and intensity > 0 group by all order by accessions, peptidoform, charge, line
"""
_SEEN = "select distinct source, form from measured join form_matches using (psm_id) order by all"
_BATCH = 10_000  # rows


def write(connection: DuckDBPyConnection, out: IO[str], scope: Scope) -> tuple[int, list[str]]:
    """Write the peptidoforms that are unique to a protein group. Returns the rows, and warnings."""
    scope.check(connection)
    every = groups.runs_or_channels(connection, scope)
    if not (sources := peptidoforms.with_quantities(connection, every)):
        raise PtmdbError(f"These runs have no quantities for MSstats. {NO_QUANTITIES}")
    if len({not source.channel for source in sources}) > 1:
        raise PtmdbError(
            "MSstats has one format for label-free runs and another for TMT or iTRAQ. Export one "
            "kind, with --experiment or --sample."
        )
    peptidoforms.stage(connection, sources, scope)
    is_tmt = bool(sources[0].channel)
    own_labels = [tuple(cells.inert(str(c)) for c in own) for own in _labels(connection, sources)]
    labels = [*dict.fromkeys(own_labels)]
    numbers = {own: number for number, own in enumerate(labels)}
    lines = {"source": np.arange(len(sources)), "line": [numbers[own] for own in own_labels]}
    rows.stage(connection, "lines", lines)
    writer, written = csv.writer(out, lineterminator="\n"), 0
    writer.writerow((_TMT if is_tmt else _LABEL_FREE).split())
    connection.execute(_ROWS.format(measured=_REPORTERS if is_tmt else "from measured"))
    while batch := connection.fetchmany(_BATCH):
        written += len(batch)
        for line, protein, peptide, charge, intensity in batch:
            ion = [f"{peptide}_{charge}"] if is_tmt else ["NA", "NA", "L"]
            writer.writerow(
                [cells.inert(protein), peptide, charge, *ion, *labels[line], f"{intensity:.7g}"]
            )
    ((shared,),) = connection.execute(
        "select count(*) from forms where is_unique is not true"
    ).fetchall()
    counts = {
        "Peptidoforms left out, as they are not unique to a protein group": shared,
        "Runs left out, as they have no quantities": len(every) - len(sources),
        "Samples with no condition, whose name stands in for it": len(
            {(s.experiment, s.sample) for s in sources if not s.condition}
        ),
    }
    return written, [f"{text}: {count:,}." for text, count in counts.items() if count]


def _labels(connection: DuckDBPyConnection, sources: Sequence[Source]) -> Iterator[list[object]]:
    """The columns that describe each source.

    MSstats takes one BioReplicate in two conditions for a pair, so each has a name of its own.
    """
    units = groups.by_key(sources, lambda source: source.biological_replicate)
    subjects = dict(zip(units, unit_names([*units.values()]), strict=True))
    found = plexes.plexes(sources)
    if found:
        tubes = [[source.run_id for source in plex.channels[0]] for plex in found]
    else:
        samples = groups.by_key(sources, lambda source: (source.experiment, source.sample))
        tubes = [[source.run_id for source in own] for own in samples.values()]
    fraction = _fractions(connection, sources, tubes)
    places = {}
    for number, tube in enumerate(tubes, 1):
        repeats = Counter[int]()
        for run_id in tube:
            repeats[fraction[run_id]] += 1
            mixture, repeat = f"Mixture{number}", repeats[fraction[run_id]]
            places[run_id] = mixture, repeat, f"{mixture}_{repeat}"
    references = {source for plex in found for own in plex.references for source in own}
    # Samples that are in every plex are no references if there is nothing else.
    references = references if len(references) < len(sources) else set()
    for s in sources:
        design = [s.condition or s.sample, subjects[s.biological_replicate]]
        if s.channel:
            yield [
                *places[s.run_id],
                s.channel,
                *(["Norm"] * 2 if s in references else design),
            ]
        else:
            yield [*design, s.run, fraction[s.run_id]]


def _fractions(
    connection: DuckDBPyConnection, sources: Sequence[Source], tubes: Sequence[Sequence[int]]
) -> dict[int, int]:
    """Each run's fraction, from 1: that most like it in the sample that has the most fractions."""
    source, form = arrays(connection, _SEEN)
    run_ids = np.array([one.run_id for one in sources])[source]
    bounds = {
        run_id: np.searchsorted(run_ids, [run_id, run_id + 1]) for tube in tubes for run_id in tube
    }

    def seen(tube: Sequence[int]) -> Array:
        found = np.zeros((form.max(initial=0) + 1, len(tube)), np.float32)
        for place, run_id in enumerate(tube):
            found[form[slice(*bounds[run_id])], place] = 1
        return found

    own = [fractions(np.where(seen(tube), 0.0, np.nan)) for tube in tubes]
    richest = max(range(len(tubes)), key=lambda number: own[number].max())
    model, found = seen(tubes[richest]), dict[int, int]()
    model /= np.sqrt(np.maximum(model.sum(axis=0), 1))
    for tube in tubes:
        nearest = np.argmax(seen(tube).T @ model, axis=1)
        found |= dict(zip(tube, (own[richest][nearest] + 1).tolist(), strict=True))
    return found
