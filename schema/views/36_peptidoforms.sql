-- A peptide with its nominal shifts at their positions, and its q-value in the whole store.
create or replace view peptidoforms as
select matches.sequence, matches.peptidoform, matches.proteins, forms.psms, error_curves.q_value,
    forms.psm_id, form_key, matches.is_contaminant
from (
    select
        form_key,
        if(max(shifts) > 0, 'shifted', 'unshifted') as level,
        count(*) as psms,
        max(confidence) as confidence,
        arg_min(psm_id, (-confidence, q_value, psm_id)) as psm_id
    from matches_in()
    group by form_key
) as forms
join matches using (psm_id)
left join error_curves using (level, confidence);
