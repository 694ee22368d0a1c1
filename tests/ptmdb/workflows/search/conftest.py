"""Three simulated runs, each a batch of its own, and what an undisturbed search of them gives."""

import pytest

from ptmdb import Observer, Store
from tests import simulated_files
from tests.simulated_files import every_row


class Listener(Observer):
    def __init__(self):
        self.notes = []

    def note(self, message):
        self.notes.append(message)


@pytest.fixture
def listener():
    return Listener()


@pytest.fixture(scope="session")
def three_runs(tmp_path_factory):
    return simulated_files.write_inputs(tmp_path_factory.mktemp("runs"))


@pytest.fixture(scope="session")
def search_three(three_runs):
    def search(store, runs=three_runs.runs, **options):
        return store.search(runs, three_runs.fasta, **simulated_files.SETTINGS | options)

    return search


@pytest.fixture(scope="session")
def search_options(three_runs):
    """The same search on the command line, without its store and runs."""
    settings = simulated_files.SETTINGS | {"fasta": three_runs.fasta}
    return [f"--{name.replace('_', '-')}={value}" for name, value in settings.items()]


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory, search_three):
    """Every row of every table."""
    store = Store(tmp_path_factory.mktemp("undisturbed") / "store.duckdb")
    assert search_three(store).accepted > 200
    return every_row(store)
