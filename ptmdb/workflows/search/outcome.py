"""The summary of a finished search: its runs, what was recognised in them, and what was found."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from ptmdb.findings.thresholds import USUAL_Q, claimable_q
from ptmdb.search.recognition.preparation import Preparation
from ptmdb.search.recognition.reagents import name_of
from ptmdb.store.records import SearchRun
from ptmdb.summaries import RunSummary, SearchSummary
from ptmdb.workflows.search.advice import SharedShifts
from ptmdb.workflows.search.reading import SpooledRun
from ptmdb.workflows.search.results import Results
from ptmdb.workflows.search.searcher import Job
from ptmdb.workflows.search.summary import AcceptedMatches, beyond_limits_note

_NAMED_RUNS = 3


def search_summary(
    job: Job, runs: Sequence[SpooledRun], results: Results, q_value: float = USUAL_Q
) -> SearchSummary:
    """The summary, but for what the store adds: the search's id and its named shifts."""
    found, searched = AcceptedMatches(q_value), 0
    shifts: dict[Preparation, SharedShifts] = defaultdict(SharedShifts)
    names: dict[Preparation, list[str]] = defaultdict(list)
    summaries: dict[int, RunSummary] = {}
    beyond_limits: list[float] = []
    for numbers, preparation, result in results.groups():
        sequences, by_run = found.add(result.tables["matches"])
        if not preparation.label_forms:  # or else the heavy form may well be on most sites
            shifts[preparation].add(sequences, result.tables["match_shifts"])
        for at, number in enumerate(numbers):
            run = runs[number]
            summaries[number] = _run_summary(
                run, result.searched[at], result.skipped[at], by_run[at]
            )
            names[preparation].append(run.name)
        searched += sum(run.spectra_searched for run in result.searched)
        beyond_limits += result.beyond_limits
    if (claimable := claimable_q(found.lowest_q)) != q_value:
        return search_summary(job, runs, results, claimable)
    seconds = found.second_peptides
    notes = [
        found.claim(searched),
        *_recognition_notes(job, names),
        *(own.advice(preparation.fixed) for preparation, own in shifts.items()),
        beyond_limits_note(beyond_limits),
        f"Mixed spectra gave {seconds:,} second peptides at 1% FDR." if seconds else None,
    ]
    return SearchSummary(
        search_id=0,
        runs=tuple(summaries[number] for number in sorted(summaries)),
        accepted=found.accepted,
        peptides=found.peptides,
        classes=found.classes(job.settings.entrapment),
        notes=tuple(filter(None, notes)),
        q_value=q_value,
    )


def _run_summary(
    run: SpooledRun, searched: SearchRun, skipped: dict[str, int], accepted: int
) -> RunSummary:
    trap = f", {searched.ion_trap_tolerance:g}Da" if searched.ion_trap_tolerance else ""
    # MS1 scans that gave features were not skipped.
    left_out = {why: n for why, n in run.left_out.items() if why != "MS1" or run.why_no_features}
    return RunSummary(
        name=run.name,
        spectra=run.size + sum(left_out.values()),
        skipped=left_out | skipped,
        accepted=accepted,
        fragment_tol=f"{searched.fragment_tolerance:g}{searched.fragment_unit}{trap}",
        precursor_tol=f"{searched.precursor_tolerance:g}{searched.precursor_unit}",
        tolerance_source=searched.tolerance_source,
    )


def _recognition_notes(job: Job, runs: dict[Preparation, list[str]]) -> Iterator[str]:
    """A line for each preparation, with the names of its runs if there are several."""
    settings = job.settings
    for preparation, names in runs.items():
        parts = []
        if not settings.is_given("enzyme") and settings.termini:
            parts.append(preparation.enzyme if preparation.termini else "no enzyme")
        if not settings.is_given("fixed"):
            masses = preparation.fixed.masses
            parts += _on_sites([(site, name_of(mass)) for site, mass in masses])
            parts += [] if preparation.fixed.on("C") else ["no alkylation"]
        if forms := _on_sites([(form.site, form.name) for form in preparation.label_forms]):
            parts.append(f"also labelled with {', '.join(forms)}")
        more = f" and {len(names) - _NAMED_RUNS} more" if len(names) > _NAMED_RUNS else ""
        where = f" in {', '.join(names[:_NAMED_RUNS])}{more}" if len(runs) > 1 else ""
        # The defaults also stand where too little was found to tell, so they are not claimed.
        verb = "Searched with the defaults" if preparation == job.preparation else "Recognised"
        if parts and settings.recognition:
            yield f"{verb}{where}: {'; '.join(parts)}."


def _on_sites(labels: Sequence[tuple[str, str]]) -> list[str]:
    """Such as `TMT6plex on K and N-term`, from pairs of a site and a name."""
    sites = defaultdict(list)
    for site, name in labels:
        sites[name].append(site)
    return [f"{name} on {' and '.join(sorted(own))}" for name, own in sites.items()]
