"""Summaries of the reports for a terminal: the main columns, with numbers as text."""

from ptmdb.reports.wording import hedged_name


def _number(column: str, pattern: str, name: str | None = None) -> str:
    return f"printf('{pattern}', {column}) as \"{name or column}\""


def _cut(text: str, width: int, name: str) -> str:
    return f"if(length({text}) > {width}, left({text}, {width - 3}) || '...', {text}) as {name}"


_MASS = _number("mass", "%+9.4f")
_Q = _number("q_value", "%.4f")
_SITE = """concat_ws(' ', terminus, case when residue_share >= 0.3 then
    residue || printf(' %.0f%%', 100 * residue_share) end) as site"""
_MEANING = f"""if(parent_id is null, '', '- ') || case
    when kind = 'novel' then 'NOVEL' || coalesce(', perhaps ' || formula
        || coalesce(printf(' (%.3f) in place of fixed %+.0f', adduct_mass, adduct_mass - mass), ''),
        '')
    when kind = 'doubtful' then 'doubtful: ' || split_part(remark, ', but ', 1)
    when kind = 'unexplained' then 'unexplained, and too weak to be called novel'
    when kind = 'unlisted' then 'known, but not in the naming list'
    else {hedged_name()}
        || if(kind = 'artefact' and name not like 'Artefact%', ' (artefact)', '')
        || if(kind = 'label' and name not like 'Label%', ' (label)', '')
        || if(remark like 'named by mass%', ' (by mass)', '')
        || coalesce('; ' || regexp_replace(other_names, ' in place of fixed \\S+', '', 'g'), '')
    end"""
_SITE_NAME = "if(remark like 'not proven%', '? ', '') || name"
# A shift peak that derives from another comes under that one.
_BY_FAMILY = """order by peak_id = 0,
    max(if(parent_id is null, psms, 0)) over (partition by coalesce(parent_id, peak_id)) desc,
    coalesce(parent_id, peak_id), parent_id is not null, psms desc, shifts.mass"""

COLUMNS = {
    "shifts": f"""peak_id as peak, {_MASS}, psms, peptides, samples, {_SITE},
        {_cut(_MEANING, 72, "explanation")}""",
    "sites": f"""accession, gene,
        residue || position || if(is_ambiguous, '?', '') as site, {_MASS},
        {_cut(_SITE_NAME, 32, "name")}, printf('%d/%d', psms, covering_psms) as modified,
        {_number("site_probability", "%.2f", "site_p")}, {_Q},
        {_number("false_localisation_rate", "%.3f", "flr")}, if(is_known, 'yes', '') as known""",
    "substitutions": f"""accession, gene, concat(from_residue, position, to_residue,
        if(is_ambiguous, '?', '')) as change, psms,
        reference_psms as reference, if(is_confident, 'yes', '') as confident, {_Q}, dbsnp_id,
        {_cut("rival", 24, "rival")}""",
    "proteins": f"""{_cut("accessions", 22, "accessions")}, gene, peptides, psms,
        printf('%3.0f%%', 100 * coverage) as coverage, {_Q},
        {_cut("coalesce(protein_name, description)", 38, "description")}""",
    "methods": """run, printf('%s (%d)', method, search_id) as first,
        printf('%s (%d)', other_method, other_search_id) as other, same_peptidoform as same,
        other_shifts, other_peptide, only_first, only_other""",
}


def summary_query(name: str, query: str) -> str:
    """The query for the summary of a report."""
    order = f"as shifts {_BY_FAMILY}" if name == "shifts" else ""
    return f"select {COLUMNS.get(name, '*')} from ({query}) {order}"
