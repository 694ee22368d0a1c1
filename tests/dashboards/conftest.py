"""One simulated study, one server and one browser."""

import os
import random
import re
import shutil
import socket
import subprocess
import time
from contextlib import contextmanager
from types import SimpleNamespace
from urllib.parse import parse_qs, urlencode, urlsplit

import pytest
from pyteomics import mass

from ptmdb import Store

HOSTILE = "=1+1 <b>b</b> $x$ *y* :smile:"
NOVEL = 173.3712  # no formula has this mass defect
DIAGNOSTIC = 332.463  # its immonium ion on W
PATIENCE = 60_000  # ms: only a failure waits so long
_TWO_FRAMES = "() => new Promise(go => requestAnimationFrame(() => requestAnimationFrame(go)))"


def _spectrum(rng, title, peptide, shifts=(), hidden=()):
    """MGF text with each b and y ion, but for the bonds after the `hidden` positions."""
    masses = [mass.std_aa_mass[r] + dict(shifts).get(at, 0) for at, r in enumerate(peptide, 1)]
    whole = sum(masses) + 18.010565
    bonds = [sum(masses[:at]) for at in range(1, len(peptide)) if at not in hidden]
    ions = [mz + 1.007276 for b in bonds for mz in (b, whole - b)]
    peaks = [(mz * rng.gauss(1, 2e-6), rng.uniform(20, 100)) for mz in ions]
    peaks += [(rng.uniform(100, whole), rng.uniform(1, 12)) for _ in range(25)]
    peaks += [(mass.std_aa_mass["F"] - 26.987638, 15)] * ("F" in peptide)  # its immonium ion
    peaks += [(sum(masses[2:4]) + 1.007276, 9)]  # an internal fragment
    peaks += [(DIAGNOSTIC, 40)] * (NOVEL in dict(shifts).values())
    return (
        f"BEGIN IONS\nTITLE={title}\nPEPMASS={(whole / 2 + 1.007276) * rng.gauss(1, 1e-6):.5f}\n"
        f"CHARGE=2+\nRTINSECONDS={whole + 30 * len(shifts):.1f}\n"
        + "".join(f"{mz:.5f} {height:.1f}\n" for mz, height in sorted(peaks))
        + "END IONS\n"
    )


def _write_inputs(folder):
    """Four runs. The last two carry the novel shift on W, and all have oxidised M and a variant."""
    rng = random.Random(5)
    peptides = ["".join(rng.choices("ADEFGHLNQSTVY", k=11)) + rng.choice("KR") for _ in range(90)]
    for number, residue in enumerate("W" * 10 + "M" * 10 + "F"):
        peptides[number] = f"{peptides[number][:5]}{residue}{peptides[number][6:]}"
    peptides[21] = "ADGLSTEFNVHK"
    proteins = ["".join(peptides[n::3]) for n in range(3)]
    headers = [f"P0|X {HOSTILE}", f"P1|X {HOSTILE}", f"P09211|X {HOSTILE} OS=Homo sapiens GN=GSTP1"]
    fasta = "".join(f">sp|{h}\n{text}\n" for h, text in zip(headers, proteins, strict=True))
    (folder / "proteins.fasta").write_text(fasta)
    for number, run in enumerate(["a1", "a2", "b1", "b2", "later"]):
        truths = [(p,) for p in peptides * (2 if run == "later" else 1)]  # 1% FDR takes 100
        truths += [(p, [(6, 15.994915)]) for p in rng.sample(peptides[10:20], 7)]
        truths += [(p, [(6, NOVEL)]) for p in peptides[:10] * (number % 2 + 2) if run[0] == "b"]
        truths += [(peptides[20], [(6, -33.98435)]), (peptides[21], [(5, 79.966331)], [5])]
        text = "".join(_spectrum(rng, f"{HOSTILE} {run}.{n}", *t) for n, t in enumerate(truths))
        (folder / f"{run}.mgf").write_text(text)
    return peptides, proteins


