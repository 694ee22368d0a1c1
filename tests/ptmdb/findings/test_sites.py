import pytest

PHOSPHO, ACETYL = (79.966331, "UNIMOD:21"), (42.010565, "UNIMOD:1")
# Three peptides that overlap on the S and T at positions 9 and 10.
PROTEIN = "MAKDEKGASTDEFKGGDEFKAAAK"
OVERLAPPING = {"GASTDEFK": 3, "DEKGASTDEFK": 6, "GASTDEFKGGDEFK": 3}


@pytest.fixture
def sites(tmp_path, made_up):
    def found(proteins, *searches):
        store = tmp_path / f"{len(list(tmp_path.iterdir()))}.duckdb"
        for number, runs in enumerate(searches):
            last = made_up.commit(store, proteins, runs, f"experiment {number}")
        rows = last.report("sites").to_pylist()
        found.store = last
        return {"{accession} {residue}{position}".format(**row): row for row in rows}

    return found


def test_pooling_counts_agreeing_peptides_and_contrary_spectra(sites, made_up):
    def phospho(peptide, step, probability):
        shift = made_up.Shift(OVERLAPPING[peptide] + step, *PHOSPHO, probability)
        return made_up.Hit(peptide, (shift,), pep=0.0)

    def on_serine(hits):
        return sites({"P": PROTEIN}, {"run": hits})["P S9"]["site_probability"]

    agreeing = [phospho(peptide, 0, 0.7) for peptide in OVERLAPPING]
    contrary = [phospho("GASTDEFK", 1, 0.99)] * 10
    assert on_serine(agreeing[:1] * 20) == pytest.approx(0.7)
    assert on_serine(agreeing) == pytest.approx(4.2 / 5.2, abs=1e-5)
    assert on_serine(agreeing + contrary) == pytest.approx(0.28, abs=0.005)
    # A spectrum that leaves no doubt shows a second isomer, however rare.
    assert on_serine([phospho("GASTDEFK", 0, 1.0), *contrary]) > 0.99


def test_a_site_is_no_likelier_than_its_match_or_a_mass_that_is_seen_once(sites, made_up):
    hit, shift = made_up.Hit, made_up.Shift
    peptides = ["GASTDEFGHK", "AASGDEFGHK", "DASGDEFSHK"]
    hits = [
        hit(peptides[0], (shift(3, *PHOSPHO, 1.0),), pep=0.2),
        hit(peptides[1], (shift(3, *PHOSPHO, 1.0), shift(5, 333.3, None, 1.0))),
        hit(peptides[2], (shift(2, 222.2, None, 1.0), shift(8, *PHOSPHO, 1.0))),
    ]
    found = sites({"P": "".join(peptides)}, {"run": hits})
    assert {key: round(row["site_probability"], 2) for key, row in found.items()} == {
        "P S3": 0.8,
        "P S13": 0.5,
        "P D15": 0.5,
        "P A22": 0.5,
        "P S28": 1.0,
    }


@pytest.mark.parametrize("misplaced", [0, 4])
def test_shifts_on_residues_that_cannot_carry_them_raise_the_rate(sites, made_up, misplaced):
    peptides = made_up.peptides(5, 40, "SA")
    hits = [
        made_up.Hit(peptide, (made_up.Shift(4 + (n < misplaced), PHOSPHO[0], None, 0.999),))
        for n, peptide in enumerate(peptides)
    ]
    found = sites({"P": "".join(peptides)}, {"run": hits}).values()
    assert sum(row["is_decoy_residue"] for row in found) == misplaced
    letters = "".join(peptides)
    share = sum(letter in "AGILV" for letter in letters) / len(letters)
    (rate,) = {row["false_localisation_rate"] for row in found}
    assert rate == pytest.approx(max(misplaced / 40 / share, 0.0011), abs=1e-4)


