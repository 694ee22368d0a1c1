"""A shift peak as the accepted matches show it: how often, how precisely, and where."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from duckdb import DuckDBPyConnection

from ptmdb.catalogue.places import FIRST, LAST, Place
from ptmdb.search.chemistry.amino_acids import LETTERS
from ptmdb.search.inference.preferences import surprise
from ptmdb.search.inference.shift_peaks import REACH, Peak

_LEAST_TOLERANCE = 0.003  # Da: calibration leaves this much, however many spectra agree
_TOLERANCE_SDS = 3  # standard errors of the mean mass, by convention
_FEWEST_SHIFTS = 2  # a mass that was seen once does not recur
# These thresholds are judgements, not fitted values.
_PREFERRED_SHARE = 0.5  # of the shifts on one residue, for that to be their site
_CLEAR_PREFERENCE = 7.0  # -ln p, enough to rule out what is known only on other residues
_TERMINAL_SHARE = 0.6  # the same for a peptide terminus
_TERMINAL_PREFERENCE = 4.6  # -ln p, for p = 0.01
_USUAL_TERMINAL_SHARE = 0.1  # of residues, in peptides of ten; used if the store has no count

# One row for each place of each shift peak on each peptide.
_PLACED = """
    create or replace temp table placed as
    select *, shifts / sqrt(sum(shifts) over (partition by peak_id, peptide_key)) as votes
    from (
        select
            peak_id, peptide_key, residue_number, residue, ends, fixed_mass, unimod_accession,
            sum(shifts)::bigint as shifts, sum(precision) as precision, min(flanks) as flanks,
            min(first_match) as first_match
        from shift_aggregates join peak_keys using (mass_key) where is_accepted group by all
    )
"""
_SIZES = """
    select peak_id, sum(shifts), count(distinct peptide_key), sqrt(sum(shifts) / sum(precision)),
        count(distinct protein_id), max(start) < min(start + length)
    from placed left join peptide_leads using (peptide_key) group by peak_id
"""
# An abundant peptide counts for more than a rare one, but by the square root only. The places
# of decoys and of the matches that are not accepted have no share, but need a name too.
_SHARES = """
    select peak_id, residue, ends, fixed_mass, place_key(residue, ends, fixed_mass),
        unimod_accession, round(sum(votes) / sum(sum(votes)) over (partition by peak_id), 6)
    from (
        select peak_id, residue, ends, fixed_mass, unimod_accession, votes from placed
        union all
        select peak_id, residue, ends, fixed_mass, null, 0
        from shift_aggregates join peak_keys using (mass_key) where not is_accepted
    )
    group by peak_id, residue, ends, fixed_mass, unimod_accession order by all
