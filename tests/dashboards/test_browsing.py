"""The API behind the pages. It is here to share their store."""

import io
import time

import pytest
from pyteomics import mass

from ptmdb import PtmdbError, Store
from ptmdb.formats.proteins.fasta import read_proteins
from ptmdb.reports.example_queries import EXAMPLES
from ptmdb.reports.stored_proteins import as_fasta
from ptmdb.workflows.search import jobs
from tests.paths import DOCS


@pytest.mark.parametrize("filters", [{}, {"sample": "b1", "q_value": 0.05}])
def test_every_count_of_a_report_is_that_of_its_selection(study, filters):
    store = study.store
    for name, keys in (
        ("shifts", ["peak_id"]),
        ("matrix", ["nominal_mass", "site"]),
        ("sites", ["site_id"]),
        ("substitutions", ["substitution_id"]),
        ("proteins", ["protein_id"]),
    ):
        rows = store.report(name, **filters).to_pylist()
        for row in (rows[0], rows[-1]):
            total, found = store.select({key: row[key] for key in keys}, **filters)
            assert total == found.num_rows == row["psms"]
    by_sample = store.select({"peak_id": study.novel}, by="sample", **filters).rows
    assert by_sample.to_pylist() == store.peak(study.novel, **filters)["samples"].to_pylist()
    parts = {name: part.to_pylist() for name, part in store.overview(**filters).items()}
    accepted = sum(run["psms"] for run in parts["runs"])
    assert (
        accepted == store.select({}, **filters).total == sum(r["accepted"] for r in parts["scores"])
    )
    bar = max(parts["scores"], key=lambda row: row["psms"])
    criteria = {name: bar[name] for name in ("method", "psm_class", "is_decoy")}
    assert (
        store.select(criteria | {"score": (bar["low"], bar["high"])}, **filters).total
        == bar["psms"]
    )
    assert sum(store.shift_histogram(**filters)["shifts"].to_pylist()) == sum(
        store.report("shifts", **filters)["shifts"].to_pylist()
    )


def test_the_overview_measures_the_study_as_it_was_made(study):
    parts = study.store.overview(experiment="study")
    (found,) = parts["found"].to_pylist()
    assert (found["peptides"], found["proteins"]) == (90, 3)
    assert (found["novel_shifts"], found["variants"]) == (1, 1)
    for run in parts["quality"].to_pylist():  # its precursors scatter by 1 ppm about the truth
        assert run["precursor_offset_ppm"] == pytest.approx(0, abs=0.5)
        assert run["precursor_sd_ppm"] == pytest.approx(1, abs=0.4)
        assert (run["missed_cleavage_share"], run["labelled_share"]) == (0, None)
    assert not any(parts["checks"]["is_problem"].to_pylist())


def test_a_protein_has_the_rows_of_the_reports(study):
    for protein_id in study.store.report("proteins")["protein_id"].to_pylist():
        parts = study.store.protein(protein_id)
        for name in ("sites", "substitutions"):
            report = study.store.report(name).select(parts[name].column_names).to_pylist()
            own = [row for row in report if row["protein_id"] == protein_id]
            assert sorted(parts[name].to_pylist(), key=str) == sorted(own, key=str)


@pytest.mark.parametrize("criteria", [{"colour": 1}, {"peak_id": "1 or true"}, {"site_id": "x"}])
def test_unknown_criteria_are_refused(study, criteria):
    with pytest.raises(PtmdbError, match="cannot be chosen"):
        study.store.select(criteria)


def test_ions_are_those_of_pyteomics_and_know_their_shift(study):
    psm_id = study.store.select({"peak_id": study.novel}).rows["psm_id"][0].as_py()
    spectrum = study.store.spectrum(psm_id)
    interpretation = spectrum.read()
    sequence, shift = interpretation.sequence, interpretation.shifts[6]
    fragments = [ion for ion in interpretation.ions if ion.series in "by" and not ion.loss]
    for ion in fragments:
        part = sequence[: ion.number] if ion.series == "b" else sequence[-ion.number :]
        plain = mass.fast_mass(part, ion.series, ion.charge)
        assert ion.is_shifted == ("W" in part)
        assert ion.mz == pytest.approx(plain + ion.is_shifted * shift / ion.charge, abs=1e-5)
    assert all(ion.peak is not None for ion in fragments if ion.charge == 1)
    peaks = [ion.peak for ion in interpretation.ions if ion.peak is not None]
    assert len(set(peaks)) == len(peaks)
    for step in interpretation.tags:
        gap = (spectrum.peaks.mz[step.right] - spectrum.peaks.mz[step.left]) * step.charge
        residue = mass.std_aa_mass[sequence[step.position - 1]]
        assert gap == pytest.approx(residue + interpretation.shifts.get(step.position, 0), abs=0.02)
    assert len(interpretation.tags) == 20
    assert abs(interpretation.precursor_error) < 0.01
    assert spectrum.read(sequence).precursor_error == pytest.approx(study.mass, abs=0.01)
    partner = spectrum.unshifted().match
    assert (partner["peptidoform"], partner["run"]) == (sequence, spectrum.match["run"])


