"""The pages of findings, in a browser."""

import csv
import io


def parsed(content):
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))


def marks(tab):
    return {trace["name"]: trace for trace in tab.traces("sequence") if "customdata" in trace}


def test_overview_counts_and_filters_carry_across_pages_and_links(tab, study):
    runs = {row["run"]: row for row in study.store.contents("runs").to_pylist()}
    tab.open()
    shown = {row["Run"]: row for row in tab.rows("runs")}
    assert {name: int(row["Identified"].replace(",", "")) for name, row in shown.items()} == {
        name: row["psms"] for name, row in runs.items()
    }
    assert shown["b2"]["Sample"] == study.hostile
    assert f"'{study.hostile}" in [row["sample"] for row in parsed(tab.download("runs"))]
    assert [trace["name"] for trace in tab.traces("scores-0")] == ["Targets", "Decoys"]

    tab.choose("Samples", study.hostile)
    tab.arrive("overview", "sample=")
    tab.page.keyboard.press("Escape")
    tab.choose("q-value", "0.05")
    tab.arrive("overview", "q=0.05")
    tab.press("See their spectra")
    assert tab.arrive("spectrum") == {"sample": [study.hostile], "q": ["0.05"]}
    total = study.store.select({}, sample=study.hostile, q_value=0.05).total
    tab.sees(f"1 of {total} spectra")
    tab.page.reload()
    tab.sees(f"1 of {total} spectra")
    tab.sees(f"{study.hostile} b2.")
    assert not tab.main.locator("b, em, .katex").count()


def test_a_peak_and_a_cell_lead_to_their_peptides_and_spectra(tab, study):
    tab.open("modifications")
    tab.sees("+15.995 Oxidation")
    tab.click_point("shifts", "Oxidation")
    tab.arrive("modifications", "peak_id")
    assert all(
        "M[+15.99" in row["Peptide, as in its best spectrum"] for row in tab.rows("peptides")
    )

    tab.press("See its sites")
    tab.arrive("modifications", "modification=Oxidation")
    assert {row["Name"] for row in tab.rows("sites")} == {"Oxidation"}

    tab.press("Shifts by residue")
    tab.click_point("matrix", "+173 on W")
    tab.sees("+173 Da on W")
    tab.sees("10 peptides")
    count = tab.rows("peptides")[0]["Spectra"]
    tab.click_row("peptides")
    tab.sees(f"1 of {count} spectra with +173 Da, on W, of one peptide")
    tab.page.go_back()
    assert tab.arrive("modifications") == {
        "view": ["matrix"],
        "nominal_mass": ["173"],
        "site": ["W"],
    }


def test_from_a_novel_shift_to_its_spectrum_and_its_name(tab, study):
    tab.open("novel")
    (row,) = tab.rows("novel")
    assert abs(float(row["Shift (Da)"]) - study.mass) < 0.002
    assert (row["Favoured site"].split(), row["Peptides"]) == (["W", "(100%)"], "10")
    tab.sees("+203 s")
    tab.click_row("novel")
    tab.arrive("spectrum", f"peak_id={study.novel}")
    tab.sees("W[+173.37")
    assert "C-terminal, shifted*" in [trace.get("name") for trace in tab.traces("spectrum")]

    tab.press("Novel modifications")
    tab.press("Mark as an artefact")
    tab.sees("No novel modification")
    kind = f"select kind, name from shift_peaks where peak_id = {study.novel}"
    assert tab.server.store.sql(kind).to_pylist()[0]["kind"] == "artefact"
    tab.press("Undo")
    tab.type("Name", "Tryptophan <i>X</i>")
    tab.sees("The catalogue now has it as “Tryptophan <i>X</i>”")
    tab.press("Modifications")
    tab.main.locator(".annotation", has_text="Tryptophan <i>X</i>").wait_for()


def test_a_substitution_leads_to_its_protein_and_its_spectra(tab, study):
    tab.open("mutations")
    tab.click_point("substitutions", "F to L")
    tab.arrive("mutations", "from_residue=F")
    (row,) = tab.rows("substitutions")
    assert (row["Gene"], row["Change"], row["Spectra"]) == ("GSTP1", "F78L", "4")
    assert (row["Samples"], row["Experiments"], row["Sequence window"][7]) == ("4", "1", "F")
    link = tab.main.get_by_role("link", name="P09211")
    assert link.get_attribute("href") == "https://www.uniprot.org/uniprotkb/P09211"
    tab.click_row("substitutions")
    tab.sees("1 of 4 spectra of one substitution")
    tab.sees("GSTP1 F78I/L: ")
    tab.press("See it on its protein")
    tab.sees("At F78")
    tab.sees(f"sp|P09211|X {study.hostile}")
    assert marks(tab)["Confident substitution"]["customdata"] == [[78]]


def test_a_protein_marks_known_sites_and_gives_its_summary(tab, study):
    (known,) = study.store.sql("from sites where is_known").to_pylist()
    tab.open("protein", find="p1", experiment="study")
    tab.sees("100% of 360 residues")
    rows = parsed(tab.download("protein-summary"))
    (group,) = [
        group
        for group in study.store.report("proteins", experiment="study").to_pylist()
        if group["accessions"] == "P1"
    ]
    assert len(rows) == group["psms"]
    assert "Oxidation(6)" in {row["modifications"] for row in rows}
    assert rows[0]["description"] == f"'{study.hostile}"
    drawn = marks(tab)
    oxidised = {p for (p,) in drawn["Oxidation"]["customdata"]}
    (novel,) = [trace for name, trace in drawn.items() if name.startswith("+173.37")]
    sequence = study.store.protein(group["protein_id"])["protein"]["sequence"][0].as_py()
    assert {sequence[p - 1] for p in oxidised} == {"M"}
    assert {sequence[p - 1] for (p,) in novel["customdata"]} == {"W"}
    assert novel["marker"]["color"] != drawn["Oxidation"]["marker"]["color"]
    shapes = zip(sorted(oxidised), drawn["Oxidation"]["marker"]["symbol"], strict=True)
    assert [position for position, shape in shapes if shape == "star"] == [known["position"]]
    tab.click_point("sequence", "Annotated")
    tab.sees(f"At M{known['position']}")


