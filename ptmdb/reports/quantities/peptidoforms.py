"""The normalised intensities of peptidoforms in samples or replicates.

`stage` makes the temporary tables that the rest of this package reads:

    measured      source, psm_id, charge, faims_voltage, intensity, is_transferred
    form_matches  psm_id, form: each match that stands for a peptidoform, in a run or an experiment
    forms         form, numbered from 0, with its best match and its place in its leading protein
    form_shifts   form, and each of its shifts
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from duckdb import DuckDBPyConnection

from ptmdb.reports import groups
from ptmdb.reports.groups import Source
from ptmdb.reports.quantities.plexes import Plex
from ptmdb.reports.scope import Scope
from ptmdb.search.kernels.records import Array
from ptmdb.search.quantification import normalisation
from ptmdb.search.quantification.groups import numbered
from ptmdb.search.quantification.summarisation import Members, summarise
from ptmdb.store import rows

_PRECURSORS = """
    select source, psm_id, charge, faims_voltage, own.intensity,
        transfer_q_value is not null as is_transferred
    from (from quantified_features where run_id in {runs}) as own
    join (from features where run_id in {runs}) using (feature_id, run_id)
    join sources using (run_id) where own.intensity > 0
"""
_REPORTERS = """
    select source, psm_id, null::smallint as charge, null::real as faims_voltage, intensity,
        false as is_transferred
    from (from reporter_quantities_in({scope}) where run_id in {runs})
    join sources using (run_id, channel)
"""
_FORMS = """
    create or replace temp table own_matches as
    select psm_id, key_of_peptide(sequence, false) as peptide_key, length(sequence) as residues,
        q_value, rank
    from matches semi join measured using (psm_id) where {is_near} and {is_accepted};

    create or replace temp table own_shifts as
    with shifts as (
        select psm_id, mass, residue_number, peak_id, to_residue, residue,
            place_key(residue, ends, fixed_mass) as place_key
        from shift_evidence semi join own_matches using (psm_id)
        left join peak_keys using (mass_key) where {is_near}
        union all by name
        -- A second peptide has no evidence rows, so its shifts join the nearest shift peak.
        select psm_id, mass,
            if(position is null, null, least(greatest(position, 1), residues))
                as residue_number,
            (select arg_min(peak_id, (abs(peaks.mass - s.mass), peak_id)) from peaks
             where abs(peaks.mass - s.mass) <= tolerance) as peak_id
        from match_shifts as s join own_matches using (psm_id) where rank > 1 and {is_near}
    )
    select * replace (coalesce(peak_id, 0) as peak_id),
        if(peak_id is null, round(mass)::int, 0) as stray_mass
    from shifts;

    create or replace temp table form_matches as
    select psm_id, peptide_key, coalesce(shifts, 0) as shifts,
        dense_rank() over (order by peptide_key, placed) - 1 as form,
        row_number() over (partition by peptide_key, placed order by rank, q_value, psm_id) = 1
            as is_best
    from own_matches left join (
        select psm_id, count(*) as shifts,
            list_sort(list(concat(residue_number, ':', peak_id, ':', stray_mass)))::text as placed
        from own_shifts group by psm_id
    ) using (psm_id);

    create or replace temp table forms as
    select form, shifts, psm_id, protein_id, start, start + length - 1 as stop, is_unique
    from form_matches left join peptide_leads using (peptide_key)
    where is_best;

    create or replace temp table form_shifts as
    select form, protein_id, start + residue_number - 1 as position, own_shifts.*
    from own_shifts join forms using (psm_id)
"""
_VALUES = """
    select source, form, coalesce(charge, 127) as charge,
        coalesce(faims_voltage, 'inf') as voltage, intensity::double as intensity
    from measured join form_matches using (psm_id)
