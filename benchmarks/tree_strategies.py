"""The tree search's pruning strategies and bounds, compared on one set of runs.

    python benchmarks/tree_strategies.py RUN... --fasta FASTA [--curves curves.html]

Prints a Markdown table: the six strategies of Table 1 of PTMTreeSearch (Kertész-Farkas et al. 2014,
Bioinformatics 30:234), in one stage with MB 1, and then both stages with MB 1 to 5. MB is the most
modifications on a peptide.

Counts are at 1% FDR. `tree` is the CPU time of interpreting the candidates, which the strategy
decides, and `all` that of the whole search.
"""

import argparse
import tempfile
import time
from pathlib import Path
from typing import Any

import plotly.graph_objects as go
from plotly.subplots import make_subplots

from ptmdb import Observer, Store

_ONE_STAGE = {"two_stages": False, "mb": 1, "mpe": 0.0, "beam": 0.0}
PRUNING: dict[str, dict[str, Any]] = {
    "Full": _ONE_STAGE | {"npm": False, "sr": 0.0},
    "NPM": _ONE_STAGE | {"npm": True, "sr": 0.0},
    **{f"SR{n}": _ONE_STAGE | {"npm": True, "sr": n / 10} for n in (2, 4, 6, 8)},
}
BOUNDS: dict[str, dict[str, Any]] = {
    f"MB {mb}": {"mb": mb, "trust_store": False} for mb in range(1, 6)
}
_TREE_STAGES = ("Picking modification types", "Tree search")
_COUNTS = """
    with accepted as (from all_psms where search_id = $search and not is_decoy and q_value <= 0.01),
    shifts as (from match_shifts semi join accepted using (psm_id))
    select
        count(*) as spectra,
        count(distinct peptidoform) as peptides,
        count(distinct peptidoform) filter (psm_id in (select psm_id from shifts)) as modified,
        (select count(distinct (round(mass, 3), residue)) from shifts) as types
    from accepted
"""
_CURVE = """
    select distinct
        (count_if(is_decoy) over best)::int as decoys,
        (count_if(not is_decoy) over best)::int as targets
    from all_psms where search_id = $search window best as (order by score desc)
    order by all
"""


class Stopwatch(Observer):
    """Adds up the CPU time of the tree's own stages, to the end of their last spectrum."""

    def __init__(self) -> None:
        self.seconds, self._last, self._is_timed = 0.0, 0.0, False

    def begin(self, stage: str, total: int) -> None:
        self._last, self._is_timed = time.process_time(), stage in _TREE_STAGES

    def advance(self, done: int) -> None:
        now = time.process_time()
        self.seconds += (now - self._last) * self._is_timed
        self._last = now


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", nargs="+", type=Path)
    parser.add_argument("--fasta", required=True, type=Path)
    parser.add_argument("--fragment-tol", default="auto")
    parser.add_argument("--precursor-tol", default="auto")
    parser.add_argument("--curves", type=Path, help="write targets against decoys here, as HTML")
    given = parser.parse_args()
    common = {"fragment_tol": given.fragment_tol, "precursor_tol": given.precursor_tol}
    figure = make_subplots(
        1, 2, subplot_titles=("One stage, MB 1", "Two stages"), shared_yaxes=True
    )
    print("| strategy | tree, s | all, s | spectra | peptides | modified peptides | types |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        store = Store(Path(folder) / "strategies.duckdb")
        # Compiles, indexes and stores the proteins and spectra, which no strategy should pay for.
        store.search(given.runs, given.fasta, method="tree", tree={"mb": 1}, **common)
        for panel, strategies in enumerate((PRUNING, BOUNDS), 1):
            for name, tree in strategies.items():
                watch, start = Stopwatch(), time.process_time()
                done = store.search(
                    given.runs, given.fasta, method="tree", tree=tree, observer=watch, **common
                )
                seconds, search = time.process_time() - start, {"search": done.search_id}
                counts = " | ".join(
                    f"{column[0].as_py():,}" for column in store.sql(_COUNTS, search)
                )
                print(f"| {name} | {watch.seconds:.1f} | {seconds:.1f} | {counts} |", flush=True)
                curve = store.sql(_CURVE, search).to_pydict()
                line = go.Scatter(x=curve["decoys"], y=curve["targets"], name=name, mode="lines")
                figure.add_trace(line, 1, panel)
    if given.curves:
        figure.update_xaxes(title="Decoy matches").update_yaxes(title="Target matches", col=1)
        figure.update_layout(template="plotly_white").write_html(given.curves)


if __name__ == "__main__":
    main()
