"""Which matches the findings are derived from.

Findings count the matches up to a q-value of 0.01. It takes about a hundred matches to show that
rate, so a store in which none reaches it uses the lowest rate that its matches do reach. SQL reads
the rate from the macro `accepted_q()`: a constant, which costs a query nothing.
"""

import math

from duckdb import DuckDBPyConnection

from ptmdb.schema import views

USUAL_Q = 0.01
HIGHEST_Q = 0.1  # matches with a higher q-value are stored, but make no findings

_CURRENT = """
    matches semi join current_searches using (search_id, run_id) where not is_decoy and rank = 1
"""


def claimable_q(lowest: float | None) -> float:
    """The q-value to accept matches at, given the lowest of any target, rounded up to 0.1%."""
    if lowest is None or not USUAL_Q < lowest <= HIGHEST_Q:
        return USUAL_Q
    per_mille = math.floor(1000 * lowest)
    return (per_mille + (per_mille / 1000 < lowest)) / 1000


def accepted_q(connection: DuckDBPyConnection) -> float:
    """The q-value up to which the store's findings count matches."""
    return float(connection.execute("select accepted_q()").fetchall()[0][0])


def refresh(connection: DuckDBPyConnection) -> bool:
    """Set `accepted_q()` from the current searches, and return whether it changed."""
    # The first query stops at once in a large store.
    found = (
        connection.execute(f"select q_value from {_CURRENT} and q_value <= {USUAL_Q} limit 1")
    ).fetchall() or connection.execute(f"select min(q_value) from {_CURRENT}").fetchall()
    q_value = claimable_q(found[0][0])
    if q_value == accepted_q(connection):
        return False
    connection.execute(f"create or replace macro accepted_q() as {q_value!r}::double")
    # A macro's defaults are evaluated when it is created.
    for statement in views.create_statements():
        connection.execute(statement)
    return True