def test_fixed_modifications_are_no_shifts_and_sit_on_their_ions(small_store):
    spectrum = small_store.spectrum(1)
    text = spectrum.spell("ACMK", [(3, 15.9949)])
    assert text == "[+229.1629]-AC[+57.0215]M[+15.9949]K"
    interpretation = spectrum.read(text)
    assert interpretation.shifts == {3: 15.9949}
    b2 = next(ion for ion in interpretation.ions if ion.label == "b2")
    assert b2.mz == pytest.approx(mass.fast_mass("AC", "b", 1) + 286.1844, abs=1e-3)
    assert spectrum.read("[+229.1629]-ACK").shifts == {2: -57.021464}
    for wrong in ("AXK", "ABK", "A K"):
        with pytest.raises(PtmdbError):
            spectrum.read(wrong)
    fits = spectrum.gaps([200, 200 + 160.03065 / 2], charge=2)
    assert (fits[0]["residue"], fits[0]["modification"]) == ("C", None)
    assert "Carbamidomethyl" not in [fit["modification"] for fit in fits if fit["residue"] == "C"]


def test_no_page_needs_the_compiler(study, start_python):
    script = """if True:
        import importlib, sys, ptmdb
        from ptmdb.dashboards.frame.layout import TITLES
        for name in TITLES:
            importlib.import_module(f"ptmdb.dashboards.pages.{name}")
        store = ptmdb.Store(sys.argv[1])
        store.overview(), store.protein(1), store.compare("control", "treated"), store.tag_chains(1)
        store.spectrum(1).read(), store.spectrum(1).gaps([100, 200]), store.search_jobs()
        store.stored_fingerprint(1), store.alignments()
        print("numba" in sys.modules)
    """
    with start_python("-c", script, study.store.path) as process:
        stdout, stderr = process.communicate()
    assert stdout == "False\n", stderr


def test_every_example_runs(study, capsys):
    manual = (DOCS / "dashboards.md").read_text("utf-8")
    code = manual.split("```python")[1].split("```")[0]
    exec(code.replace('"demo.duckdb"', repr(str(study.store.path))), {})
    assert "'y7*'" in capsys.readouterr().out
    for query in EXAMPLES.values():
        assert study.store.sql(query).num_rows


def test_a_preview_is_bounded_in_rows_time_and_memory(small_store):
    assert small_store.sql_preview("from range(100000000000) -- all", rows=3).num_rows == 3
    assert "psms" in small_store.sql_preview("show tables;")[0].to_pylist()
    with pytest.raises(PtmdbError, match="stopped after"):
        small_store.sql_preview("select sum(sin(range)) from range(100000000000)", timeout=0.2)
    with pytest.raises(PtmdbError, match=r"memory|larger than"):
        small_store.sql_preview("select repeat('x', 1000000 + range) from range(200)")


def test_the_stores_own_proteins_are_the_same_database_again(study, tmp_path):
    (tmp_path / "again").write_bytes((file := as_fasta(study.store.path, 1)).getvalue())
    again, given = (
        read_proteins([f]) for f in (tmp_path / "again", study.folder / "proteins.fasta")
    )
    assert (file.name, again.content_hash) == (given.name, given.content_hash)
    assert again.headers == given.headers
    with pytest.raises(PtmdbError, match="no protein database 99"):
        study.store.start_search([study.folder / "later.mgf"], [99])


def ended(store):
    deadline = time.monotonic() + 120
    while (job := store.search_jobs()[0]).state == "running":
        assert time.monotonic() < deadline
        time.sleep(0.1)
    return job


def test_a_job_tells_of_a_bad_upload_and_can_be_stopped(study, tmp_path, monkeypatch):
    store, fasta = Store(tmp_path / "new.duckdb"), study.folder / "proteins.fasta"
    upload = io.BytesIO(b"no spectra")
    upload.name = "../../bad.mgf"
    store.start_search([upload], [fasta])
    job = ended(store)
    assert job.state == "failed" and job.outcome.startswith("bad.mgf")
    assert not list(tmp_path.rglob("bad.mgf"))

    job = store.start_demo()
    with pytest.raises(PtmdbError, match="is running"):
        store.start_demo()
    with monkeypatch.context() as patch:
        patch.setattr(jobs, "_STALE_SECONDS", -1)
        assert "ended without a word" in store.search_jobs()[0].outcome
    job.stop()
    assert ended(store).state == "stopped"
    assert not store.path.exists()
