"""Names that the mass alone would give, and that the peptides may speak against."""

import pytest

TNBS = 210.986535  # rare, and known on N-termini


def committed(tmp_path, made_up, inside, shifts_on_cysteine=()):
    Hit, Shift = made_up.Hit, made_up.Shift
    plain, carriers = made_up.peptides(1, 30), made_up.peptides(2, 10, inside)
    alkylated = made_up.peptides(3, 12, "C")
    hits = [Hit(p) for p in plain]
    hits += [Hit(p, (Shift(0, TNBS, "UNIMOD:751"),)) for p in carriers]
    hits += [Hit(p, (Shift(4, mass),)) for mass in shifts_on_cysteine for p in alkylated]
    proteins = {"ALL": "".join(plain + carriers + alkylated)}
    return made_up.commit(tmp_path / "store.duckdb", proteins, {"run": hits})


@pytest.mark.parametrize(
    ("inside", "parts", "name", "kind"),
    [
        ("", (), "TNBS", "modification"),
        ("", (151.9966, 58.9899), "TNBS", "modification"),
        ("C", (), None, "novel"),
        ("C", (151.9966, 58.9899), "Sum of +151.997 and +58.990", "combination"),
    ],
)
def test_a_rare_name_is_weighed_against_its_peptides(tmp_path, made_up, inside, parts, name, kind):
    store = committed(tmp_path, made_up, inside, parts)
    (peak,) = store.sql("from shift_peaks where mass > 200").to_pylist()
    assert (peak["name"], peak["kind"], peak["is_novel"]) == (name, kind, kind == "novel")
    assert ("TNBS, but 100% of its peptides hold C" in (peak["remark"] or "")) == bool(inside)
    for view in ("sites", "psm_shifts"):
        names = store.sql(f"select distinct name from {view} where mass > 200")
        assert names["name"].to_pylist() == [name]
    claimed = store.sql("from psm_shifts where unimod_accession is not null").num_rows
    assert claimed == (10 if name == "TNBS" else 0)


@pytest.mark.parametrize(("place", "name"), [(2, None), (6, "Gly->Pro")])
def test_a_change_that_keeps_to_the_start_is_no_substitution(tmp_path, made_up, place, name):
    carriers = [f"{p[: place - 1]}G{p[place - 1 :]}" for p in made_up.peptides(1, 6)]
    hits = [made_up.Hit(p, (made_up.Shift(place, 40.0313),)) for p in carriers]
    store = made_up.commit(tmp_path / "store.duckdb", {"ALL": "".join(carriers)}, {"run": hits})
    (peak,) = store.sql("from shift_peaks where mass > 40").to_pylist()
    assert (peak["name"], peak["kind"]) == (name, "substitution" if name else "novel")
    assert name or "mass of Gly->Pro and of Delta:H(4)C(3)" in peak["verdict"]
    assert store.sql("select distinct name from sites")["name"].to_pylist() == [name]


@pytest.mark.parametrize(
    ("mass", "name"), [(-114.0429, "Two free cysteines"), (-116.0586, "Disulfide bond")]
)
def test_two_cysteines_that_escaped_alkylation_are_not_novel(tmp_path, made_up, mass, name):
    carriers = made_up.peptides(1, 8, "CC")
    hits = [made_up.Hit(p, (made_up.Shift(4, mass),)) for p in carriers]
    store = made_up.commit(tmp_path / "store.duckdb", {"ALL": "".join(carriers)}, {"run": hits})
    (peak,) = store.sql("from shift_peaks where mass < 0").to_pylist()
    assert (peak["name"], peak["is_novel"]) == (name, False)


def test_a_name_fits_its_place_and_tells_of_a_replaced_fixed_modification(tmp_path, made_up):
    Hit, Shift = made_up.Hit, made_up.Shift
    tryptophan, alanine, cysteine, glutamine = (
        made_up.peptides(seed, 6, residue) for seed, residue in enumerate("WACQ")
    )
    starts = [f"Q{p}" for p in glutamine]
    hits = [Hit(p, (Shift(4, 31.9898),)) for p in tryptophan + alanine[:1]]
    hits += [Hit(p, (Shift(4, -25.0316),)) for p in cysteine[:3]]
    hits += [Hit(p, (Shift(4, -25.031635, "UNIMOD:425"),)) for p in cysteine[3:]]
    hits += [Hit(p, (Shift(1, -17.0265),)) for p in starts]
    hits += [Hit(starts[0], (Shift(5, -17.0265),))]
    proteins = {"ALL": "".join(tryptophan + alanine + cysteine + starts)}
    store = made_up.commit(tmp_path / "store.duckdb", proteins, {"run": hits})
    for view, count in (("psm_shifts", "count(*)"), ("sites", "sum(psms)::int")):
        found = store.sql(f"select residue, name, {count} from {view} group by all").to_pylist()
        assert {tuple(row.values()) for row in found} == {
            ("W", "Dioxidation", 6),
            ("A", None, 1),
            ("C", "Dioxidation in place of fixed +57", 6),
            ("Q", "Gln->pyro-Glu", 6),
            ("Q", None, 1),
        }
