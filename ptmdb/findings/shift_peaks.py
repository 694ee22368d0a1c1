"""Finding the store's shift peaks, the masses that recur among its accepted matches."""

from bisect import bisect_left
from collections.abc import Collection, Iterator, Sequence

import numpy as np
from duckdb import DuckDBPyConnection

from ptmdb.catalogue.entries import Entry, in_list
from ptmdb.findings import components, profiles, sampled_matches
from ptmdb.findings.families import Families
from ptmdb.findings.null_shifts import Contest
from ptmdb.findings.observed_shifts import Background, ObservedShift, observe
from ptmdb.findings.peak_formulas import has_no_formula, possible_formulas
from ptmdb.findings.profiles import Identity, Profiler, Row
from ptmdb.findings.shift_names import Explainer
from ptmdb.findings.spectral_evidence import SpectralEvidence, mine
from ptmdb.findings.verdicts import verdict
from ptmdb.search.inference.shift_peaks import Cells, Peak, assign, find_peaks
from ptmdb.store import rows

_NOVEL_Q = 0.01
_NOVEL_PEPTIDES = 3  # the fewest that show a shift to be independent of its peptide
_PARENT_Q = 0.05  # a shift peak that may well be chance explains no other
# The spectra that a refresh reads. Ions are mined for the most frequent shift peaks with a common
# name and for the most frequent without; the rest need a few matches to check other explanations.
_MINED_PEAKS, _MINED_PEPTIDES = 30, 30
_MOST_CHECKED_PEAKS, _CHECKED_PEPTIDES = 200, 6
_TABLES = (
    *("peaks", "peak_names", "peak_residues", "peak_explanations"),
    *("peak_formulas", "peak_ions", "peak_losses"),
)
_CELLS = """
    select mass_key, round(sum(total_mass) / sum(shifts), 6) as mass, sum(shifts)::bigint as shifts
    from shift_aggregates where is_accepted group by mass_key
"""
_FIXED = """
    select site, mass from fixed_modifications join current_searches using (search_id)
    group by site, mass order by count(*), mass, site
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
    for table in ("peak_keys", "peak_counts", *_TABLES):
        connection.execute(f"delete from {table}")
    found = _find(connection)
    observed, background = observe(connection, found) if found else ([], Background({}, {}))
    tables: dict[str, list[Row]] = {name: [] for name in _TABLES}
    for peak, new in _describe(connection, catalogue, observed, background) if observed else ():
        for name, own in new.items():
            tables[name] += [{"peak_id": peak.peak_id, **row} for row in own]
    for name, records in tables.items():
        rows.insert_records(connection, name, records)
    connection.execute("delete from peak_keys where peak_id not in (select peak_id from peaks)")
    connection.execute(_SAME_SITES if observed else "delete from sampled_spectra")
    connection.execute("insert into peak_counts by name from count_peaks() order by peak_id")


def _find(connection: DuckDBPyConnection) -> dict[int, Peak]:
    """The clusters of mass by their ids, whose cells are written to `peak_keys`."""
    found = find_peaks(Cells(*connection.execute(_CELLS).fetchnumpy().values()))
    if not found:
        return {}
    ids = _number(connection, found)
    query = "select mass_key & 15 from shift_aggregates union select mass_key & 15 from null_shifts"
    levels = sorted(level for (level,) in connection.execute(query).fetchall())
    keys, owners = assign(found, np.array(levels))
    rows.insert(connection, "peak_keys", {"mass_key": keys, "peak_id": np.array(ids)[owners]})
    return dict(zip(ids, found, strict=True))


def _describe(
    connection: DuckDBPyConnection,
    catalogue: Sequence[Entry],
    peaks: Sequence[ObservedShift],
    background: Background,
) -> Iterator[tuple[ObservedShift, dict[str, list[Row]]]]:
    """Each shift peak's rows of `_TABLES`, without `peak_id`."""
    contest = Contest(connection, peaks)
    overall = contest.q_values()
    recurring = [p for p in peaks if overall[p.peak_id] <= _PARENT_Q and p.peptides > 1]
    profiler = _profiler(connection, catalogue, background, recurring)
    sure = {peak.peak_id for peak in recurring}
    sizes, mined = _sample_sizes(peaks, sure, profiler)
    samples = sampled_matches.sample(connection, sizes)
    identities = {
        peak.peak_id: profiler.identify(
            peak, samples.get(peak.peak_id, ()), can_be_parent=peak.peak_id in sure
        )
        for peak in profiler.parents_first(peaks)
    }
    q_values = contest.q_values({key for key, one in identities.items() if one.is_known})
    # Only a shift peak whose matches were checked for the ordinary can be novel.
    kinds = {
        key: _kind(peak, identities[key], q_values[key] if key in sizes else 1.0)
        for peak in peaks
        for key in [peak.peak_id]
    }
    evidence = mine(
        [p for p in peaks if p.peak_id in mined or kinds[p.peak_id] == "novel"], samples
    )
    for peak in peaks:
        key = peak.peak_id
        identity, spectra = identities[key], evidence.get(key, SpectralEvidence())
        is_open = not identity.is_known and peak.peptides >= _NOVEL_PEPTIDES and key in sizes
        formulas = possible_formulas(peak) if is_open else []
        row = profiles.peak_row(peak, identity, background) | {
            "kind": kinds[key],
            "q_value": q_values[key],
            "formula": formulas[0].formula if formulas else None,
            "adduct_mass": formulas[0].adduct_mass
            if formulas and formulas[0].replaced_mass
            else None,
            "neutral_loss": spectra.neutral_loss,
            "similarity": spectra.similarity,
            "verdict": None,
        }
        if kinds[key] == "novel":
            others = [p for p in recurring if identities[p.peak_id].parent_id != key]
            nulls, nearly = contest.nulls.get(key, 0), profiler.nearly(peak)
            if nearly and has_no_formula(peak):  # so a poor calibration is the likelier cause
                error = f"{1000 * abs(nearly.mass_error):.1f} mDa"
                remark = f"{error} from {nearly.name}, but no formula fits it better"
                row |= {"kind": "doubtful", "remark": remark}
            else:
                row["verdict"] = verdict(peak, identity, spectra, nulls, others, nearly)
        yield (
            peak,
            {
                "peaks": [row],
                "peak_names": profiles.name_rows(identity),
                "peak_residues": profiles.residue_rows(peak, identity, background),
                "peak_explanations": profiles.explanation_rows(peak, identity),
                "peak_formulas": [formula._asdict() for formula in formulas],
                "peak_ions": spectra.ion_rows(),
                "peak_losses": spectra.loss_rows(),
            },
        )


