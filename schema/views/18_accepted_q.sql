-- The q-value up to which findings count matches. ptmdb.findings.thresholds raises it in a store
-- that is too small to show 1%.
create macro if not exists accepted_q() as 0.01::double;
