"""The Compare page, in a browser."""

from tests.dashboards.test_pages import parsed


def test_compare_finds_the_shift_of_one_condition(tab, study):
    tab.open("compare")
    volcano = {trace["name"]: trace for trace in tab.traces("volcano")}
    dots = [dot for one in volcano.values() for dot in zip(one["x"], one["hovertext"], strict=True)]
    (novel,) = [x for x, words in dots if "+173" in words]
    assert novel > 2
    tab.main.locator(".xtick", has_text=study.hostile).wait_for()
    by_sample = parsed(tab.download("shifts-by-sample"))
    assert {row["sample"] for row in by_sample if row["mass"].startswith("173")} == {
        "b1",
        f"'{study.hostile}",
    }
    tab.press("Only in B (1)")
    tab.arrive("compare", "part=b")
    tab.click_point("volcano", "+173")
    tab.sees("1 of 50 spectra in control, treated, with +173")
    tab.open("compare", a="a1", b="b1")
    tab.sees("Nothing can be tested")
