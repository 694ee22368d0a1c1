"""The methods section of a paper, written from what the store recorded of each search."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ptmdb.findings.thresholds import accepted_q
from ptmdb.reports.comparisons.result import Comparison
from ptmdb.reports.scope import Scope
from ptmdb.reports.wording import counted
from ptmdb.store.connection import reading

Row = dict[str, Any]

_MOST_SEARCHES = 12  # that are described; the rest are counted
# By how the text cites each, which also sorts them.
_SOURCES = {
    "Benjamini and Hochberg 1995": "J R Stat Soc B 57, 289",
    "Creasy and Cottrell 2004": "Proteomics 4, 1534",
    "Geiszler et al. 2023": "Nat Commun 14, 4132",
    "Käll et al. 2008": "J Proteome Res 7, 29",
    "Kertész-Farkas et al. 2014": "Bioinformatics 30, 234",
    "Kim et al. 2006": "Nucleic Acids Res 34, W258",
    "Kohler et al. 2023": "Mol Cell Proteomics 22, 100477",
    "Mantel and Haenszel 1959": "J Natl Cancer Inst 22, 719",
    "Na et al. 2012": "Mol Cell Proteomics 11, M111.010199",
    "Nesvizhskii and Aebersold 2005": "Mol Cell Proteomics 4, 1419",
    "Ramsbottom et al. 2022": "J Proteome Res 21, 1603",
    "Savitski et al. 2015": "Mol Cell Proteomics 14, 2394",
    "Searle et al. 2004": "Anal Chem 76, 2220",
    "Smyth 2004": "Stat Appl Genet Mol Biol 3, 3",
    "Zhu et al. 2020": "Mol Cell Proteomics 19, 1047",
}
_METHODS = {
    "blind": "a blind search after MODa (Na et al. 2012)",
    "tree": "a tree search after PTMTreeSearch (Kertész-Farkas et al. 2014)",
    "chain": "a search by tag chains after MODi (Kim et al. 2006)",
}
_IMPORTED_RATES = {
    "recomputed": "Their q-values were counted again from the decoys in the file.",
    "imported": "Their error rates are the engine's own.",
    "assumed": "They had no error rates, so one was assumed for all.",
    "none": "They had no error rates, and so count in no finding.",
}
_TERMINI = {2: "both ends", 1: "at least one end"}
_RUNS = """
    with fixed as (
        select search_id, list(text order by text) as fixed from (
            select search_id, concat(
                (select arg_min(name, (not is_common, entry_id)) || ' ' from catalogue_sites as c
                 where abs(c.mass - f.mass) < 2e-5 and classification != 'AA substitution'
                    and coalesce(c.residue = site, site in ('N-term', 'C-term'))),
                printf('(%+.4f Da) on ', mass), site
            ) as text
            from fixed_modifications as f
        ) group by search_id
    )
    select method, settings, ptmdb_version, fixed, name as database, proteins, search_runs.*
    from runs_in({lists}) join search_runs using (run_id, search_id) join searches using (search_id)
    left join protein_databases using (database_id) left join fixed using (search_id)
    left join (select database_id, count(*) as proteins from database_proteins group by all)
        using (database_id)
    order by search_id, run_id
"""
_MNEMONICS = """
    from protein_names semi join inferred_groups using (protein_id)
    where gene_source = 'entry name' limit 1
"""
_MNEMONIC_NOTE = (
    " Where no gene was stated, the start of UniProt's entry name stands for it, as G3P for GAPDH."
)
_SECOND_PEPTIDES = """
    from matches semi join runs_in({lists}) using (run_id, search_id) where rank = 2 limit 1
"""
_SECOND_NOTE = (
    "Where survey scans showed another precursor in a spectrum's isolation window, the peaks that "
    "its first peptide left were searched for a second one, with an error rate of its own. Second "
    "peptides count only for quantities."
)
_RECOGNISED = {"enzyme": "the enzyme", "fixed": "the fixed modifications"}
_QUANTIFIED = """
    select
        exists (from quantified_features semi join runs_in({lists}) using (run_id)
                anti join reporter_channels using (run_id)),
        (select max(transfer_q_value)
         from quantified_features semi join runs_in({lists}) using (run_id)),
        (select string_agg(distinct plex, ', ' order by plex)
         from channels semi join runs_in({lists}) using (run_id))
