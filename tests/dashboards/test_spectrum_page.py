"""The spectrum page, in a browser."""

from itertools import combinations

import pytest


def names(tab):
    return [trace.get("name") for trace in tab.traces("spectrum")]


def test_interpretations_tags_mirror_and_export(tab, study):
    tab.open("spectrum", peak_id=study.novel)
    tab.sees("11 of 11")
    assert tab.rows("site-probabilities")[0]["Site"] == "W6"
    assert len(tab.traces("spectrum")[-1]["y"]) >= 22  # the mass errors

    tab.main.get_by_text("Tags", exact=True).click()
    tab.sees("W+173")
    tab.main.get_by_text("Mirror the unshifted").click()
    tab.sees("Below, unshifted: b")
    tab.arrive("spectrum", "mirror=1")
    match = study.store.select({"peak_id": study.novel}).rows.to_pylist()[0]
    saved = tab.download("Save SVG").decode()
    assert "+173.37" in saved and f"Above: {match['run']}, " in saved
    assert match["title"].rpartition(" ")[2] in saved  # as the file has no scan numbers
    assert tab.download("Save PNG").startswith(b"\x89PNG")
    assert any(y and y < -99 for trace in tab.traces("spectrum") for y in trace["y"])

    sequence = study.store.select({"peak_id": study.novel}).rows["sequence"][0].as_py()
    tab.type("Peptidoform", sequence)
    tab.sees("The q-value above is not for this peptidoform")
    tab.sees("+173.3")
    tab.arrive("spectrum", "form=")
    assert "C-terminal, shifted*" not in names(tab)
    tab.type("Peptidoform", "PEP[<b>]K")
    tab.sees("is neither a Unimod name nor a mass")
    tab.press("Next")
    tab.sees("2 of 50 spectra")
    assert "form" not in tab.arrive("spectrum")


def test_further_ions_are_toggled_and_no_labels_collide(tab, study):
    peptide = next(p for p in study.peptides[:10] if "F" in p)
    rows = study.store.select({"peak_id": study.novel}).rows.to_pylist()
    tab.open("spectrum", psm=next(row["psm_id"] for row in rows if row["sequence"] == peptide))
    assert {"Immonium", "Diagnostic"} <= set(names(tab)) and "Internal" not in names(tab)
    for kind in ("Internal", "Immonium"):
        tab.main.get_by_text(kind, exact=True).first.click()
        tab.page.wait_for_function(
            """([kind, is_on]) => document.querySelector(".st-key-chart-spectrum .js-plotly-plot")
                ?.data?.some(trace => trace.name == kind) === is_on""",
            arg=[kind, kind == "Internal"],
        )
    assert tab.arrive("spectrum")["ions"] == ["internal", "diagnostic", "reporter"]
    boxes = tab.main.locator(".st-key-chart-spectrum .subplot.xy .textpoint text").evaluate_all(
        "labels => labels.map(label => label.getBoundingClientRect().toJSON())"
    )
    assert len(boxes) >= 20
    for one, other in combinations(boxes, 2):
        across = min(one["right"], other["right"]) - max(one["left"], other["left"])
        up = min(one["bottom"], other["bottom"]) - max(one["top"], other["top"])
        assert across <= 0 or up <= 3  # a text's box is taller than its letters


def test_another_site_and_a_runner_up_can_be_shown(tab, study):
    psm_id = study.store.select({"text": "ADGLSTEFNVHK", "run_id": 1}).rows.to_pylist()
    (psm_id,) = [row["psm_id"] for row in psm_id if row["delta_mass"] > 79]
    tab.open("spectrum", psm=psm_id)
    sites = [row["Site"] for row in tab.rows("site-probabilities")]
    assert set(sites[:2]) == {"S5", "T6"}
    tab.click_row("site-probabilities", 1)
    assert f"{sites[1][0]}[+79.9663]" in tab.arrive("spectrum", "form=")["form"][0]

    (other,) = study.store.sql("from runner_ups where rank = 2 order by all limit 1").to_pylist()
    tab.follow("spectrum", psm=other["psm_id"], panel="candidates")
    tab.click_row("candidates", 1)
    tab.sees(f"Showing {other['peptidoform']}/{other['charge']}")


def test_manual_de_novo_reads_the_gap_between_two_clicked_peaks(tab, study):
    tab.open("spectrum", nominal_mass=16, site="M")
    for number, ion in enumerate(("y6<", "y7*<"), 1):
        tab.click_point("spectrum", ion)
        tab.main.locator("[class*=st-key-url-pick]").get_by_text(".").nth(number - 1).wait_for()
        tab.page.wait_for_function(
            """n => document.querySelector(".st-key-chart-spectrum .js-plotly-plot")
                ?.data?.at(-2).x.length == n""",
            arg=number,
        )
    first = tab.rows("gaps")[0]
    assert (first["Residue"], first["Modification"]) == ("M", "Oxidation")
    assert float(first["Gap (Da)"]) == pytest.approx(147.0354, abs=0.01)


def test_a_gap_of_a_chain_takes_another_explanation(tab, study):
    query = """select psm_id from all_psms
               where method = 'chain' and sequence = 'ADGLSTEFNVHK' and delta_mass > 79"""
    (psm_id,) = study.store.sql(query)[0].to_pylist()
    tab.open("spectrum", psm=psm_id)
    tab.sees("gap +79.97")
    assert "tag" in names(tab)
    explanations = [row["Explanation"] for row in tab.rows("gap-explanations")]
    assert set(explanations[:2]) == {"Phospho on S5", "Phospho on T6"}
    tab.choose("Gap", f"2. {explanations[1]}")
    assert f"{explanations[1][-2]}[+79.9663]" in tab.arrive("spectrum", "form=")["form"][0]
