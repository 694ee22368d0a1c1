import gc

import pytest

from ptmdb import Store
from ptmdb.formats.spectra.run import RunBuilder
from ptmdb.search.engine.batch import Batch


@pytest.mark.parametrize("method", ["blind", "tree", "chain"])
def test_a_finished_run_is_freed_without_the_garbage_collector(tmp_path, three_runs, method):
    """It cannot tell how large their arrays are, so they would pile up over many runs."""
    runs, fasta = three_runs.runs, three_runs.fasta
    Store(tmp_path / "compiled.duckdb").search(runs[:1], fasta, method=method)
    gc.collect()
    gc.disable()
    try:
        before = {id(one) for one in gc.get_objects() if type(one) in (Batch, RunBuilder)}
        assert Store(tmp_path / "store.duckdb").search(runs[:1], fasta, method=method).accepted
        assert {id(one) for one in gc.get_objects() if type(one) in (Batch, RunBuilder)} == before
    finally:
        gc.enable()
