import csv
import io
import re

import pytest
from typer.testing import CliRunner

from ptmdb import PtmdbError
from ptmdb.cli.main import app
from ptmdb.workflows.imports.annotations import import_file
from tests.paths import DOCS

ACCEPTED = "not is_decoy and q_value <= 0.01"


def command(*arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result


def by_change(store):
    rows = store.report("substitutions").to_pylist()
    return {"{accession} {from_residue}{position}{to_residue}".format(**row): row for row in rows}


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("shifts", ["peak_id"]),
        ("matrix", ["nominal_mass", "site"]),
        ("sites", ["site_id"]),
        ("substitutions", ["substitution_id"]),
        ("proteins", ["protein_id"]),
    ],
)
def test_rows_lead_back_to_exactly_their_matches(study, name, keys):
    rows = study.report(name, q_value=0.05).to_pylist()
    assert len(rows) >= 4
    for row in (*rows[:2], *rows[-2:]):
        criteria = {key: "unplaced" if row[key] is None else row[key] for key in keys}
        total, found = study.select(criteria, q_value=0.05)
        assert total == found.num_rows == row["psms"], row
    assert study.select({}, limit=1).rows.num_rows == 1


@pytest.mark.parametrize(
    ("view", "keys", "counted"),
    [
        ("shift_peaks", "peak_id", "psms join psm_shifts using (psm_id)"),
        ("sites", "site_id", "psms join site_psms using (psm_id)"),
        (
            "substitutions",
            "substitution_id",
            "psms join site_psms using (psm_id) join substitutions using (substitution_id)",
        ),
        ("protein_groups", "protein_id", "psms join protein_psms using (psm_id)"),
    ],
)
def test_every_count_joins_in_sql(study, view, keys, counted):
    query = f"""select {keys}, count(distinct psm_id) as psms from {counted}
                where not is_decoy and psms.q_value <= 0.01 and {keys} is not null
                group by all order by all"""
    assert study.sql(f"select {keys}, psms from {view} order by all") == study.sql(query)


def test_counts_add_up_with_a_row_for_shifts_in_no_peak(study):
    total = study.sql(f"from psm_shifts join psms using (psm_id) where {ACCEPTED}").num_rows
    shifts = study.report("shifts").to_pylist()
    assert sum(row["shifts"] for row in shifts) == total
    assert (shifts[-1]["peak_id"], shifts[-1]["name"]) == (0, "In no peak")
    assert sum(study.sql("select shifts from ptm_matrix")[0].to_pylist()) == total
    accepted = study.sql(f"from psms where {ACCEPTED}").num_rows
    assert sum(study.report("proteins")["psms"].to_pylist()) == accepted


def test_filters_narrow_the_counts(study):
    def oxidised(**filters):
        rows = study.report("shifts", **filters).to_pylist()
        return next(row["psms"] for row in rows if row["name"] == "Oxidation")

    assert (oxidised(), oxidised(q_value=0.05), oxidised(sample="one")) == (12, 15, 11)
    assert oxidised(experiment="it's second", q_value=0.05) == 4
    for wrong, words in (({"sample": "three"}, "It has: one, two"), ({"q_value": 1}, "0.1")):
        with pytest.raises(PtmdbError, match=words):
            study.report("sites", **wrong)


def test_a_site_pools_its_runs_and_counts_what_covers_it(study):
    row = study.sql("from sites where accession = 'OXID' and position = 4 and name = 'Oxidation'")
    (row,) = row.to_pylist()
    assert (row["psms"], row["covering_psms"], row["modified_share"]) == (2, 4, 0.5)
    rates = study.sql("select site_probability, false_localisation_rate from sites order by 1")
    assert rates[1][0].as_py() == pytest.approx(
        1 - sum(rates[0].to_pylist()) / len(rates), abs=1e-5
    )


def test_substitutions_weigh_their_runner_ups(study):
    found = by_change(study)
    summary = {key: (r["is_confident"], r["rival"], r["cleavage"]) for key, r in found.items()}
    expected = {
        "VAR V9F": (True, None, None),
        "VAR N17D": (False, "Deamidated", None),
        "VAR R35K": (True, None, None),  # Q is closer in mass, but trypsin cut here
        "VAR E43K": (True, None, "new end"),
        "VAR T51L": (False, "paralogue PARA", None),
        "VAR F72L": (False, None, None),  # no fragments
    }
    assert {key: summary.get(key) for key in expected} == expected
    row = found["VAR V9F"]
    assert (row["psms"], row["reference_psms"], row["is_one_nucleotide"], row["blosum62"]) == (
        2,
        1,
        True,
        -1,
    )
    assert (found["VAR F61L"]["seen_with"], found["VAR Y64D"]["seen_with"]) == ("Y64D", "F61L")