"""


class Methods(NamedTuple):
    paragraphs: list[str]
    references: list[str]


def methods(
    path: Path, scope: Scope, comparison: Comparison | None = None, is_paired: bool = False
) -> Methods:
    """How the runs were searched and counted, and compared if they were."""
    with reading(path) as connection:
        scope.check(connection)
        runs = connection.execute(_RUNS.format(lists=scope.lists)).to_arrow_table().to_pylist()
        quantified = connection.execute(_QUANTIFIED.format(lists=scope.lists)).fetchall()[0]
        has_seconds = connection.execute(_SECOND_PEPTIDES.format(lists=scope.lists)).fetchall()
        has_mnemonics = bool(connection.execute(_MNEMONICS).fetchall())
        q_value = accepted_q(connection) if scope.q_value is None else scope.q_value
    alike = defaultdict(list)
    for run in runs:
        alike[_search(run)].append(run)
    paragraphs = [
        " ".join([f"The spectra of {counted(len(own), 'run')} were {text}", *_tolerances(own)])
        for text, own in list(alike.items())[:_MOST_SEARCHES]
    ]
    if rest := list(alike.values())[_MOST_SEARCHES:]:
        paragraphs.append(f"{counted(sum(map(len, rest)), 'more run')} had other settings.")
    paragraphs += [_SECOND_NOTE] if has_seconds else []
    is_searched = any(run["method"] in _METHODS for run in runs)
    paragraphs.append(_findings(q_value, is_searched) + _MNEMONIC_NOTE * has_mnemonics)
    if last := " ".join([*_quantities(*quantified), *_comparison(comparison, is_paired)]):
        paragraphs.append(last)
    cited = [name for name in _SOURCES if any(name in text for text in paragraphs)]
    return Methods(paragraphs, [f"{name}. {_SOURCES[name]}." for name in cited])


def _search(run: Row) -> str:
    """What was done with a run's spectra, as the end of a sentence and the sentences after it."""
    settings, program = json.loads(run["settings"]), f"ptmdb {run['ptmdb_version']}"
    database = f"{run['database']} ({counted(run['proteins'] or 0, 'protein')})"
    if run["method"] == "import":
        engine, rates = settings.get("engine") or "another engine", settings.get("error_rates")
        return (
            f"searched by {engine}, and imported into {program}. {_IMPORTED_RATES.get(rates, '')}"
        )
    if run["method"] not in _METHODS:
        return (
            f"sequenced de novo, and aligned to {database} by {program}, after OpenSea (Searle et "
            "al. 2004)."
        )
    fixed = "; ".join(run["fixed"] or ())
    sentences = [
        f"searched with {program}, by {_METHODS[run['method']]}, against {database} and as many "
        "shuffled decoys.",
        "Shuffled entrapment proteins were added as targets." * settings.get("entrapment", False),
        _digest(settings),
        f"Fixed modifications were {fixed}." if fixed else "No modification was fixed.",
        _recognition(settings),
        _shifts(run["method"], settings),
    ]
    return " ".join(filter(None, sentences))


def _digest(settings: Row) -> str | None:
    if "enzyme" not in settings:
        return None
    text = f"Peptides had {settings['min_length']} to {settings['max_length']} residues"
    if not (ends := _TERMINI.get(settings["termini"])):
        return f"{text}, with any ends."
    missed = counted(settings["missed_cleavages"], "missed cleavage")
    return f"{text}, {ends} specific to {settings['enzyme']}, and up to {missed}."


def _recognition(settings: Row) -> str | None:
    """A reader must not take for the protocol what the search worked out, or fell back on."""
    left = [words for name, words in _RECOGNISED.items() if name in settings.get("automatic", ())]
    sentences = []
    if left and settings.get("recognition"):
        sentences.append(
            f"The search chose {' and '.join(left)} from a sample of each run's spectra, keeping "
            "its defaults unless they showed otherwise."
        )
    if forms := [form.replace("@", " on ") for form in settings.get("label_forms", ())]:
        sentences.append(f"Other forms of the label were sought as shifts: {'; '.join(forms)}.")
    return " ".join(sentences) or None


