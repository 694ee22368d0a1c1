-- A peptide with its nominal shifts at their positions, and its q-value in the whole store.
create or replace view peptidoforms as
select matches.sequence, matches.peptidoform, matches.proteins, forms.psms, error_curves.q_value,
    forms.psm_id, form_key, matches.is_contaminant, genes
from (
    select
        form_key,
        count(*) as psms,
        max(rank_key) as rank_key,
        arg_min(psm_id, (-rank_key, -confidence, q_value, psm_id)) as psm_id
    from matches_in()
    group by form_key
) as forms
join matches using (psm_id)
left join match_genes using (proteins)
left join (from error_curves where level = 'peptidoform') as error_curves using (rank_key);
