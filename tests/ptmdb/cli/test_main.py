import json
import signal
from pathlib import Path

import pytest

import ptmdb

# Says when the query is under way, so that the signal comes in the middle of it.
ANNOUNCED = """
import signal
from ptmdb.cli.main import run
from ptmdb.store import queries
signal.signal(signal.SIGINT, signal.default_int_handler)
fetch = queries._fetch
queries._fetch = lambda *arguments: print(flush=True) or fetch(*arguments)
run()
"""


def test_version(run_ptmdb):
    assert run_ptmdb("--version").stdout == f"ptmdb {ptmdb.__version__}\n"


def test_sql_prints_rows_and_nothing_else(run_ptmdb, small_store):
    query = "select title, precursor_error_ppm as ppm from psms where run = 'a' order by psm_id"
    result = run_ptmdb("sql", small_store.path, query, "--format", "csv")
    assert (result.returncode, result.stderr) == (0, "")
    assert result.stdout == "title,ppm\na.oxidised,1.5\na.decoy,\n"


def test_inspect_shortens_only_the_table(run_ptmdb, tmp_path):
    file = tmp_path / "proteins.fasta"
    file.write_text("".join(f">P{number}\nPEPTIDEK\n" for number in range(30)))
    table = run_ptmdb("inspect", file)
    assert len(table.stdout.splitlines()) == 12
    assert "30 proteins" in table.stderr
    rows = json.loads(run_ptmdb("inspect", file, "--format", "json").stdout)
    assert len(rows) == 30
    assert rows == ptmdb.inspect(file).to_pylist()


@pytest.mark.parametrize("name", ["[red]absent\x1b[2J", "n" * 300])
@pytest.mark.parametrize("command", [("inspect", "{}"), ("sql", "{}", "select 1")])
def test_a_mistake_gets_one_line_that_names_the_file(run_ptmdb, tmp_path, command, name):
    result = run_ptmdb(*(word.format(tmp_path / name) for word in command))
    assert (result.returncode, result.stdout) == (1, "")
    (line,) = result.stderr.splitlines()
    assert name[:11] in line
    assert "\x1b" not in line


def test_a_bad_option_lists_the_choices(run_ptmdb, small_store):
    result = run_ptmdb("sql", small_store.path, "select 1", "--format", "xml")
    assert result.returncode == 2
    assert "csv" in result.stderr


@pytest.mark.parametrize("rows", [1, 100_000])
def test_a_closed_pipe_ends_quietly(start_python, small_store, rows):
    with start_python("-m", "ptmdb", "sql", small_store.path, f"from range({rows})") as process:
        process.stdout.close()
        assert process.stderr.read() == ""


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk_gets_one_line(start_python, small_store):
    with Path("/dev/full").open("w") as full:
        process = start_python("-m", "ptmdb", "sql", small_store.path, "select 1", stdout=full)
        assert process.communicate()[1] == "Error: No space left on device.\n"
    assert process.returncode == 1


def test_ctrl_c_stops_a_query(start_python, small_store):
    query = "select sum(hash(range)) from range(10000000000000)"
    with start_python("-c", ANNOUNCED, "sql", small_store.path, query) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        assert process.communicate()[1].strip() == "Interrupted."
    assert process.returncode == 130


@pytest.mark.parametrize("command", [("--help",), ("sql", "{}", "from psms")])
def test_quick_commands_import_nothing_slow(start_python, small_store, command):
    words = [word.format(small_store.path) for word in command]
    process = start_python("-X", "importtime", "-m", "ptmdb", *words)
    imported = {line.split("|")[-1].strip() for line in process.communicate()[1].splitlines()}
    assert process.returncode == 0
    assert "typer" in imported
    assert not imported & {"numba", "sklearn", "pandas", "sqlalchemy", "psims", "pyteomics"}