def test_artefacts_are_not_sites_but_a_free_cysteine_is(sites, made_up):
    hit, shift = made_up.Hit, made_up.Shift
    peptides = made_up.peptides(6, 12, "C")
    hits = [hit(p, (shift(6, 1.00335),)) for p in peptides[:4]]
    hits += [hit(p, (shift(12, 128.095),)) for p in peptides[4:8]]
    hits += [hit(peptides[8], (shift(6, 3.009),))]
    hits += [hit(p, (shift(4, -57.0215),)) for p in peptides[9:]]
    found = sites({"P": "".join(peptides)}, {"a": hits, "b": hits, "c": hits})
    assert [row["name"] for row in found.values()] == ["Free cysteine"] * 3
    compared = sites.store.compare("a", ["b", "c"], by="site")
    assert set(compared["site_id"].to_pylist()) == {row["site_id"] for row in found.values()}


def test_a_site_shows_the_proteins_own_letters_and_where_it_was_seen(sites, made_up):
    hits = [made_up.Hit("AIDEFGHK", (made_up.Shift(2, 15.994915),))]
    found = sites({"P": "MKAIDEFGHKAAAA"}, {f"a{n}": hits for n in range(70)}, {"b": hits})
    row = found["P I4"]
    assert (row["sequence_window"], row["samples"], row["experiments"]) == (
        "____MKAIDEFGHKA",
        71,
        2,
    )
    assert sites.store.select({"site_id": row["site_id"]}).total == 71


def test_a_mass_on_a_terminus_and_its_residue_is_one_match_of_the_site(sites, made_up):
    twice = made_up.Hit("KADEFGHK", (made_up.Shift(0, *ACETYL), made_up.Shift(1, *ACETYL)))
    assert sites({"P": "MRRKADEFGHKAA"}, {"run": [twice]})["P K4"]["psms"] == 1


def test_a_site_that_a_withdrawn_name_chose_is_in_doubt(sites, made_up):
    tnbs = made_up.Shift(0, 210.986535, "UNIMOD:751", 1.0)
    placed = made_up.Shift(4, 210.9866, None, 1.0)
    peptides = made_up.peptides(7, 12, "C")
    hits = [made_up.Hit(p, (placed if n % 3 else tnbs,), pep=0.0) for n, p in enumerate(peptides)]
    hits += [made_up.Hit(p) for p in made_up.peptides(8, 40)]
    found = sites({"P": "".join(hit.sequence for hit in hits)}, {"run": hits}).values()
    assert {(r["residue"], round(r["site_probability"], 2)) for r in found} == {
        ("A", 0.5),
        ("C", 1),
    }


def test_an_acetyl_goes_to_the_isoform_that_it_begins(sites, made_up):
    hit, shift = made_up.Hit, made_up.Shift
    proteins = {"LONG": "MNQEFDKHHDEGKASDEFGHKGGMDEFK", "SHORT": "MASDEFGHKGGMDEFK"}
    hits = [hit("NQEFDK"), hit("HHDEGK"), hit("GGMDEFK", (shift(3, 15.994915, "UNIMOD:35"),))]
    found = sites(proteins, {"run": [*hits, hit("ASDEFGHK", (shift(0, *ACETYL),))]})
    assert {key: row["covering_psms"] for key, row in found.items()} == {
        "SHORT A2": 1,
        "LONG M24": 1,
    }
    assert sites.store.select({"site_id": found["SHORT A2"]["site_id"]}).total == 1
    carbamyl = hit("ASDEFGHK", (shift(0, 43.005814, "UNIMOD:5"),))
    assert "LONG A14" in sites(proteins, {"run": [*hits, carbamyl]})


def test_a_peptide_that_occurs_twice_is_ambiguous_until_another_tells(sites, made_up):
    hits = [made_up.Hit(p, (made_up.Shift(3, *PHOSPHO),)) for p in ("GASDEFK", "GASDEFKHHK")]
    proteins = {"P": "GASDEFKHHKGASDEFKAA"}
    twice, told = (sites(proteins, {"run": some})["P S3"] for some in (hits[:1], hits))
    assert (twice["is_ambiguous"], twice["other_proteins"]) == (True, 0)
    assert not told["is_ambiguous"]
