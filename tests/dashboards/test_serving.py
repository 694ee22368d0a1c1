"""Starting a dashboard, and adding data through it."""

import http.client
import re
import shutil
import socket
import sys
from contextlib import closing
from urllib.parse import urlsplit

import pytest
from typer.testing import CliRunner

from ptmdb import PtmdbError
from ptmdb.cli.main import app
from ptmdb.dashboards.frame import layout
from ptmdb.workflows.search import jobs


def upload(tab, key, path):
    tab.page.locator(f".st-key-upload-{key} input").set_input_files(path)
    tab.page.locator(f".st-key-upload-{key}").get_by_text(path.name).wait_for()
    tab.page.wait_for_load_state("networkidle")


def test_from_an_empty_store_through_an_upload_to_its_results(visit, server, study, tmp_path):
    server.store.path.unlink(missing_ok=True)
    tab = visit(server)
    tab.open("modifications")
    tab.sees("This store has no spectra yet")
    tab.press("Add data, or try the demo runs")
    tab.press("Start the search")
    tab.sees("needs at least one file of spectra")

    (tmp_path / "mine.toml").write_text('fragment_tol = "25ppm"\n')
    tab.type("Enzyme", "pepsin")  # which the file must replace
    tab.main.get_by_text("More settings").click()
    upload(tab, "settings", tmp_path / "mine.toml")
    tab.page.locator("input[value='25ppm']").wait_for()
    upload(tab, "Spectra", study.folder / "later.mgf")
    folder = tab.page.locator(".st-key-folder-Proteins input")
    folder.fill(str(study.folder))
    folder.press("Enter")
    tab.page.locator(".st-key-files-Proteins input").fill("proteins")
    tab.page.get_by_role("option", name="proteins.fasta").click()
    tab.page.keyboard.press("Escape")
    tab.type("Experiment", study.hostile)
    tab.press("Start the search")
    tab.sees(f"Searching “{study.hostile}”")
    tab.page.close()

    tab.reopen()
    tab.open()
    tab.page.set_default_timeout(300_000)  # the kernels may have to be compiled
    (run,) = tab.rows("runs")  # which appears by itself
    assert (run["Run"], run["Fragment tolerance"]) == ("later", "25 ppm")
    assert int(run["Identified"]) == server.store.contents("runs")["psms"][0].as_py() > 80
    tab.press("Add data")
    tab.sees(f"{run['Identified']} of 189 spectra identified")
    tab.press("See its results")
    assert tab.arrive("overview") == {"experiment": [study.hostile]}


def test_lists_and_labels_are_saved(tab):
    tab.open("add", view="lists")
    tab.page.get_by_role("textbox", name="Name of the list").fill("mine")
    tab.page.get_by_role("textbox", name="one a line").fill("Phospho@S,T\nOxidation")
    tab.press("Save the list")
    tab.sees("Saved “mine” with 2 entries")
    assert sorted(tab.server.store.mod_list("mine")) == ["Oxidation", "Phospho@S,T"]
    tab.press("Sample labels")
    tab.choose("Runs", "a1")
    tab.page.keyboard.press("Escape")
    tab.type("Condition", "pilot")
    tab.sees("Labelled 1 run")
    assert tab.server.store.contents("runs")["condition"][0].as_py() == "pilot"


def test_results_are_imported_and_nothing_accepted_is_no_success(tab, study, tmp_path):
    (tmp_path / "mine.peff").write_text((study.folder / "known.peff").read_text())
    study.store.export(tmp_path / "bare.mztab", sample="a1")
    tab.open("add", view="import")
    tab.press("Import")
    tab.sees("Choose at least one file")
    for name in ("mine.peff", "bare.mztab"):
        upload(tab, "Imports", tmp_path / name)
    tab.press("Import")
    tab.main.locator(".notice.success", has_text="bare.mztab").wait_for()
    tab.main.locator(".notice", has_text="mine.peff").first.wait_for()
    searches = tab.server.store.contents("searches").to_pylist()
    assert (searches[-1]["method"], searches[-1]["psms"] > 90) == ("import", True)

    folder = tab.server.store.path.with_name(f"{tab.server.store.path.name}.jobs") / ("9" * 20)
    folder.mkdir(parents=True)
    outcome = "0 of 189 spectra identified at 1% FDR."
    jobs._write(jobs.Job(str(folder), "yeast", 0, 0, "done", outcome=outcome))
    tab.press("Search")
    tab.main.locator(".notice.warning", has_text="identified nothing").wait_for()
    assert not tab.main.locator(".st-key-job .notice.success").count()
    tab.page.locator("input[value^='proteins.fasta']").wait_for()
    shutil.rmtree(folder)


