"""pepXML, from a search engine or from the Trans-Proteomic Pipeline."""

import math
import re
from bisect import bisect_left
from xml.etree.ElementTree import Element

from ptmdb.formats.results import hits, masses, scores, sites
from ptmdb.formats.results.hits import Hit, Modification, Results, count, optional, required
from ptmdb.formats.spectra.vocabulary import scan_in_title
from ptmdb.formats.text import xml_records
from ptmdb.search.chemistry.masses import HYDROGEN, RESIDUE_MASSES, WATER

# pepXML gives a modified end's whole mass, as it does a modified residue's.
END_MASSES = {"N-term": HYDROGEN, "C-term": WATER - HYDROGEN}

FIXED = "fixed modification"  # the parameter in which ptmdb lists one: `57.021464@C`

_Declared = dict[str, list[tuple[float, float]]]  # by site, in order: whole and added mass


def read(results: Results) -> None:
    """Add the matches of a pepXML file."""
    run = ""
    declared: _Declared = {}
    tags, openings = ("search_summary", "spectrum_query"), ("msms_run_summary",)
    for line, element in xml_records.records(results.source, tags, openings):
        with results.at(line):
            if element.tag == "msms_run_summary":
                run = hits.run_name(element.get("base_name", ""))
            elif element.tag == "search_summary":
                declared = _read_summary(element, run, results)
            else:
                for found in element.iter("search_hit"):
                    if found.find("xlink") is not None or found.get("xlink_type", "na") != "na":
                        results.left_out["a cross-link"] += 1
                    else:
                        results.add(_hit(line, run, element, found, declared))


def _read_summary(summary: Element, run: str, results: Results) -> _Declared:
    if summary.get("precursor_mass_type") == "average":
        raise results.source.error(
            "the search used average masses, and ptmdb keeps monoisotopic ones. Search again."
        )
    engine, version = summary.get("search_engine", ""), summary.get("search_engine_version", "")
    results.engine = version if "MSFragger" in version else f"{engine} {version}".strip()
    fixed = results.fixed[run] = {}
    declared: _Declared = {}
    for entry in summary:
        if entry.tag == "parameter" and entry.get("name") == "decoy_prefix":
            results.decoy_prefix = entry.get("value", "")
        if entry.tag not in ("aminoacid_modification", "terminal_modification"):
            continue
        site = entry.get("aminoacid") or f"{entry.get('terminus', '').upper()}-term"
        added = required(entry.get("massdiff"), "massdiff")
        if whole := optional(entry.get("mass")):
            declared.setdefault(site, []).append((whole, added))
        is_limited = entry.get("peptide_terminus") or entry.get("protein_terminus", "N") not in "N"
        if entry.get("variable") == "N" and added and not is_limited:
            fixed[site] = fixed.get(site, 0.0) + added
    for entry in summary.iterfind(f"parameter[@name='{FIXED}']"):
        mass, _, site = entry.get("value", "").partition("@")
        fixed[site] = required(mass, FIXED)
    return {site: sorted(pairs) for site, pairs in declared.items()}


