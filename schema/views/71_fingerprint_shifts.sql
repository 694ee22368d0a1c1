-- A reported shift from a comparison of fingerprints.
create or replace view fingerprint_shifts as
select * exclude (is_reported) from all_fingerprint_shifts where is_reported;