def answer(address, path, **headers):
    connection = http.client.HTTPConnection(urlsplit(address).netloc)
    with closing(connection):
        connection.request("GET", path, headers=headers)
        return connection.getresponse().status


def test_a_token_guards_everything_and_read_only_changes_nothing(serve, visit, study):
    with serve(study.store.path, "--token", "--read-only") as server:
        (token,) = re.findall(r"/\?token=([0-9a-f]{48}) ", server.log.read_text())
        cookie = f"ptmdb-token-{urlsplit(server.address).port}"
        websocket = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13"}
        websocket["Sec-WebSocket-Key"] = "A" * 22 + "=="
        for path in ("/", f"/novel?token={token[:-1]}", "/?token=%C3%A9", "/media/a.csv"):
            assert answer(server.address, path) == 403
        for secret, status in (("", 403), ("wrong", 403), (token, 101)):
            headers = websocket | {"Cookie": f"{cookie}={secret}"}
            assert answer(server.address, "/_stcore/stream", **headers) == status

        tab = visit(server)
        tab.page.goto(f"{server.address}/novel")
        tab.page.get_by_text("This dashboard needs its token").wait_for()
        tab.open("novel", token=token, weak=1)
        assert tab.arrive("novel") == {"weak": ["1"]}
        tab.sees("shifts cannot be named here")
        assert tab.main.get_by_role("textbox").count() == 1  # the search box
        assert b"173.37" in tab.download("novel")
        tab.press(layout.TITLES["add"])
        tab.sees("This dashboard is read-only")
        assert not tab.page.locator("input[type=file]").count()
        tab.page.close()


@pytest.mark.skipif(sys.platform != "linux", reason="needs a second loopback address")
@pytest.mark.parametrize("options", [[], ["--token"]])
def test_another_address_is_read_only_and_warns_without_a_token(small_store, monkeypatch, options):
    asked = {}
    monkeypatch.setattr("ptmdb.dashboards.server.serve", lambda *_, **more: asked.update(more))
    arguments = ["dashboard", str(small_store.path), "--host", "127.0.0.2", *options]
    printed = CliRunner().invoke(app, arguments, catch_exceptions=False).output
    assert not asked["is_writable"]
    assert ("there is no login" in printed) == ("Add --token" in printed) == (not options)
    assert (f"?token={asked['token']}" in printed) == bool(options)


def test_it_listens_on_one_address_only(server):
    port = int(server.address.rpartition(":")[2])
    if sys.platform == "linux":
        socket.create_server(("127.0.0.2", port)).close()  # fails beside a listener on all
    assert "no login" not in server.log.read_text()


def test_a_wrong_file_or_a_busy_port_is_refused(tmp_path):
    (tmp_path / "notes.txt").write_text("no store")
    with socket.create_server(("127.0.0.1", 0)) as busy:
        for arguments, message in (
            ([tmp_path / "notes.txt"], "is not a ptmdb store"),
            ([tmp_path / "no" / "new.duckdb"], "There is no folder"),
            ([tmp_path / "new.duckdb", "--read-only"], "There is no store"),
            ([tmp_path / "new.duckdb", "--port", busy.getsockname()[1]], "Try another --port"),
        ):
            error = CliRunner().invoke(app, ["dashboard", *map(str, arguments)]).exception
            assert isinstance(error, PtmdbError) and message in str(error)