"""
# The peptides with the shift on their first residue, or on their second if those are more.
_STARTS = """
    select peak_id, max(peptides), arg_max(residue_number, (peptides, residue_number)) from (
        select peak_id, residue_number, count(distinct peptide_key) as peptides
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
# Keys are hashes, so the lowest are a repeatable sample.
_CARRIERS = """
    select peak_id, {shares} from (
        select peak_id, replace(substring(sequence, start, length), 'I', 'L') as peptide
        from (
            select distinct peak_id, peptide_key from placed
            qualify dense_rank() over (partition by peak_id order by peptide_key) <= 1000
            union all
            (select 0, peptide_key from peptide_leads where store_psms > 0 order by 2 limit 5000)
        )
        join peptide_leads using (peptide_key) join proteins using (protein_id)
    ) group by peak_id
"""
_BACKGROUND = """
    select site, sum(occurrences) / sum(sum(occurrences)) filter (length(site) = 1) over ()
    from residue_counts semi join current_searches using (search_id, run_id) group by site
"""


@dataclass(frozen=True)
class Background:
    """What the store's accepted peptides are made of."""

    shares: Mapping[str, float]  # of all their residues: each residue, and each terminus
    carriers: Mapping[str, float]  # of the peptides, those that contain each residue


@dataclass
class ObservedShift:
    """A shift peak, as the accepted matches show it."""

    peak_id: int
    mass: float
    tolerance: float  # Da: how far an explanation may lie from the mass
    width: float  # Da: how far its shifts lie from the mass
    shifts: int
    peptides: int
    proteins: int
    is_one_place: bool  # its peptides all overlap in one protein, so they share their errors
    shares: dict[Place, float] = field(default_factory=dict)  # of its shifts, at each place
    place_keys: dict[Place, int] = field(default_factory=dict)  # as in `peak_names`
    # Of its shifts, those that a search or an imported file gave this accession at this place.
    stated: dict[tuple[Place, str], float] = field(default_factory=dict)
    windows: dict[str, list[str]] = field(default_factory=dict)  # sequences, by central residue
    carriers: dict[str, float] = field(default_factory=dict)  # of its peptides, with each residue
    at_start: int = 0  # peptides that have it on the first residue, or on the second if more do
    start_residue: int = 1  # which of those two
    residue: str | None = None  # the one that is most above its background
    is_placed: bool = False  # whether it clearly prefers that residue
    terminus: str | None = None  # the peptide terminus at which it is enriched

    @property
    def residues(self) -> dict[str, float]:
        """The share of the shift peak on each residue."""
        found: dict[str, float] = defaultdict(float)
        for place, share in self.shares.items():
            if place.residue and share:
                found[place.residue] += share
        return dict(found)

    def share_at(self, end: int) -> float:
        """The share of the shift peak on the FIRST or LAST residue of its peptides."""
        return sum(share for place, share in self.shares.items() if place.ends & end)


def observe(
    connection: DuckDBPyConnection, found: Mapping[int, Peak]
) -> tuple[list[ObservedShift], Background]:
    """The shift peaks of `peak_keys`, the most frequent first. Makes the table `placed`."""
    connection.execute(_PLACED)
    observed = {}
    for peak_id, shifts, peptides, sd, proteins, overlap in connection.execute(_SIZES).fetchall():
        peak, spread = found[peak_id], round(sd * found[peak_id].spread, 6)
        # The spectra of one peptide share their error, so only peptides average it out.
        error = spread * max(_TOLERANCE_SDS / peptides**0.5, 1)
        tolerance = round(max(error, _LEAST_TOLERANCE), 5)
        width = max(peak.width, REACH * spread)
        if shifts >= _FEWEST_SHIFTS:
            counts = shifts, peptides, proteins, peptides == 1 or (proteins == 1 and overlap)
            observed[peak_id] = ObservedShift(
                peak_id, round(peak.mass, 6), tolerance, width, *counts
            )

    def each(query: str) -> list[tuple[ObservedShift, list[Any]]]:
        rows = connection.execute(query).fetchall()
        return [(observed[peak_id], row) for peak_id, *row in rows if peak_id in observed]

    for one, (*where, key, accession, share) in each(_SHARES):
        place = Place(*where)
        one.shares[place], one.place_keys[place] = one.shares.get(place, 0.0) + share, key
        if accession:
            one.stated[place, accession] = share
    for one, row in each(_STARTS):
        one.at_start, one.start_residue = row
    for one, (residue, windows) in each(_WINDOWS):
        one.windows[residue] = windows
    carriers = _carriers(connection)
    background = Background(dict(connection.execute(_BACKGROUND).fetchall()), carriers.get(0, {}))
    for one in observed.values():
        one.carriers = carriers.get(one.peak_id, {})
        _find_preferences(one, background.shares)
    return sorted(observed.values(), key=lambda one: (-one.shifts, one.mass)), background


def _carriers(connection: DuckDBPyConnection) -> dict[int, dict[str, float]]:
    letters = LETTERS.replace("I", "")
    shares = ", ".join(f"avg(contains(peptide, '{letter}')::int)" for letter in letters)
    found = connection.execute(_CARRIERS.format(shares=shares)).fetchall()
    return {peak_id: dict(zip(letters, row, strict=True)) for peak_id, *row in found}


def _find_preferences(peak: ObservedShift, usual: Mapping[str, float]) -> None:
    if residues := peak.residues:
        peak.residue = best = max(sorted(residues), key=lambda r: residues[r] - usual.get(r, 0.0))
        strength = surprise(residues[best], peak.peptides, usual.get(best, 0.0))
        peak.is_placed = residues[best] >= _PREFERRED_SHARE and strength > _CLEAR_PREFERENCE
    for name, end in (("C-term", LAST), ("N-term", FIRST)):
        share = peak.share_at(end)
        strength = surprise(share, peak.peptides, usual.get(name, _USUAL_TERMINAL_SHARE))
        if share >= _TERMINAL_SHARE and strength > _TERMINAL_PREFERENCE:
            peak.terminus = name
