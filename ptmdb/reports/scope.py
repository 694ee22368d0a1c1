"""The part of a store that a report covers."""

from collections.abc import Sequence
from dataclasses import dataclass

from duckdb import DuckDBPyConnection

from ptmdb.errors import PtmdbError, not_in_store
from ptmdb.findings.thresholds import HIGHEST_Q


@dataclass(frozen=True)
class Scope:
    """The experiments, samples and q-value of a report.

    An empty list means all, and no q-value means that of the store's own findings.
    """

    experiments: Sequence[str] = ()
    samples: Sequence[str] = ()
    q_value: float | None = None

    def check(self, connection: DuckDBPyConnection) -> None:
        """Refuse an unknown name or too high a q-value, which would give a misleading report."""
        if self.q_value is not None and not 0 <= self.q_value <= HIGHEST_Q:
            raise PtmdbError(
                f"The q-value of a report must be between 0 and {HIGHEST_Q}, not "
                f"{self.q_value:g}. 1% is 0.01. The view psms has every match."
            )
        pairs = connection.execute(
            """select experiments.name, samples.name
               from samples join experiments using (experiment_id) order by sample_id"""
        ).fetchall()
        experiments = [experiment for experiment, _ in pairs]
        samples = [name for owner, name in pairs if owner in (self.experiments or [owner])]
        sample = "sample, in those experiments," if self.experiments else "sample"
        for kind, asked, known in (
            ("experiment", self.experiments, experiments),
            (sample, self.samples, samples),
        ):
            for name in set(asked) - set(known):
                raise not_in_store(kind, name, known)

    @property
    def max_q(self) -> str:
        """The q-value, as SQL."""
        return "accepted_q()" if self.q_value is None else f"{float(self.q_value)!r}::double"

    @property
    def lists(self) -> str:
        """The experiments and samples, as the first two arguments of a `..._in` macro."""
        return ", ".join(
            f"[{', '.join(map(literal, names))}]" if names else "null"
            for names in (self.experiments, self.samples)
        )

    @property
    def arguments(self) -> str:
        """The scope as SQL arguments for the store's `..._in` macros."""
        return f"{self.lists}, {self.max_q}"


def narrow(connection: DuckDBPyConnection, table: str, condition: str) -> None:
    """Let this connection, and so the store's views, see only some rows of a stored table."""
    ((store,),) = connection.execute("select current_database()").fetchall()
    quoted = '"' + store.replace('"', '""') + '"'
    connection.execute(
        f"create or replace temp view {table} as from {quoted}.main.{table} where {condition}"
    )


def literal(text: str) -> str:
    """Text as an SQL constant. Binding it instead would make DuckDB import pandas."""
    return "'" + text.encode(errors="replace").decode().replace("\0", "").replace("'", "''") + "'"
