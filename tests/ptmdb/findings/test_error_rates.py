import random

import pytest


def test_store_wide_q_values_hold_where_run_by_run_lists_pile_up(tmp_path, made_up):
    rng = random.Random(5)
    true, false = made_up.peptides(1, 300), made_up.peptides(2, 600)
    proteins = {f"P{i}": peptide for i, peptide in enumerate(true + false)}
    shifts = (made_up.Shift(4, 15.9949),)

    def run():
        """The true peptides recur; a false one is new, and as often a decoy as a target."""
        hits = [made_up.Hit(p, shifts, pep=10 ** -rng.uniform(1, 5)) for p in true]
        for is_decoy in (False, True):
            by_chance = rng.sample(false, 8)
            hits += [
                made_up.Hit(p, shifts, 0.01, 10 ** -rng.uniform(0, 2), is_decoy) for p in by_chance
            ]
        return hits

    for search in range(2):
        runs = {f"run {search}.{i}": run() for i in range(3)}
        store = made_up.commit(tmp_path / "store.duckdb", proteins, runs, key=str(search))
    for view, protein in (
        ("peptidoforms", "proteins"),
        ("sites", "accession"),
        ("protein_groups", "accessions"),
    ):
        rows = store.sql(
            f"select {protein}[2:]::int >= 300 as wrong, q_value from {view}"
        ).to_pylist()
        kept = [row["wrong"] for row in rows if row["q_value"] <= 0.02]
        assert sum(row["wrong"] for row in rows) / len(rows) > 0.1, view
        assert sum(kept) / len(kept) <= 0.04 and len(kept) >= 295, view


def test_q_values_are_decoys_plus_one_over_targets(tmp_path, made_up):
    peptides = made_up.peptides(1, 12)
    hits = [made_up.Hit(p, pep=10 ** (i / 4 - 6), is_decoy=i == 8) for i, p in enumerate(peptides)]
    store = made_up.commit(tmp_path / "store.duckdb", {"P": "".join(peptides)}, {"run": hits})
    found = store.sql("select q_value from peptidoforms order by psm_id")[0].to_pylist()
    assert found == pytest.approx([1 / 8] * 8 + [2 / 11] * 3)
    made_up.commit(
        store.path, {"Q": "AAAGGGSSSK"}, {"old": [made_up.Hit("AAAGGGSSSK")]}, method="import"
    )
    assert store.sql("select q_value from peptidoforms order by psm_id")[0].to_pylist() == [
        *found,
        None,
    ]
