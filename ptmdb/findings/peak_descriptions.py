"""The rows that describe each shift peak: its name, error rate, formulas and ions."""

from collections.abc import Collection, Iterator, Mapping, Sequence

from duckdb import DuckDBPyConnection

from ptmdb.catalogue.entries import Entry, in_list
from ptmdb.findings import components, profiles, sampled_matches
from ptmdb.findings.families import Families
from ptmdb.findings.null_shifts import Contest
from ptmdb.findings.observed_shifts import Background, ObservedShift
from ptmdb.findings.peak_formulas import has_no_formula, possible_formulas
from ptmdb.findings.profiles import Identity, Profiler, Row
from ptmdb.findings.sampled_matches import SampledMatch
from ptmdb.findings.shift_names import Explainer
from ptmdb.findings.spectral_evidence import SpectralEvidence, mine
from ptmdb.findings.verdicts import verdict

_NOVEL_Q = 0.01
_NOVEL_PEPTIDES = 3  # the fewest that show a shift to be independent of its peptide
_PARENT_Q = 0.05  # a shift peak that may well be chance explains no other
# The spectra that a refresh reads. Ions are mined for the most frequent shift peaks with a common
# name and for the most frequent without; the rest need a few matches to check other explanations.
_MINED_PEAKS, _MINED_PEPTIDES = 30, 30
_MOST_CHECKED_PEAKS, _CHECKED_PEPTIDES = 200, 6
_FIXED = """
    select site, mass from fixed_modifications join current_searches using (search_id)
    group by site, mass order by count(*), mass, site
"""


def describe(
    connection: DuckDBPyConnection,
    catalogue: Sequence[Entry],
    peaks: Sequence[ObservedShift],
    background: Background,
) -> Iterator[tuple[ObservedShift, dict[str, list[Row]]]]:
    """Each shift peak's rows by table, without `peak_id`. Iterating needs no connection."""
    contest = Contest(connection, peaks)
    overall = contest.q_values()
    recurring = [p for p in peaks if overall[p.peak_id] <= _PARENT_Q and p.peptides > 1]
    profiler = _profiler(connection, catalogue, background, recurring)
    sizes, mined = _sample_sizes(peaks, {peak.peak_id for peak in recurring}, profiler)
    samples = sampled_matches.sample(connection, sizes)
    return _rows(peaks, recurring, background, contest, profiler, samples, mined)


def _rows(
    peaks: Sequence[ObservedShift],
    recurring: Sequence[ObservedShift],
    background: Background,
    contest: Contest,
    profiler: Profiler,
    samples: Mapping[int, Sequence[SampledMatch]],
    mined: Collection[int],
) -> Iterator[tuple[ObservedShift, dict[str, list[Row]]]]:
    sure = {peak.peak_id for peak in recurring}
    identities = {
        peak.peak_id: profiler.identify(
            peak, samples.get(peak.peak_id, ()), can_be_parent=peak.peak_id in sure
        )
        for peak in profiler.parents_first(peaks)
    }
    q_values = contest.q_values({key for key, one in identities.items() if one.is_known})
    # Only a shift peak whose matches were checked for the ordinary can be novel.
    kinds = {
        key: _kind(peak, identities[key], q_values[key] if key in samples else 1.0)
        for peak in peaks
        for key in [peak.peak_id]
    }
    evidence = mine(
        [p for p in peaks if p.peak_id in mined or kinds[p.peak_id] == "novel"], samples
    )
    for peak in peaks:
        key = peak.peak_id
        identity, spectra = identities[key], evidence.get(key, SpectralEvidence())
        is_open = not identity.is_known and peak.peptides >= _NOVEL_PEPTIDES and key in samples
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
