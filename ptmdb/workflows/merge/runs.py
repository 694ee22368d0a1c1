"""Merging experiments, samples, runs and spectra. A run that is known keeps its labels."""

from collections.abc import Iterator
from typing import Any

from ptmdb.errors import PtmdbError
from ptmdb.store import rows
from ptmdb.store.samples import contradict, names_for, unify_conditions
from ptmdb.workflows.merge.copying import Copier

TABLES = ("experiments", "samples", "runs", "spectra")
WITHOUT_FEATURES = "select old from map_runs anti join features on features.run_id = new"

_SAMPLES = """
    select sample_id, e.new, experiments.name, samples.name, condition, replicate,
        sample_id in (
            select sample_id from {other}.runs join map_runs on old = run_id where is_new
        ),
        -- A sample that is one new run under its own name is not ours, even if a file is so called.
        (sample_id, samples.name) in (
            select (sample_id, min(name)) from {other}.runs join map_runs on old = run_id
            group by sample_id having count(*) = 1 and bool_and(is_new)
        )
    from {other}.samples
    join {other}.experiments using (experiment_id)
    join map_experiments as e on e.old = experiment_id
    order by sample_id
"""
_STARTS = """
    create or replace temp table run_starts as
    select old, new, is_new, theirs.low, theirs.size, ours.size as our_size,
        sum(theirs.size) over (partition by is_new order by new) - theirs.size as before,
        coalesce(ours.low, {next_id} + before)::bigint - theirs.low as moved
    from map_runs
    join (
        select run_id as old, min(spectrum_id) as low, count(*) as size
        from {other}.spectra group by all
    ) as theirs using (old)
    left join (
        select run_id as new, min(spectrum_id) as low, count(*) as size from spectra group by all
    ) as ours using (new)
"""


def merge_runs(copier: Copier) -> list[str]:
    """Add the other store's runs, and return remarks on what was renamed or pooled."""
    copier.match("experiments", ["name"])
    copier.copy("experiments")
    copier.match("runs", ["content_hash"])
    notes = [*_merge_samples(copier), *_name_runs(copier)]
    name = "(select name from run_names where run_names.old = t.run_id)"
    copier.copy("runs", {"name": name, "picked_search_id": "null"})
    unify_conditions(copier.connection)
    _merge_spectra(copier)
    return notes


def _merge_samples(copier: Copier) -> Iterator[str]:
    """Samples of one name in one experiment are one, unless their labels or runs say otherwise."""
    connection = copier.connection
    query = "select experiment_id, name, sample_id, condition, replicate from samples"
    ours = {(row[0], row[1]): row[2:] for row in connection.execute(query).fetchall()}
    theirs = connection.execute(_SAMPLES.format(other=copier.other)).fetchall()
    taken = {(row[1], row[3]) for row in theirs}
    next_id = rows.next_id(connection, "samples", "sample_id")
    plan: dict[str, list[Any]] = {"old": [], "new": [], "is_new": [], "name": []}
    for old, owner, experiment, name, *labels, has_new_runs, is_own in theirs:
        for free in names_for(name):
            known = ours.get((owner, free))
            if (free == name or (owner, free) not in taken) and (
                known is None or not (is_own or contradict(known[1:], labels))
            ):
                break
        place = f"The sample {name!r} of the experiment {experiment!r}"
        if free != name and is_own:
            yield f"{place} is another run in each store: the new one is the sample {free!r}."
        elif free != name:
            fate = f"its new runs are in {free!r}" if has_new_runs else "this store's labels stay"
            yield f"{place} has another condition or replicate in each store: {fate}."
        elif known and has_new_runs:
            yield f"{place} is in both stores, and now has the runs of both."
        for column, value in zip(
            plan, (old, known[0] if known else next_id, not known, free), strict=True
        ):
            plan[column].append(value)
        next_id += not known
    rows.stage(connection, "planned", plan)
    copier.define(
        "samples",
        "select old::int as old, new::int as new, is_new::bool as is_new, name from planned",
    )
    copier.copy("samples", {"name": "own.name"})
    connection.execute(
        f"""update samples set condition = coalesce(samples.condition, t.condition),
                replicate = coalesce(samples.replicate, t.replicate),
                batch = coalesce(samples.batch, t.batch)
            from {copier.other}.samples as t join map_samples on old = t.sample_id
            where samples.sample_id = new and not is_new"""
    )


def _name_runs(copier: Copier) -> Iterator[str]:
    connection = copier.connection
    ours = {name for (name,) in connection.execute("select name from runs").fetchall()}
    names = dict(
        connection.execute(
            f"""select old, name from {copier.other}.runs join map_runs on old = run_id
                where is_new order by old"""
        ).fetchall()
    )
    taken = ours | {*names.values()}
    for old, name in names.items():
        if name in ours:
            names[old] = next(free for free in names_for(name) if free not in taken)
            taken.add(names[old])
            yield f"Another run is named {name!r}, so the new one is {names[old]!r}."
    rows.stage(connection, "run_names", {"old": [0, *names], "name": ["", *names.values()]})


def _merge_spectra(copier: Copier) -> None:
    connection, other = copier.connection, copier.other
    next_id = rows.next_id(connection, "spectra", "spectrum_id")
    connection.execute(_STARTS.format(other=other, next_id=next_id))
    query = "select name from runs join run_starts on new = run_id where size != our_size"
    if unequal := connection.execute(query).fetchone():
        raise PtmdbError(
            f"The stores hold different spectra for the run {unequal[0]!r}. Remove it from one."
        )
    # Run by run, as a join would leave the peaks to be sorted.
    query = "select new, low, size, moved from run_starts where is_new order by new"
    for run_id, low, size, moved in connection.execute(query).fetchall():
        connection.execute(
            f"""insert into spectra by name
                select * replace (spectrum_id + {moved} as spectrum_id, {run_id} as run_id)
                from {other}.spectra where spectrum_id between {low} and {low + size - 1}"""
        )
    connection.execute(
        f"""update spectra set precursor_purity = t.precursor_purity,
                faims_voltage = t.faims_voltage, ion_mobility = t.ion_mobility
            from {other}.spectra as t join run_starts on old = t.run_id
            where spectra.spectrum_id = t.spectrum_id + moved and not is_new
                and old in ({WITHOUT_FEATURES}) and old in (select run_id from {other}.features)"""
    )
    copier.define(
        "spectra",
        f"""select spectrum_id as old, spectrum_id + moved as new, is_new
            from {other}.spectra join run_starts on run_starts.old = run_id""",
    )