def _shifts(method: str, settings: Row) -> str | None:
    if "max_shifts" not in settings:
        return None
    if not settings["max_shifts"]:
        return "No other mass shift was allowed."
    span = f"from {settings['min_shift']:+g} to {settings['max_shift']:+g} Da"
    if method != "blind":
        source = f"the list {settings['mods']}" if settings.get("mods") else "the whole catalogue"
        own = ", ".join(f"{name} = {value}" for name, value in settings.get(method, {}).items())
        return f"Variable modifications came from {source}, {span}. The parameters were {own}."
    is_open = {"min_shift", "max_shift"} & set(settings.get("automatic", ()))
    return (
        f"A peptide could carry up to {counted(settings['max_shifts'], 'mass shift')} of any size "
        f"{span}{', or beyond where its fragments demanded that' if is_open else ''}."
    )


def _tolerances(runs: Sequence[Row]) -> Iterator[str]:
    runs = [run for run in runs if run["fragment_tolerance"] and run["precursor_tolerance"]]
    if not runs:
        return
    spans = {}
    for kind in ("precursor", "fragment"):
        widths = defaultdict(set)
        for run in runs:
            widths[run[f"{kind}_unit"]].add(run[f"{kind}_tolerance"])
            if kind == "fragment" and run["ion_trap_tolerance"]:
                widths["Da (ion trap)"].add(run["ion_trap_tolerance"])
        spans[kind] = " or ".join(
            " to ".join(dict.fromkeys(f"{end(own):g}" for end in (min, max))) + f" {unit}"
            for unit, own in widths.items()
        )
    is_measured = all(run["tolerance_source"] == "measured" for run in runs)
    yield (
        f"Tolerances{', measured on the spectra themselves,' * is_measured} were "
        f"{spans['precursor']} for precursors and {spans['fragment']} for fragments."
    )


def _findings(q_value: float, is_searched: bool) -> str:
    classes = ", estimated apart for unshifted peptides and for common, rare and multiple shifts"
    return (
        f"Matches were accepted at a false discovery rate of {100 * q_value:.3g}% (q-values; Käll "
        f"et al. 2008){classes * is_searched}. Proteins were grouped by parsimony (Nesvizhskii and "
        "Aebersold 2005), with q-values from picked target-decoy competition (Savitski et al. "
        "2015). Mass shifts that recur were clustered, and named from Unimod (Creasy and Cottrell "
        "2004), RESID and any added entries by their mass and residue. Diagnostic ions were sought "
        "as in PTM-Shepherd (Geiszler et al. 2023). The false localisation rate of sites is the "
        "higher of that expected from their probabilities and that counted on decoy residues "
        "(Ramsbottom et al. 2022)."
    )


def _quantities(has_features: bool, transfer_q: float | None, plexes: str | None) -> Iterator[str]:
    if has_features:
        yield "Peptides were quantified by the area of their isotope envelope in the survey scans."
    if has_features and transfer_q is not None:
        yield (
            "Identifications were transferred between the runs of an experiment, none with a "
            f"q-value over {transfer_q:.2g}."
        )
    if plexes:
        yield f"Reporter ions ({plexes}) were summed over each peptidoform's accepted spectra."


def _comparison(found: Comparison | None, is_paired: bool) -> Iterator[str]:
    if found is None:
        return
    if found.measure == "intensity":
        yield "Log2 intensities were normalised by their median ratios, and none was imputed."
        if found.has_raw:
            yield "A modified peptide was taken relative to its protein (see Kohler et al. 2023)."
        yield (
            f"Groups were compared{' in pairs' * is_paired} by a moderated t-test (Smyth 2004; "
            "Zhu et al. 2020)."
        )
    else:
        yield (
            "Groups were compared by the modified share of the spectra that cover each finding, "
            "in a stratified test (Mantel and Haenszel 1959)."
        )
    yield "P-values were adjusted for multiple testing (Benjamini and Hochberg 1995)."
