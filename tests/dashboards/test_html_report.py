"""The HTML report, opened from its file in a browser that has no network."""


def test_the_report_opens_offline_and_draws_every_figure(study, browser, tmp_path):
    from playwright.sync_api import expect

    out = study.store.export(tmp_path / "report.html", a="control", b="treated").file
    context = browser.browser.new_context(offline=True, viewport={"width": 1400, "height": 900})
    page, requests, errors = context.new_page(), [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", lambda error: errors.append(str(error)))
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.goto(out.as_uri())

    page.get_by_role("link", name="Novel shifts").click()
    novel = page.locator("#novel article")
    expect(novel.locator("h3")).to_contain_text(f"{study.mass:+.2f}")
    expect(novel.locator("> .figure .main-svg").first).to_be_visible()
    expect(page.locator("#comparison")).to_contain_text("In treated against control")
    expect(page.locator("#methods")).to_contain_text("Na et al. 2012")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    figures = page.locator(".figure")
    assert figures.count() >= 5
    expect(page.locator(".figure.js-plotly-plot")).to_have_count(figures.count())

    assert page.locator("#overview td", has_text=study.hostile).count() == 1
    assert page.locator("td b, p b, .figure b").count() == 0

    sites = page.locator("#sites")
    sites.get_by_role("searchbox").fill("oxidation")
    sites.get_by_role("button", name="Position").click()
    names = [heading.strip() for heading in sites.locator("th").all_text_contents()]
    rows = [row.split("\t") for row in sites.locator("tbody tr:visible").all_inner_texts()]
    positions = [int(row[names.index("Position")]) for row in rows]
    assert {row[names.index("Name")] for row in rows} == {"Oxidation"}
    assert len(set(positions)) > 3 and positions == sorted(positions)

    assert (requests, errors) == ([out.as_uri()], [])
    context.close()
