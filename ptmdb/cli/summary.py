"""A search's summary as text."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from ptmdb.api.searching import as_table
from ptmdb.cli import output
from ptmdb.summaries import SearchSummary


def _table(rows: Sequence[Mapping[str, Any]]) -> None:
    output.write(as_table(rows))
    print()


def print_summary(summary: SearchSummary, with_shifts: bool = True) -> None:
    """Print the runs, the matches in each class, the most frequent shifts, and any notes."""
    if summary.runs:
        _print_runs(summary)
        _print_classes(summary)
    if summary.shifts and with_shifts:
        print("The most frequent shifts:")
        _table(
            [
                {
                    "mass": round(shift.mass, 4),
                    "matches": shift.psms,
                    "peptides": shift.peptides,
                    "mostly on": ", ".join(shift.sites),
                    "name": shift.name,
                }
                for shift in summary.shifts
            ]
        )
    for note in summary.notes:
        print(note)


def _print_runs(summary: SearchSummary) -> None:
    _table(
        [
            {
                "run": run.name,
                "spectra": run.spectra,
                "skipped": sum(run.skipped.values()),
                "accepted": run.accepted,
                "fragments": run.fragment_tol,
                "precursors": run.precursor_tol,
                "tolerances": run.tolerance_source,
            }
            for run in summary.runs
        ]
    )
    skipped = sum((Counter(run.skipped) for run in summary.runs), Counter[str]())
    for reason, count in skipped.most_common():
        print(output.printable(f"Skipped {count:,}: {reason}."))
    if any(run.tolerance_source == "fallback" for run in summary.runs):
        print(
            "Fallback: a run has too few matches to measure its mass accuracy, so wide default "
            "tolerances were used."
        )
    searched = sum(run.spectra for run in summary.runs) - skipped.total()
    print(
        f"{summary.accepted:,} of {searched:,} spectra matched at {100 * summary.q_value:g}% FDR, "
        f"to {summary.peptides:,} peptides."
    )


def _print_classes(summary: SearchSummary) -> None:
    rows = []
    for kind in summary.classes:
        if kind.accepted:
            row: dict[str, Any] = {
                "class": kind.name,
                "matches": kind.accepted,
                "decoys": kind.decoys,
            }
            if kind.planted is not None:
                # Half of the targets are entrapment peptides, so each match implies two errors.
                errors = 2 * kind.planted + kind.near_misses
                bound = f"under {min(6 / kind.accepted, 1):.1%}"  # the rule of three, at 95%
                row |= {"entrapment": kind.planted, "near misses": kind.near_misses}
                row["claimed"] = f"{summary.q_value:.1%}"
                row["measured"] = f"{min(errors / kind.accepted, 1):.1%}" if errors else bound
            rows.append(row)
    if rows:
        _table(rows)
