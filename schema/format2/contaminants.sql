-- Entries that a user's FASTA marked as contaminants, and the matches that only they hold.
alter table proteins add column is_contaminant boolean;
alter table proteins alter column is_contaminant type boolean
    using regexp_matches(accession, '(?i)^con(t|tam|taminant)?_');
alter table proteins alter column is_contaminant set default false;
alter table proteins alter column is_contaminant set not null;

alter table matches add column is_contaminant boolean;
alter table matches alter column is_contaminant type boolean
    using coalesce(
        regexp_full_match(proteins, '((DECOY_|ENTRAPMENT_)?(?i:con(t|tam|taminant)?)_[^;]*(;|$))+'),
        false
    );
alter table matches alter column is_contaminant set default false;
alter table matches alter column is_contaminant set not null;