def _sample_sizes(
    peaks: Sequence[ObservedShift], sure: Collection[int], profiler: Profiler
) -> tuple[dict[int, int], set[int]]:
    """How many peptides to sample of each shift peak, and those that are mined for ions."""
    common, uncommon = list[int](), list[int]()
    for peak in sorted(peaks, key=lambda peak: (peak.peak_id not in sure, -peak.peptides)):
        (common if profiler.has_common_name(peak) else uncommon).append(peak.peak_id)
    mined = {key for own in (common, uncommon) for key in own[:_MINED_PEAKS] if key in sure}
    checked = [
        key for rank, key in enumerate(uncommon) if key in sure or rank < _MOST_CHECKED_PEAKS
    ]
    return dict.fromkeys(checked, _CHECKED_PEPTIDES) | dict.fromkeys(mined, _MINED_PEPTIDES), mined


def _kind(peak: ObservedShift, identity: Identity, q_value: float) -> str:
    if identity.is_known:
        return identity.named[0].kind if identity.named else "unlisted"
    # At one place, a mass may as well be a difference from the protein's sequence.
    if q_value <= _NOVEL_Q and peak.peptides >= _NOVEL_PEPTIDES and not peak.is_one_place:
        return "novel"
    return "doubtful" if identity.objection else "unexplained"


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


def _profiler(
    connection: DuckDBPyConnection,
    catalogue: Sequence[Entry],
    background: Background,
    recurring: Sequence[ObservedShift],
) -> Profiler:
    # In order of their number of runs, so that a dictionary keeps each site's usual one.
    fixed = connection.execute(_FIXED).fetchall()
    explainer = namer = Explainer(catalogue, dict(fixed))
    listed = catalogue
    for (name,) in connection.execute("select list_name from naming_list").fetchall():
        own = [entry for entry in catalogue if entry.source == "user"]
        listed = list(dict.fromkeys(in_list(connection, catalogue, name) + own))
        namer = Explainer(listed, dict(fixed), is_whole=False)
    ordinary = components.ordinary(catalogue, {entry.accession for entry in listed}, fixed)
    return Profiler(explainer, namer, Families(ordinary, recurring), background)