"""

Column = tuple[Array, Array]  # ions, and their intensities


def with_quantities(connection: DuckDBPyConnection, sources: Sequence[Source]) -> list[Source]:
    """The channels, and those of the runs that have MS1 quantities."""
    query = f"""select distinct run_id from quantified_features
                where run_id in {groups.run_ids(sources)}"""
    quantified = {run_id for (run_id,) in connection.execute(query).fetchall()}
    return [source for source in sources if source.channel or source.run_id in quantified]


def stage(connection: DuckDBPyConnection, sources: Sequence[Source], scope: Scope) -> None:
    """Make the temporary tables for these sources, which `source` numbers."""
    names = "run_id", "channel"
    listed = {name: [getattr(source, name) for source in sources] for name in names}
    rows.stage(connection, "sources", listed | {"source": np.arange(len(sources))})
    parts = [
        query.format(runs=groups.run_ids(own), scope=groups.narrowed(own, scope).arguments)
        for is_whole, own in groups.by_key(sources, lambda source: not source.channel).items()
        for query in [_PRECURSORS if is_whole else _REPORTERS]
    ]
    connection.execute(f"create or replace temp table measured as {'union all'.join(parts)}")
    query = "select coalesce(min(psm_id), 0), coalesce(max(psm_id), 0) from measured"
    ((first, last),) = connection.execute(query).fetchall()
    is_near = f"psm_id between {first} and {last}"  # lets DuckDB skip the rest of the store
    is_accepted = "true" if scope.q_value is None else f"q_value <= {scope.max_q}"
    connection.execute(_FORMS.format(is_near=is_near, is_accepted=is_accepted))


def intensities(
    connection: DuckDBPyConnection,
    units: Sequence[Sequence[Source]],
    plexes: Sequence[Plex],
    scope: Scope,
) -> Callable[[], Array]:
    """Stage the units, each of which pools its runs or else its channels.

    The result computes the log2 intensities of the `forms` by unit, without the connection.
    `plexes` are those of the units' channels. All of their channels help to normalise.
    """
    runs = [source for unit in units for source in unit if not source.channel]
    sources = runs + [source for plex in plexes for own in plex.channels for source in own]
    stage(connection, sources, scope)
    return partial(_by_unit, units, plexes, sources, arrays(connection, _VALUES))


def _by_unit(
    units: Sequence[Sequence[Source]],
    plexes: Sequence[Plex],
    sources: Sequence[Source],
    measured: Sequence[Array],
) -> Array:
    source, form, ion, intensity = _by_ion(*measured)
    ions = int(ion.max(initial=-1)) + 1
    members = Members(np.zeros(ions, np.int64), np.arange(ions))
    members.finding[ion] = form
    ends = np.searchsorted(source, np.arange(1, len(sources)))
    columns = dict(
        zip(sources, zip(*(np.split(v, ends) for v in (ion, intensity)), strict=True), strict=True)
    )
    found = np.full((ions, len(units)), np.nan)
    if whole := [number for number, unit in enumerate(units) if not unit[0].channel]:
        found[:, whole] = _label_free([units[number] for number in whole], columns, ions)
    channels = _multiplexed(plexes, columns, ions)
    for number, unit in enumerate(units):
        if unit[0].channel:
            own = [channels[source] for source in unit if source in channels]
            found[:, number] = normalisation.row_means(np.column_stack(own))
    return summarise(found, members, is_sum=True)


def _by_ion(
    source: Array, form: Array, charge: Array, voltage: Array, intensity: Array
) -> list[Array]:
    """The source, form, ion and intensity of each value, in order of source and then of ion.

    Each charge is an ion of its own, as a sum would jump where a weak one is not seen.
    """
    ion = numbered(form, charge, voltage)
    cell = numbered(source, ion)
    one = np.zeros(cell.max(initial=-1) + 1, np.int64)
    one[cell] = np.arange(len(cell))
    return [source[one], form[one], ion[one], np.bincount(cell, intensity)]


def _label_free(
    units: Sequence[Sequence[Source]], columns: dict[Source, Column], ions: int
) -> Array:
    logs = {run: (columns[run][0], np.log2(columns[run][1])) for unit in units for run in unit}
    offsets = dict(zip(logs, normalisation.offsets([*logs.values()]), strict=True))
    found = np.full((ions, len(units)), np.nan)
    for number, unit in enumerate(units):
        seen = np.unique(np.concatenate([logs[run][0] for run in unit]))
        values = np.full((len(seen), len(unit)), np.nan)
        for place, run in enumerate(unit):
            values[np.searchsorted(seen, logs[run][0]), place] = logs[run][1] - offsets[run]
        found[seen, number] = normalisation.pooled(values)
    return normalisation.normalised(found) if len(logs) > len(units) else found


def _multiplexed(
    plexes: Sequence[Plex], columns: dict[Source, Column], ions: int
) -> dict[Source, Array]:
    """Each channel of each plex, under its first run. Its runs weigh alike in every channel."""
    found: dict[Source, Array] = {}
    for experiment in dict.fromkeys(plex.experiment for plex in plexes):
        own, levels = [plex for plex in plexes if plex.experiment == experiment], []
        for plex in own:
            summed = np.zeros((ions, len(plex.channels)))
            for place, channel in enumerate(plex.channels):
                for source in channel:
                    summed[columns[source][0], place] += columns[source][1]
            levels.append(normalisation.normalised(np.log2(np.where(summed > 0, summed, np.nan))))
        masks = [np.array(plex.is_reference) for plex in own if any(plex.is_reference)]
        for plex, values in zip(own, normalisation.joined(levels, masks or None), strict=True):
            for channel, column in zip(plex.channels, values.T, strict=True):
                found[channel[0]] = column
    return found


def arrays(connection: DuckDBPyConnection, query: str) -> list[Array]:
    """The columns of a query that gives no NULL."""
    return [np.asarray(column) for column in connection.execute(query).fetchnumpy().values()]