def test_sites_are_filtered_sorted_and_linked(tab, study):
    every = study.store.report("sites").to_pylist()
    tab.open("modifications", view="sites")
    assert len(tab.rows("sites")) == len(every)
    link = tab.main.get_by_role("link", name="Oxidation").first
    assert link.get_attribute("href").endswith("unimod.org/modifications_view.php?editid1=35")
    tab.choose("Modification", "Oxidation")
    tab.arrive("modifications", "modification=Oxidation")
    tab.page.keyboard.press("Escape")
    tab.type("Genes or accessions", "gstp1")
    tab.arrive("modifications", "gene=gstp1")
    wanted = sorted(
        r["position"] for r in every if (r["name"], r["gene"]) == ("Oxidation", "GSTP1")
    )
    assert sorted(int(row["position"]) for row in parsed(tab.download("sites"))) == wanted

    for order in ("ascending", "descending"):
        tab.press("Site")
        tab.main.locator(f"th[aria-sort={order}]").wait_for()
    assert [row["Site"] for row in tab.rows("sites")] == [f"M{at}" for at in wanted[::-1]]
    tab.click_row("sites", 0, "Protein")
    assert tab.arrive("protein")["position"] == [str(wanted[-1])]

    unsure = {row["residue"] for row in every if (row["site_probability"] or 0) < 0.75}
    assert unsure & {"S", "T"}
    tab.follow("modifications", view="sites", residue=["S", "T", "W"], probability=0.75)
    assert {row["Site"][0] for row in tab.rows("sites")} == {"W"}


def test_a_condition_narrows_every_page_and_empty_pages_step_back(tab, study):
    tab.server.store.remove(fingerprint=1)
    tab.open()
    assert tab.page.locator(".st-key-menu-empty a").all_inner_texts() == ["Fingerprints"]
    tab.choose("Conditions", "control")
    tab.arrive("overview", "condition=control")
    assert [row["Run"] for row in tab.rows("runs")] == ["a1", "a2"]
    tab.page.keyboard.press("Escape")
    tab.press("Novel modifications")
    tab.sees("No novel modification under these filters")


def test_alignments_are_drawn_block_by_block(tab, study):
    tab.open("alignments", show="changed")
    block = tab.main.locator(".block.changed")
    assert block.inner_text().split("\n")[:2] == ["F", "W"]
    assert "substitution +39.011" in block.inner_text()
    peptide = next(p for p in study.peptides[22:] if p[0] != p[1])
    tab.follow("alignments", find=peptide.lower())
    above, below, kind = tab.main.locator(".block.equal").first.inner_text().split("\n")
    assert (above, below, kind) == (peptide[:2], peptide[1::-1], "swap")


def test_a_fingerprint_is_drawn_with_its_overlap(tab, study):
    (shift, *_) = study.store.sql("from fingerprint_shifts order by rank").to_pylist()
    tab.open("fingerprints")
    tab.main.locator(".ytick", has_text="glu-c").wait_for()
    tab.click_row("fingerprint-shifts")
    tab.sees(f"in residues {shift['start']} to {shift['stop']}")
    tab.arrive("fingerprints", "rank=1")
    (shifted,) = [trace for trace in tab.traces("digests") if trace.get("name") == "Shifted"]
    assert len(set(shifted["y"])) >= 2
    assert {row["Enzyme"] for row in tab.rows("fingerprint-evidence")} == {"trypsin", "glu-c"}


def test_sql_reads_and_does_nothing_else(tab, study):
    def run(query):
        tab.page.get_by_role("textbox", name="Query").fill(query)
        tab.press("Run")

    tab.open("sql")
    assert tab.rows("schema")[0] == {"Column": "psm_id", "Type": "bigint"}
    run("delete from matches")
    tab.sees("must be a single SELECT")
    run(f"from read_text('{study.folder / 'proteins.fasta'}')")
    tab.sees("can read only the store")
    run("select '=1+1' as \"=a\", sum(1) as n, [1, 2] as list, date '2020-01-02' as day;")
    assert parsed(tab.download("query")) == [
        {"'=a": "'=1+1", "n": "1", "list": "[1, 2]", "day": "2020-01-02"}
    ]
    tab.choose("Examples", "Accepted matches")
    tab.arrive("sql", "query=select+psm_id")
    tab.main.locator(".st-key-table-query th", has_text="psm_id").wait_for(state="attached")
    psm_id = tab.rows("query")[0]["psm_id"]
    tab.click_row("query")
    assert tab.arrive("spectrum") == {"psm": [psm_id]}


def test_a_stale_or_garbled_link_gets_a_message(tab):
    tab.open("find")
    for page, view, message in (
        ("spectrum", {"psm": 10**9}, "no match with the psm_id"),
        ("overview", {"q": "x"}, "is not a number"),
        ("novel", {"sample": "gone"}, "gone"),
        ("protein", {"condition": "control", "sample": "b1"}, "No run fits all"),
    ):
        tab.follow(page, **view)
        assert message in tab.main.locator(".notice.error").inner_text()
