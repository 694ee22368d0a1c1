"""Searching one batch of runs, on this machine or on a worker."""

from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pyarrow as pa

from ptmdb.formats.proteins.fasta import Proteins
from ptmdb.search.chemistry.modifications import CatalogueSite
from ptmdb.search.engine.batch import Batch, Progress
from ptmdb.search.engine.results import collect_results
from ptmdb.search.engine.runs import Acquisition, RunState, prepare_resolutions
from ptmdb.search.engine.spelling import Speller
from ptmdb.search.index.build import Index
from ptmdb.search.index.proteome import spell
from ptmdb.search.recognition.label_priors import with_label_priors
from ptmdb.search.recognition.preparation import Preparation
from ptmdb.search.space import SearchSpace
from ptmdb.search.spectra.accuracy import MassErrors, Tolerance
from ptmdb.search.spectra.batch import Activation, Spectra
from ptmdb.search.training.catalogue_priors import catalogue_priors
from ptmdb.settings import SearchSettings, parse_enzyme, parse_fixed
from ptmdb.store.records import SearchRun
from ptmdb.workflows.index_cache import open_index
from ptmdb.workflows.search.methods import run_method
from ptmdb.workflows.search.tables import own_places, result_tables, with_runs

_TYPICAL_MZ, _TYPICAL_MASS = 600.0, 1500.0  # where errors are stated in another unit
_TYPICAL_CHARGE = 2


@dataclass(frozen=True)
class BatchResult:
    tables: dict[str, pa.Table]  # keyed within the batch
    searched: list[SearchRun]
    skipped: list[dict[str, int]]  # spectra of each run, by reason
    beyond_limits: list[float]  # Da, the shifts of confident matches that the user's limits exclude


@dataclass(frozen=True)
class Job:
    """What all batches of a search share."""

    settings: SearchSettings
    proteins: Proteins
    catalogue: Sequence[CatalogueSite]
    index_parts: int
    trusted: frozenset[str] = frozenset()  # accessions, for the catalogue methods
    recognised: Preparation | None = None  # in place of what the settings say

    @property
    def preparation(self) -> Preparation:
        settings = self.settings
        return self.recognised or Preparation(
            settings.enzyme, settings.termini, parse_fixed(settings.fixed)
        )

    @property
    def acquisition(self) -> Acquisition:
        activation = self.settings.activation.upper()
        given = None if activation == "AUTO" else Activation[activation]
        return Acquisition(*self.settings.tolerances(), given)

    @property
    def space(self) -> SearchSpace:
        settings, preparation = self.settings, self.preparation
        return SearchSpace(
            parse_enzyme(preparation.enzyme),
            preparation.fixed,
            preparation.termini,
            settings.missed_cleavages,
            settings.min_length,
            settings.max_length,
            settings.min_shift,
            settings.max_shift,
            settings.max_shifts,
            is_min_shift_given=settings.is_given("min_shift"),
            is_max_shift_given=settings.is_given("max_shift"),
        )


class Searcher:
    """Holds the index, which is opened for the first batch."""

    def __init__(self, job: Job, cache: Path, pool: ThreadPoolExecutor) -> None:
        self.job, self.space, self._cache, self._pool = job, job.space, cache, pool

    @cached_property
    def index(self) -> Index:
        job = self.job
        return open_index(
            self._cache,
            job.proteins,
            self.space,
            self._pool,
            job.settings.entrapment,
            job.index_parts,
        )

    def prepare(self, runs: Sequence[Spectra]) -> list[list[RunState]]:
        """Each run's state for each of its resolutions, before any pass."""
        acquisition, rules = self.job.acquisition, self.space.rules()
        return [prepare_resolutions(one, acquisition, rules, self._pool) for one in runs]

    def search(self, runs: Sequence[Spectra], progress: Progress) -> BatchResult:
        return self.search_prepared(self.prepare(runs), progress)

    def search_prepared(
        self, by_run: Sequence[Sequence[RunState]], progress: Progress
    ) -> BatchResult:
        settings, space, acquisition = self.job.settings, self.space, self.job.acquisition
        index = self.index
        states = [state for own in by_run for state in own]
        rows = catalogue_priors(self.job.catalogue, space)
        rows = with_label_priors(rows, self.job.preparation.label_forms, self.job.catalogue, space)
        batch = Batch(states, acquisition, space, index, rows, self._pool, progress)
        details, beyond_limits = run_method(batch, settings, self.job.catalogue, self.job.trusted)
        speller = Speller(index.proteome.text, spell(self.job.proteins.sequences), space.fixed)
        tables = result_tables(collect_results(batch), index.proteome, speller, self.job.catalogue)
        tables["matches"] = with_runs(tables["matches"], [len(own) for own in by_run])
        tables["match_proteins"] = own_places(tables["match_proteins"], self.job.proteins)
        return BatchResult(
            tables | details,
            [_describe(own, acquisition) for own in by_run],
            [dict(sum((Counter(one.skipped) for one in own), Counter[str]())) for own in by_run],
            beyond_limits,
        )


def _describe(resolutions: Sequence[RunState], acquisition: Acquisition) -> SearchRun:
    run, trap = resolutions[0], resolutions[1] if len(resolutions) > 1 else None

    def stated(errors: MassErrors, tolerance: Tolerance, at: float) -> tuple[float, float]:
        unit = 1e-6 * at if tolerance.unit == "ppm" else 1.0
        offset, scale = (
            float(line[0] + line[1] * at) / unit for line in (errors.offset, errors.scale)
        )
        return offset, scale

    fragment = stated(run.model.accuracy.fragment, run.fragment, _TYPICAL_MZ)
    precursor = stated(run.model.accuracy.precursor, run.precursor, _TYPICAL_MASS)
    in_unit = 1e6 / _TYPICAL_MASS if run.precursor.unit == "ppm" else 1.0
    precursor = precursor[0] + _TYPICAL_CHARGE * run.mz_offset * in_unit, precursor[1]
    is_given = acquisition.fragment is not None and acquisition.precursor is not None
    kinds = np.unique(run.queries.precursors["activation"]).tolist()
    return SearchRun(
        *run.fragment,
        *run.precursor,
        tolerance_source="given" if is_given else "measured" if run.is_calibrated else "fallback",
        fragment_offset=fragment[0],
        precursor_offset=precursor[0],
        fragment_sd=fragment[1],
        precursor_sd=precursor[1],
        activation="+".join(("unknown", "CID", "HCD", "ETD", "EThcD")[kind] for kind in kinds),
        spectra_searched=sum(len(state.searched) for state in resolutions),
        ion_trap_tolerance=trap.fragment.width if trap else None,
        ion_trap_offset=(
            stated(trap.model.accuracy.fragment, trap.fragment, _TYPICAL_MZ)[0] if trap else None
        ),
    )