def _add_other_evidence(store, folder, peptides, proteins):
    swapped = [f"{p[1]}{p[0]}{p[2:]}" for p in peptides[22:]]
    changed = peptides[20][:5] + "W" + peptides[20][6:]
    rows = "".join(f"{HOSTILE} {n},{p}\n" for n, p in enumerate([changed, *swapped * 2]))
    (folder / "denovo.csv").write_text(f"title,sequence\n{rows}")
    store.align(folder / "denovo.csv", folder / "proteins.fasta", experiment="de novo")
    variant = proteins[1].replace(peptides[10], peptides[10].replace("M", "W"))
    digests = {}
    for enzyme, rule in (("trypsin", ".+?(?:[KR]|$)"), ("glu-c", ".+?(?:E|$)")):
        digests[enzyme] = folder / f"{enzyme}.txt"
        masses = [mass.fast_mass(p, charge=1) for p in re.findall(rule, variant) if len(p) > 3]
        digests[enzyme].write_text("".join(f"{mz:.4f}\n" for mz in masses))
    store.fingerprint(digests, folder / "proteins.fasta", proteins="P1", tolerance="5ppm")


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    """A store made by the real methods. Tests must not change it."""
    folder = tmp_path_factory.mktemp("study")
    peptides, proteins = _write_inputs(folder)
    store, fasta = Store(folder / "study.duckdb"), folder / "proteins.fasta"
    store.search(sorted(folder.glob("[ab]?.mgf")), fasta, experiment="study")
    store.search(folder / "a1.mgf", fasta, method="chain")
    store.label(["a1", "a2"], condition="control")
    store.label(["b1", "b2"], condition="treated")
    store.label("b2", sample=HOSTILE, condition="treated")
    _add_other_evidence(store, folder, peptides, proteins)
    at = proteins[1].index(peptides[10]) + 6
    known = f"# PEFF 1.0\n>sp:P1 \\ModResUnimod=({at}|UNIMOD:35|Oxidation)\n{proteins[1]}\n"
    (folder / "known.peff").write_text(known)
    store.import_files(folder / "known.peff")
    novel = store.sql("select peak_id from shift_peaks where is_novel")[0].to_pylist()
    return SimpleNamespace(
        store=store, folder=folder, peptides=peptides, hostile=HOSTILE, novel=novel[0], mass=NOVEL
    )


@pytest.fixture(scope="session")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        report = pytest.fail if os.environ.get("PTMDB_REQUIRE_BROWSER") else pytest.skip
        report("Chromium is not installed")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=PATIENCE)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        yield browser.new_context(viewport={"width": 1400, "height": 1300})
        browser.close()


@pytest.fixture(scope="session")
def serve(start_python, tmp_path_factory):
    """Runs `ptmdb dashboard`, and gives its address and the file with what it printed."""

    @contextmanager
    def serve(store, *options, host="127.0.0.1"):
        with socket.create_server((host, 0)) as probe:
            port = probe.getsockname()[1]
        log = tmp_path_factory.mktemp("server") / "log.txt"
        arguments = "-m", "ptmdb", "dashboard", store, "--port", port, *options
        with log.open("w") as out:
            process = start_python(*arguments, stdin=subprocess.DEVNULL, stdout=out, stderr=out)
        try:
            deadline = time.monotonic() + PATIENCE / 1000
            while "Open http" not in log.read_text() or not _listens(host, port):
                assert process.poll() is None and time.monotonic() < deadline, log.read_text()
                time.sleep(0.1)
            yield SimpleNamespace(address=f"http://{host}:{port}", log=log, store=Store(store))
        finally:
            process.terminate()
            process.wait()

    return serve


def _listens(host, port):
    with socket.socket() as probe:
        return probe.connect_ex((host, port)) == 0


@pytest.fixture(scope="session")
def server(browser, serve, tmp_path_factory):
    with serve(tmp_path_factory.mktemp("served") / "served.duckdb") as server:
        yield server


