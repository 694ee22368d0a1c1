-- A place where an entry of the merged catalogue can sit, according to any of its sources.
create or replace view catalogue_sites as
select
    head.entry_id,
    head.accession,
    head.name,
    head.mass,
    s.residue,
    s.position,
    arg_min(s.classification, s.site_id) as classification,
    bool_or(s.is_common) as is_common
from modification_sites as s
join modifications as member using (modification_id)
join modifications as head on head.modification_id = member.entry_id
where abs(head.mass) > 0.001
    and (member.modification_id = member.entry_id or s.classification != 'Cross-link')
group by all;

-- A modification or substitution, once however many sources list it.
create or replace view catalogue as
select
    head.entry_id,
    head.accession,
    head.name,
    head.description,
    head.mass,
    head.formula,
    head.source,
    coalesce(places.is_substitution, false) as is_substitution,
    places.residues,
    others.synonyms
from modifications as head
left join (
    select
        entry_id,
        bool_and(classification = 'AA substitution') as is_substitution,
        string_agg(distinct residue, '' order by residue) as residues
    from catalogue_sites
    group by entry_id
) as places using (entry_id)
left join (
    select entry_id, string_agg(accession || ' ' || name, '; ' order by modification_id) as synonyms
    from modifications
    where modification_id != entry_id
    group by entry_id
) as others using (entry_id)
where head.modification_id = head.entry_id and abs(head.mass) > 0.001;
