"""pepXML. A site's modifications are summed, and an unplaced shift is the mass difference."""

import shutil
from datetime import UTC, datetime
from itertools import count, groupby
from pathlib import Path, PurePath
from tempfile import TemporaryFile
from typing import IO

from ptmdb.formats.exports import enzymes
from ptmdb.formats.exports.markup import DECLARATION, Value, element, opening
from ptmdb.formats.exports.matches import Match, Place, RunInfo, Selection, fixed_masses
from ptmdb.formats.exports.sites import summed
from ptmdb.formats.results.pepxml import END_MASSES, FIXED
from ptmdb.formats.results.sites import SITE_PROBABILITY, UNPLACED
from ptmdb.search.chemistry.enzymes import parse_enzyme
from ptmdb.search.chemistry.masses import ALPHABET, RESIDUE_MASSES

_NAMESPACE = "http://regis-web.systemsbiology.net/pepXML"
_MASSES = RESIDUE_MASSES | END_MASSES
_SCORES = {"ptmdb_score": "score", "q_value": "q_value", "pep": "pep"}

_Declared = set[tuple[str, float]]  # a residue or terminus, and the whole of the mass added to it


def write(out: IO[str], selection: Selection, scratch: Path) -> None:
    """Write a summary for each run. Its matches wait under `scratch`, as it lists their masses."""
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
        seen: _Declared = set()
        with TemporaryFile("w+", encoding="utf-8", newline="", dir=scratch) as queries:
            queries.writelines(_query(match, next(numbers), seen) for match in matches)
            out.write(_summary(run, seen))
            queries.seek(0)
            shutil.copyfileobj(queries, out)
        out.write("</msms_run_summary>\n")
    out.write("</msms_pipeline_analysis>\n")


def _summary(run: RunInfo, seen: _Declared) -> str:
    search, declared = run.search, []
    fixed = {(site, round(mass, 6)) for site, mass in fixed_masses(search.fixed).items()}
    # Readers add a fixed mass wherever they see none, so it is declared so only if it never varies.
    varied = {site for site, _ in seen - fixed}
    # The schema has the residues before the termini.
    for site, added in sorted(
        {pair for pair in fixed | seen if pair[1]}, key=lambda pair: (len(pair[0]), pair)
    ):
        masses: dict[str, Value] = {
            "massdiff": added,
            "mass": round(_MASSES[site] + added, 6),
            "variable": "Y" if site in varied else "N",
        }
        if site in END_MASSES:
            where = {"terminus": site[0].lower(), "protein_terminus": "N"}
            declared.append(element("terminal_modification", **where, **masses))
        else:
            declared.append(element("aminoacid_modification", aminoacid=site, **masses))
    return _enzyme(search.enzyme) + element(
        "search_summary",
        element("search_database", local_path=search.database, type="AA"),
        *declared,
        *(element("parameter", name=FIXED, value=f"{m}@{site}") for site, m in sorted(fixed)),
        element("parameter", name="decoy_search", value=1),
        element("parameter", name="decoy_prefix", value="DECOY_"),
        base_name=run.name,
        search_engine="ptmdb",
        search_engine_version=search.version,
        precursor_mass_type="monoisotopic",
        fragment_mass_type="monoisotopic",
        search_id=1,
    )


def _enzyme(rule: str | None) -> str:
    cuts = []
    for before, after in parse_enzyme(rule).specificities if rule else ():
        sense, sought, other = (
            ("C", before, after) if len(before) < len(after) else ("N", after, before)
        )
        barred = "".join(sorted(set(ALPHABET[1:]) - other)) or None
        cuts.append(element("specificity", sense=sense, cut="".join(sorted(sought)), no_cut=barred))
    # OpenMS refuses a file whose enzyme has a name that it does not know.
    name = enzymes.NAMES[rule].in_pepxml if rule in enzymes.NAMES else "nonspecific"
    return element("sample_enzyme", *cuts, name=name, fidelity=None if rule else "nonspecific")


def _query(match: Match, number: int, seen: _Declared) -> str:
    row = match.row
    scan = match.position if row["scan"] is None else row["scan"]
    return element(
        "spectrum_query",
        element("search_result", _hit(match, seen)),
        spectrum=f"{match.run.name}.{scan:05}.{scan:05}.{row['charge']}",
        spectrumNativeID=row["title"],
        start_scan=scan,
        end_scan=scan,
        precursor_neutral_mass=match.observed_mass,
        assumed_charge=row["charge"],
        index=number,
        retention_time_sec=row["retention_time"],
    )


def _hit(match: Match, seen: _Declared) -> str:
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
        _modification_info(match, seen),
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


def _modification_info(match: Match, seen: _Declared) -> str:
    sequence = match.row["sequence"]
    sites = ["N-term", *sequence, "C-term"]
    added = {one.position: round(one.mass, 6) for one in summed(sequence, match.modifications())}
    fixed = fixed_masses(match.run.search.fixed)
    seen.update((s, added.get(at, 0.0)) for at, s in enumerate(sites) if at in added or s in fixed)
    if not added:
        return ""
    whole = {at: round(_MASSES[sites[at]] + mass, 6) for at, mass in added.items()}
    first, last = whole.pop(0, None), whole.pop(len(sites) - 1, None)
    residues = [element("mod_aminoacid_mass", position=at, mass=mass) for at, mass in whole.items()]
    return element("modification_info", *residues, mod_nterm_mass=first, mod_cterm_mass=last)
