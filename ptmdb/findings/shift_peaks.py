"""Finding the store's shift peaks, the masses that recur among its accepted matches."""

from bisect import bisect_left
from collections.abc import Sequence
from typing import Any

import numpy as np
from duckdb import DuckDBPyConnection

from ptmdb.catalogue.entries import Entry, in_list
from ptmdb.catalogue.places import Place
from ptmdb.findings.annotation_checks import AnnotationChecker
from ptmdb.findings.profiles import Profile, Profiler
from ptmdb.findings.shift_names import Explainer, ObservedShift
from ptmdb.search.chemistry.amino_acids import LETTERS
from ptmdb.search.inference.shift_peaks import Cells, Peak, assign, find_peaks
from ptmdb.store import rows

_LEAST_TOLERANCE = 0.003  # Da: calibration leaves this much, however many spectra agree
_NEIGHBOURHOOD = 85.0  # Da: the heaviest everyday modification
_TOLERANCE_SDS = 3  # standard errors of the mean mass, by convention
_FEWEST_SHIFTS = 2  # a mass that was seen once does not recur
_CELLS = """
    select mass_key, round(sum(total_mass) / sum(shifts), 6) as mass, sum(shifts)::bigint as shifts
    from shift_aggregates where is_accepted group by mass_key
"""
# One row for each place of each shift peak on each peptide.
_PLACED = """
    create or replace temp table placed as
    select *, shifts / sqrt(sum(shifts) over (partition by peak_id, peptide_key)) as votes
    from (
        select
            peak_id, peptide_key, residue_number, residue, ends, fixed_mass,
            sum(shifts)::bigint as shifts, sum(precision) as precision, min(flanks) as flanks
        from shift_aggregates join peak_keys using (mass_key) where is_accepted group by all
    )
"""
_SIZES = """
    select peak_id, sum(shifts), count(distinct peptide_key), sqrt(sum(shifts) / sum(precision))
    from placed group by peak_id
"""
# An abundant peptide counts for more than a rare one, but by the square root only.
_SHARES = """
    select peak_id, residue, ends, fixed_mass,
        round(sum(votes) / sum(sum(votes)) over (partition by peak_id), 6)
    from placed group by peak_id, residue, ends, fixed_mass order by all
"""
# The peptides with the shift on their first residue, or on their second if those are more.
_STARTS = """
    select peak_id, max(peptides) from (
        select peak_id, count(distinct peptide_key) as peptides
        from placed where residue_number <= 2 group by peak_id, residue_number
    ) group by peak_id
"""
# Sequence windows for motifs: a repeatable sample of 200 at most, where there are 5 or more.
_WINDOWS = """
    select peak_id, residue, arg_min(flanks, md5(flanks), 200)
    from (select distinct peak_id, residue, flanks from placed where flanks is not null)
    group by all having count(*) >= 5
"""
# The share of each shift peak's peptides that contain each residue; id 0 is all accepted peptides.
_CARRIERS = """
    select peak_id, {shares} from (
        select peak_id, replace(substring(sequence, start, length), 'I', 'L') as peptide
        from (
            select distinct peak_id, peptide_key from placed
            union all select 0, peptide_key from peptide_leads where store_psms > 0
        )
        join peptide_leads using (peptide_key) join proteins using (protein_id)
    ) group by peak_id
"""
_BACKGROUND = """
    select site, sum(occurrences) / sum(sum(occurrences)) filter (length(site) = 1) over ()
    from residue_counts semi join current_searches using (search_id, run_id) group by site
"""
_FIXED = """
    select site, arg_max(mass, (runs, mass)) from (
        select site, mass, count(*) as runs
        from fixed_modifications join current_searches using (search_id) group by all
    ) group by site
"""
# A neutral loss counts if a quarter of the peptides show it, and three at least (a judgement).
_LOSSES = """
    update peaks set neutral_loss = recurring.loss from (
        select peak_id, arg_max(loss, (carriers, loss)) as loss
        from (
            select peak_id, round(median(neutral_loss), 3) as loss,
                count(distinct peptide_key) as carriers
            from shifts_in() where neutral_loss is not null group by peak_id, round(neutral_loss)
        )
        join (select peak_id, count(distinct peptide_key) as peptides from placed group by 1)
            using (peak_id)
        where carriers >= greatest(3, 0.25 * peptides)
        group by peak_id
    ) as recurring
    where peaks.peak_id = recurring.peak_id
"""
# The three other shifts that share most protein positions with each.
_SAME_SITES = """
    update peaks set same_site_shifts = shared.masses from (
        with spots as (
            select distinct peak_id, protein_id, start + residue_number as position
            from placed join peptide_leads using (peptide_key) where residue_number is not null
        ),
        pairs as (
            select one.peak_id, other.peak_id as other_id, count(*) as sites
            from spots as one join spots as other using (protein_id, position)
            where one.peak_id != other.peak_id group by all
        )
        select pairs.peak_id,
            array_to_string(arg_max(printf('%+.3f', mass), (sites, mass), 3), ' ') as masses
        from pairs join peaks on peaks.peak_id = other_id group by pairs.peak_id
    ) as shared
    where peaks.peak_id = shared.peak_id
"""


def refresh(connection: DuckDBPyConnection, catalogue: Sequence[Entry]) -> None:
    """Find the shift peaks among `shift_aggregates`; describe and count them."""
    _describe(connection, catalogue)
    connection.execute("delete from peak_counts")
    connection.execute("insert into peak_counts by name from count_peaks() order by peak_id")