class Tab:
    """A browser tab, used as a visitor would."""

    def __init__(self, browser, server):
        self.browser, self.server, self.faults = browser, server, []
        self.reopen()

    def reopen(self):
        self.page = page = self.browser.new_page()
        page.set_default_timeout(PATIENCE)
        page.on("pageerror", self.faults.append)
        page.on("request", self._check)
        self.main = page.get_by_test_id("stMain")

    def _check(self, request):
        if not request.url.startswith((self.server.address, "data:", "blob:")):
            self.faults.append(request.url)

    def open(self, name="overview", **view):
        path = "" if name == "overview" else name
        self.page.goto(f"{self.server.address}/{path}?{urlencode(view, doseq=True)}")
        self.arrive(name)

    def follow(self, name, **view):
        """Like `open`, without loading Streamlit again, which is most of what that costs."""
        query = urlencode(view, doseq=True)
        self.page.evaluate(
            "to => { history.pushState({}, '', to); dispatchEvent(new PopStateEvent('popstate')) }",
            f"/{'' if name == 'overview' else name}?{query}",
        )
        self.arrive(name, query)

    def arrive(self, name, having=""):
        """Wait until this page is drawn with `having` in its URL, and give the URL's values."""
        view = f"[data-view*='{having}']" if having else ""
        self.page.locator(f".drawn[data-page={name}]{view}, [data-testid=stException]").wait_for(
            state="attached"
        )
        assert not self.page.get_by_test_id("stException").all_inner_texts()
        self.page.locator("[data-test-script-state=notRunning]").wait_for()
        assert name == "sql" or not self.cut_off()
        return parse_qs(urlsplit(self.page.url).query)

    def sees(self, text):
        self.main.get_by_text(text).first.wait_for()

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).or_(
            self.page.get_by_role("link", name=name, exact=True)
        ).or_(self.page.get_by_role("radio", name=name, exact=True)).click()

    def choose(self, label, option):
        box = self.page.get_by_role("combobox", name=label)
        box.scroll_into_view_if_needed()
        box.evaluate(_TWO_FRAMES)  # a late scroll event would close the list
        box.click()
        box.press("ArrowDown")  # in case the click only closed another list
        self.page.get_by_role("option", name=option).first.click()

    def type(self, label, text):
        field = self.page.get_by_role("textbox", name=label)
        field.fill(text)
        field.press("Enter")

    def rows(self, table):
        """The first rows of a table, as they are written."""
        grid = self.page.locator(f".st-key-table-{table} table")
        return grid.evaluate(
            """table => [...table.tBodies[0].rows].map(row => Object.fromEntries(
                [...table.querySelectorAll("th")].map(head => [
                    head.textContent.replaceAll("\xad", ""), row.cells[head.cellIndex].textContent
                ])))"""
        )

    def click_row(self, table, row=0, button=None):
        """Press a row's button of this name, or its first."""
        line = self.page.locator(f".st-key-table-{table} tbody tr").nth(row)
        line.get_by_role("button", name=button).first.click()

    def cut_off(self):
        """The headings of the tables that are wider than their place."""
        return self.main.locator(".rows").evaluate_all(
            """boxes => boxes.filter(box => box.scrollWidth > box.clientWidth)
                .map(box => box.querySelector("thead").innerText)"""
        )

    def traces(self, chart):
        plot = self.page.locator(f".st-key-chart-{chart} .js-plotly-plot")
        plot.locator(".trace").first.wait_for(state="attached")
        return plot.evaluate("plot => plot.data")

    def click_point(self, chart, hover):
        """Click the first point whose hover text has these words."""
        self.traces(chart)
        plot = self.page.locator(f".st-key-chart-{chart} .js-plotly-plot")
        plot.scroll_into_view_if_needed()
        x, y = plot.evaluate(
            """(plot, words) => {
                const has = text => text.includes(words);
                const trace = plot.data.find(t => t.customdata && t.hovertext.some(has));
                const i = trace.hovertext.findIndex(has), box = plot.getBoundingClientRect();
                const {xaxis, yaxis} = plot._fullLayout, height = trace.type == "bar" ? 0.5 : 1;
                return [box.x + xaxis._offset + xaxis.d2p(trace.x ? trace.x[i] : i),
                        box.y + yaxis._offset + yaxis.d2p(height * trace.y[i])];
            }""",
            hover,
        )
        self.page.mouse.move(x, y)
        plot.locator(".hovertext").wait_for(state="attached")
        self.page.mouse.click(x, y)

    def download(self, button):
        """`button` is a table's name, or a button's."""
        target = self.page.locator(f".st-key-download-{button.replace(' ', '-')} button:visible")
        with self.page.expect_download() as download:
            target.or_(self.page.get_by_role("button", name=button, exact=True)).click()
        return download.value.path().read_bytes()


@pytest.fixture
def visit(browser):
    """Opens a tab on a server. No page may raise, or ask anything of another address."""
    tabs = []

    def visit(server):
        tabs.append(Tab(browser, server))
        return tabs[-1]

    yield visit
    for tab in tabs:
        tab.page.close()
        assert not tab.faults
        assert "Traceback" not in tab.server.log.read_text()


@pytest.fixture
def tab(visit, server, study):
    """A tab on a fresh copy of the study."""
    served, wanted = server.store.path, study.store.path.read_bytes()
    if not served.exists() or served.read_bytes() != wanted:
        served.with_name("copy").write_bytes(wanted)
        served.with_name("copy").replace(served)
    return visit(server)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if {"study", "browser"} & set(item.fixturenames):
            item.add_marker(pytest.mark.xdist_group("dashboards"))
