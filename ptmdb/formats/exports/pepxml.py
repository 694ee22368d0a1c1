"""pepXML. A site's modifications are summed, and an unplaced shift is the mass difference."""

from collections import defaultdict
from datetime import UTC, datetime
from itertools import count, groupby
from pathlib import Path, PurePath
from typing import IO

from ptmdb.formats.exports.markup import DECLARATION, Value, element, opening
from ptmdb.formats.exports.matches import Match, Place, RunInfo, Selection, fixed_masses
from ptmdb.formats.results.pepxml import END_MASSES
from ptmdb.formats.results.sites import SITE_PROBABILITY, UNPLACED
from ptmdb.search.chemistry.masses import RESIDUE_MASSES

_NAMESPACE = "http://regis-web.systemsbiology.net/pepXML"
_MASSES = RESIDUE_MASSES | END_MASSES
_SCORES = {"ptmdb_score": "score", "q_value": "q_value", "pep": "pep"}


def write(out: IO[str], selection: Selection, scratch: Path) -> None:
    """Write a run summary for each run."""
    date = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%S")
    name = PurePath(out.name).name
    out.write(DECLARATION)
    out.write(opening("msms_pipeline_analysis", xmlns=_NAMESPACE, date=date, summary_xml=name))
    numbers = count(1)
    for run, matches in groupby(selection.matches, lambda match: match.run):
        kind = "" if run.format == "results" else f".{run.format}".replace(".MGF", ".mgf")
        out.write(
            opening("msms_run_summary", base_name=run.name, raw_data_type="raw", raw_data=kind)
        )
        out.write(_summary(run))
        out.writelines(_query(match, next(numbers)) for match in matches)
        out.write("</msms_run_summary>\n")
    out.write("</msms_pipeline_analysis>\n")


def _summary(run: RunInfo) -> str:
    search, declared = run.search, []
    for site, added in sorted(fixed_masses(search.fixed).items(), key=lambda pair: len(pair[0])):
        whole = round(_MASSES[site] + added, 6)
        masses: dict[str, Value] = {"massdiff": added, "mass": whole, "variable": "N"}
        if site in END_MASSES:
            where = {"terminus": site[0].lower(), "protein_terminus": "N"}
            declared.append(element("terminal_modification", **where, **masses))
        else:
            declared.append(element("aminoacid_modification", aminoacid=site, **masses))
    return element("sample_enzyme", name=search.enzyme or "unknown") + element(
        "search_summary",
        element("search_database", local_path=search.database, type="AA"),
        *declared,
        element("parameter", name="decoy_prefix", value="DECOY_"),
        base_name=run.name,
        search_engine="ptmdb",
        search_engine_version=search.version,
        precursor_mass_type="monoisotopic",
        fragment_mass_type="monoisotopic",
        search_id=1,
    )


def _query(match: Match, number: int) -> str:
    row = match.row
    scan = match.position if row["scan"] is None else row["scan"]
    return element(
        "spectrum_query",
        element("search_result", _hit(match)),
        spectrum=f"{match.run.name}.{scan:05}.{scan:05}.{row['charge']}",
        spectrumNativeID=row["title"],
        start_scan=scan,
        end_scan=scan,
        precursor_neutral_mass=match.observed_mass,
        assumed_charge=row["charge"],
        index=number,
        retention_time_sec=row["retention_time"],
    )


def _hit(match: Match) -> str:
    row = match.row
    unplaced = [shift.mass for shift in match.shifts if shift.position is None]
    calculated = match.mass - sum(unplaced)
    proteins = {place.accession: place for place in reversed(match.places)}
    first, *others = [proteins[accession] for accession in sorted(proteins)] or [Place("")]
    scores = {name: row[column] for name, column in _SCORES.items() if row[column] is not None}
    localised = [
        s for s in match.shifts if s.position is not None and s.site_probability is not None
    ]
    return element(
        "search_hit",
        *(element("alternative_protein", protein=place.accession) for place in others),
        _modification_info(match),
        *(element("search_score", name=name, value=value) for name, value in scores.items()),
        *(element("parameter", name=UNPLACED, value=mass) for mass in unplaced),
        *(
            element(
                "parameter", name=SITE_PROBABILITY, value=f"{s.position}:{s.site_probability:.6g}"
            )
            for s in localised
        ),
        hit_rank=1,
        peptide=row["sequence"],
        peptide_prev_aa=first.before,
        peptide_next_aa=first.after,
        protein=first.accession,
        num_tot_proteins=len(proteins),
        num_matched_ions=row["matched_peaks"],
        calc_neutral_pep_mass=calculated,
        massdiff=round(match.observed_mass - calculated, 6),
        num_tol_term=row["termini"],
        num_missed_cleavages=row["missed_cleavages"],
    )


def _modification_info(match: Match) -> str:
    sites = ["N-term", *match.row["sequence"], "C-term"]
    added: dict[int, float] = defaultdict(float)
    for shift in match.modifications():
        if shift.position is not None:
            added[shift.position] += shift.mass
    if not added:
        return ""
    whole = {at: round(_MASSES[sites[at]] + mass, 6) for at, mass in added.items()}
    first, last = whole.pop(0, None), whole.pop(len(sites) - 1, None)
    residues = [element("mod_aminoacid_mass", position=at, mass=mass) for at, mass in whole.items()]
    return element("modification_info", *residues, mod_nterm_mass=first, mod_cterm_mass=last)