def _describe(connection: DuckDBPyConnection, catalogue: Sequence[Entry]) -> None:
    for table in ("peak_keys", *Profile._fields):
        connection.execute(f"delete from {table}")
    found = find_peaks(Cells(*connection.execute(_CELLS).fetchnumpy().values()))
    if not found:
        return
    ids = _number(connection, found)
    levels = connection.execute("select distinct mass_key & 15 from shift_evidence").fetchall()
    keys, owners = assign(found, np.array([level for (level,) in levels]))
    rows.insert(connection, "peak_keys", {"mass_key": keys, "peak_id": np.array(ids)[owners]})
    observed = _observe(connection, dict(zip(ids, found, strict=True)))
    carriers = _carriers(connection)
    for peak in observed:
        peak.carriers = carriers.get(peak.peak_id, {})
    profiler = _profiler(connection, catalogue, AnnotationChecker(observed, carriers.get(0, {})))
    masses = [peak.mass for peak in observed]
    tables: dict[str, list[dict[str, Any]]] = {name: [] for name in Profile._fields}
    for peak in observed:
        low, high = (bisect_left(masses, peak.mass + side * _NEIGHBOURHOOD) for side in (-1, 1))
        for name, new in profiler.profile(peak, observed[low:high])._asdict().items():
            tables[name] += [{"peak_id": peak.peak_id, **row} for row in new]
    for name, records in tables.items():
        rows.insert_records(connection, name, records)
    connection.execute("delete from peak_keys where peak_id not in (select peak_id from peaks)")
    connection.execute(_LOSSES)
    connection.execute(_SAME_SITES)


def _number(connection: DuckDBPyConnection, found: Sequence[Peak]) -> list[int]:
    """An id for each shift peak: the one that its mass had before, or else a new one."""
    earlier = connection.execute("select mass, peak_id from peak_numbers order by mass").fetchall()
    masses = [mass for mass, _ in earlier]
    pairs = sorted(
        (abs(masses[old] - peak.mass), index, earlier[old][1])
        for index, peak in enumerate(found)
        for place in [bisect_left(masses, peak.mass)]
        for old in range(max(place - 1, 0), min(place + 1, len(masses)))
        if abs(masses[old] - peak.mass) <= peak.width
    )
    ids: dict[int, int] = {}
    taken = set()
    for _, index, peak_id in pairs:
        if index not in ids and peak_id not in taken:
            ids[index] = peak_id
            taken.add(peak_id)
    new = [index for index in range(len(found)) if index not in ids]
    new.sort(key=lambda index: -found[index].shifts)
    ids |= {index: len(earlier) + number for number, index in enumerate(new, 1)}
    latest = {peak_id: mass for mass, peak_id in earlier} | {ids[i]: found[i].mass for i in ids}
    connection.execute("delete from peak_numbers")
    rows.insert(connection, "peak_numbers", {"peak_id": list(latest), "mass": [*latest.values()]})
    return [ids[index] for index in range(len(found))]


def _observe(connection: DuckDBPyConnection, found: dict[int, Peak]) -> list[ObservedShift]:
    """Each shift peak's counts, mass tolerance and sites, in order of mass."""
    connection.execute(_PLACED)
    observed = {}
    for peak_id, shifts, peptides, sd in connection.execute(_SIZES).fetchall():
        peak = found[peak_id]
        # The spectra of one peptide share their error, so only peptides average it out.
        error = sd * peak.spread * max(_TOLERANCE_SDS / peptides**0.5, 1)
        tolerance = round(max(error, _LEAST_TOLERANCE), 5)
        observed[peak_id] = ObservedShift(peak_id, round(peak.mass, 6), tolerance, shifts, peptides)
    for peak_id, *place, share in connection.execute(_SHARES).fetchall():
        observed[peak_id].shares[Place(*place)] = share
    for peak_id, peptides in connection.execute(_STARTS).fetchall():
        observed[peak_id].at_start = peptides
    for peak_id, residue, windows in connection.execute(_WINDOWS).fetchall():
        observed[peak_id].windows[residue] = windows
    return sorted(
        (p for p in observed.values() if p.shifts >= _FEWEST_SHIFTS), key=lambda peak: peak.mass
    )


def _carriers(connection: DuckDBPyConnection) -> dict[int, dict[str, float]]:
    letters = LETTERS.replace("I", "")
    shares = ", ".join(f"avg(contains(peptide, '{letter}')::int)" for letter in letters)
    found = connection.execute(_CARRIERS.format(shares=shares)).fetchall()
    return {peak_id: dict(zip(letters, row, strict=True)) for peak_id, *row in found}


def _profiler(
    connection: DuckDBPyConnection, catalogue: Sequence[Entry], checker: AnnotationChecker
) -> Profiler:
    fixed = dict(connection.execute(_FIXED).fetchall())
    explainer = namer = Explainer(catalogue, fixed)
    for (name,) in connection.execute("select list_name from naming_list").fetchall():
        own = [entry for entry in catalogue if entry.source == "user"]
        namer = Explainer(list(dict.fromkeys(in_list(connection, catalogue, name) + own)), fixed)
    return Profiler(explainer, namer, dict(connection.execute(_BACKGROUND).fetchall()), checker)