def _hit(line: int, run: str, query: Element, found: Element, declared: _Declared) -> Hit:
    charge, sequence = hits.charge_of(query.get("assumed_charge")), found.get("peptide", "")
    observed = required(query.get("precursor_neutral_mass"), "precursor_neutral_mass")
    calculated = required(found.get("calc_neutral_pep_mass"), "calc_neutral_pep_mass")
    # MSFragger's precursor_neutral_mass is corrected, and no longer the one in the spectrum file.
    as_measured = optional(query.get("uncalibrated_precursor_neutral_mass")) or observed
    title = query.get("spectrumNativeID") or query.get("spectrum", "")
    named = [(score.get("name", ""), score.get("value")) for score in found.iter("search_score")]
    for tag in ("peptideprophet_result", "interprophet_result"):
        named += [("probability", result.get("probability")) for result in found.iter(tag)]
    named += [("PEP", result.get("pep")) for result in found.iter("percolator_result")]
    located = " ".join(result.get("localization", "") for result in found.iter("ptm_result"))
    proteins = (found, *found.iter("alternative_protein"))
    sequence, mods = _as_in_protein(found, sequence, _mods(found, sequence, declared))
    own = [(entry.get("name"), entry.get("value", "")) for entry in found.iterfind("parameter")]
    calculated += sum(required(value, name) for name, value in own if name == sites.UNPLACED)
    mods = sites.with_own_parameters(mods, own)
    return Hit(
        line,
        sequence,
        charge,
        hits.mz_of(as_measured, charge),
        run=run,
        title=title,
        scan=hits.scan_number(query.get("start_scan")) or scan_in_title(title),
        retention_time=optional(query.get("retention_time_sec")),
        rank=count(found.get("hit_rank")) or 1,
        mods=mods,
        peptide_mass=calculated,
        mass_difference=observed - calculated,
        shift_positions=tuple(map(int, re.findall("[0-9]{1,5}", located))),
        proteins=[entry.get("protein", "") for entry in proteins],
        scores=scores.known_scores(named),
        termini=count(found.get("num_tol_term")),
        missed_cleavages=count(found.get("num_missed_cleavages")),
        matched_peaks=count(found.get("num_matched_ions")),
    )


def _mods(found: Element, sequence: str, declared: _Declared) -> list[Modification]:
    info = found.find("modification_info")
    if info is None:
        return []
    mods = []
    for site, name, position in (("N-term", "n", 0), ("C-term", "c", len(sequence) + 1)):
        if whole := optional(info.get(f"mod_{name}term_mass")):
            mods.append(Modification(position, _added(whole, site, declared)))
    for entry in info.iter("mod_aminoacid_mass"):
        position = count(entry.get("position")) or 0
        if not 0 < position <= len(sequence):
            raise ValueError(f"a modification at position {position} is not on its peptide")
        mass = _added(required(entry.get("mass"), "mass"), sequence[position - 1], declared)
        mods.append(Modification(position, mass, entry.get("id")))
    for result in found.iter("ptmprophet_result"):
        stated = re.search(r"-?[0-9]+\.[0-9]+", result.get("ptm", ""))  # as in STY:79.9663
        ends = {"n": 0, "c": len(sequence) + 1}
        given = {
            count(site.get("position")) or ends.get(site.get("terminus", "")): probability
            for site in result
            if (probability := optional(site.get("probability"))) is not None
        }
        kind = sites.of_mass(mods, float(stated[0]) if stated else math.nan)
        mods = sites.localised(mods, kind, {at: p for at, p in given.items() if at is not None})
    return mods


def _as_in_protein(
    found: Element, sequence: str, mods: list[Modification]
) -> tuple[str, list[Modification]]:
    """The protein's own residues in place of a variant's, with a shift for each.

    A substitution without a position lies beside the peptide, where it made a cleavage site. An
    insertion or a deletion is no shift of one residue, so its peptide stays as it is.
    """
    for entry in found.iterfind("modification_info/*"):
        start, originals = count(entry.get("position")), ""
        if entry.tag == "aminoacid_substitution":
            originals = entry.get("orig_aa", "")[:1]
        elif count(entry.get("num_aas")) == len(entry.get("orig_aas", "")):
            originals = entry.get("orig_aas", "")
        for at, original in enumerate(originals, start) if start is not None else ():
            if (seen := sequence[at - 1 : at]) != original:
                sequence, mods = masses.substituted(sequence, mods, at, original, seen)
    return sequence, mods


def _added(whole: float, site: str, declared: _Declared) -> float:
    """A modification's mass, from the total mass of its residue or terminus.

    Some engines round that total, so a mass that the search summary declares is preferred.
    """
    gain = whole - (END_MASSES.get(site) or RESIDUE_MASSES.get(site, math.nan))
    listed = declared.get(site, [])
    first, last = (bisect_left(listed, (whole + step,)) for step in (-0.005, 0.005))
    near = [(abs(whole - m), added) for m, added in listed[first:last] if abs(gain - added) < 0.01]
    return min(near)[1] if near else gain