def test_what_looks_like_a_variant_of_another_kind_is_not_confident(tmp_path, made_up):
    hit, shift = made_up.Hit, made_up.Shift
    adducts = [f"AG{peptide[2:]}" for peptide in made_up.peptides(7, 5)]
    hits = [hit(peptide, (shift(2, 40.0313),)) for peptide in adducts]
    hits += [hit("EEGVTYHWDDAK", (shift(5, 12.036386),))]
    hits += [hit("HHGFYAYEEGK", (shift(4, -33.98435), shift(5, -48.036386, "UNIMOD:680")))]
    proteins = {"A": "".join(adducts), "B": "KEEGVTYHWDDAKHHGFYAYEEGKA", "C": "REEGVLYHWDESK"}
    found = by_change(made_up.commit(tmp_path / "store.duckdb", proteins, {"run": hits}))
    assert not any(row["is_confident"] for row in found.values())
    assert [found[key]["rival"] for key in ("A G2P", "B T6L", "B F17L")] == [
        "N-terminal chemistry",
        "paralogue C",
        None,
    ]


def test_annotations_mark_known_sites_and_variants(own_study, tmp_path):
    entry = """ID   X_HUMAN  Reviewed;  9 AA.\nAC   OXID;\nFT   MOD_RES         4
FT                   /note="Methionine sulfoxide"\nFT   MOD_RES         16
FT                   /note="N-acetylmethionine"\n//\n"""
    variants = """G VAR VAR_000001 p.Val9Phe LP/P rs11 A disease [MIM:1]
G VAR VAR_000002 p.Phe61Ile LB/B rs12 -\nG VAR VAR_000003 p.Ala17Asp LB/B rs13 -\n"""
    for content in (entry, variants):
        (tmp_path / "file").write_text(content)
        import_file(own_study.path, tmp_path / "file")
    query = "select position, name, is_known from sites where known_as is not null and mass < 20"
    assert sorted(tuple(row.values()) for row in own_study.sql(query).to_pylist()) == [
        (4, "Oxidation", True),
        (16, "Oxidation", False),
    ]
    known = {
        k: (r["dbsnp_id"], r["disease"]) for k, r in by_change(own_study).items() if r["dbsnp_id"]
    }
    assert known == {"VAR V9F": ("rs11", "A disease [MIM:1]"), "VAR F61L": ("rs12", None)}


def test_proteins_are_parsimonious_with_their_coverage(study):
    groups = {row["accessions"]: row for row in study.report("proteins").to_pylist()}
    assert set(groups) == {"PLAIN", "OXID", "NOVEL;TWIN", "VAR"}
    assert (groups["PLAIN"]["coverage"], groups["NOVEL;TWIN"]["coverage"]) == (1.0, 0.5)


@pytest.mark.parametrize("name", ["shifts", "matrix", "sites", "substitutions", "proteins"])
def test_the_command_prints_a_narrow_table_and_a_full_csv(study, name):
    lines = command("report", study.path, name).stdout.splitlines()
    assert len(lines) > 4 and max(map(len, lines)) <= 100
    rows = list(
        csv.DictReader(io.StringIO(command("report", study.path, name, "--format", "csv").stdout))
    )
    assert [int(row["psms"]) for row in rows] == study.report(name)["psms"].to_pylist()


def test_a_cut_table_keeps_novel_peaks_and_the_shifts_in_none(study):
    text = command("report", study.path, "shifts", "--limit", 1).stdout
    assert "NOVEL" in text and "In no peak" in text and "Acetyl" not in text
    assert "Formulas" in command("report", study.path, "shifts", "--peak", 1).stdout


def test_the_documented_queries_find_something(own_study, made_up, tmp_path):
    proteins, first, _ = made_up.study()
    made_up.commit(own_study.path, proteins, {"one": first}, method="tree")
    (tmp_path / "variants").write_text("G VAR VAR_000001 p.Val9Phe LP/P rs11 A disease\n")
    import_file(own_study.path, tmp_path / "variants")
    own_study.label("one", condition="control")
    queries = re.findall(r"```sql\n(.*?)```", (DOCS / "queries.md").read_text(), re.DOTALL)
    assert len(queries) >= 10
    for query in queries:
        assert own_study.sql(query).num_rows, query


@pytest.mark.parametrize(("mass", "name"), [("79.966", "Phospho"), ("-17.0265", "Ammonia-loss")])
def test_mods_finds_by_default(mass, name):
    assert name in command("mods", mass).output
