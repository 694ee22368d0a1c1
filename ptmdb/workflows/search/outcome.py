"""The summary of a finished search: its runs, what was recognised in them, and what was found."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence

from ptmdb.search.recognition.preparation import Preparation
from ptmdb.search.recognition.reagents import name_of
from ptmdb.store.records import SearchRecord
from ptmdb.summaries import RunSummary, SearchSummary
from ptmdb.workflows.search.preparations import GroupResult
from ptmdb.workflows.search.records import join_tables
from ptmdb.workflows.search.searcher import Job
from ptmdb.workflows.search.spool import Spool
from ptmdb.workflows.search.summary import AcceptedMatches, beyond_limits_note

_NAMED_RUNS = 3


def search_summary(
    job: Job,
    search_id: int,
    spool: Spool,
    groups: Sequence[GroupResult],
    records: Mapping[Preparation, SearchRecord],
) -> SearchSummary:
    by_preparation = {
        preparation: AcceptedMatches(record.matches, record.match_shifts)
        for preparation, record in records.items()
    }
    if len(records) == 1:
        (found,) = by_preparation.values()
    else:
        tables = join_tables([group.result for group in groups])
        found = AcceptedMatches(tables["matches"], tables["match_shifts"])
    names: dict[Preparation, list[str]] = defaultdict(list)
    for group in groups:
        names[group.preparation] += [spool.runs[run].name for run in group.runs]
    searched = sum(run.spectra_searched for group in groups for run in group.result.searched)
    notes = [found.claim(searched), *_recognition_notes(job, names)]
    for preparation, own in by_preparation.items():
        if not preparation.label_forms:  # or else the heavy form may well be on most sites
            notes.append(own.advice(preparation.fixed))
    notes.append(beyond_limits_note([m for group in groups for m in group.result.beyond_limits]))
    return SearchSummary(
        search_id,
        runs=tuple(summary for _, summary in sorted(_run_summaries(spool, groups, found.q_value))),
        accepted=found.accepted,
        peptides=found.peptides,
        classes=found.classes(job.settings.entrapment),
        notes=tuple(filter(None, notes)),
        q_value=found.q_value,
    )


def _run_summaries(
    spool: Spool, groups: Sequence[GroupResult], max_q: float
) -> Iterator[tuple[int, RunSummary]]:
    """Each run's number in the spool, and its summary."""
    for runs, _, result in groups:
        matches = result.tables["matches"].select(["run", "is_decoy", "q_value"]).to_pydict()
        accepted = Counter(
            run
            for run, is_decoy, q in zip(*matches.values(), strict=True)
            if q <= max_q and not is_decoy
        )
        for number, (searched, skipped) in enumerate(
            zip(result.searched, result.skipped, strict=True)
        ):
            run = spool.runs[runs[number]]
            trap = f", {searched.ion_trap_tolerance:g}Da" if searched.ion_trap_tolerance else ""
            summary = RunSummary(
                name=run.name,
                spectra=run.spectra.size + sum(run.left_out.values()),
                skipped=run.left_out | skipped,
                accepted=accepted[number],
                fragment_tol=f"{searched.fragment_tolerance:g}{searched.fragment_unit}{trap}",
                precursor_tol=f"{searched.precursor_tolerance:g}{searched.precursor_unit}",
                tolerance_source=searched.tolerance_source,
            )
            yield runs[number], summary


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
