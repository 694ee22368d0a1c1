import threading

import duckdb
import pytest

from ptmdb.store.overlap import beside


@pytest.mark.parametrize("threads", [1, 2])
def test_a_second_thread_is_used_only_where_it_is_allowed(threads):
    with duckdb.connect(config={"threads": threads}) as connection:
        computed, asked = beside(connection, threading.get_ident, threading.get_ident)
    assert asked == threading.get_ident()
    assert len({computed, asked}) == threads
