"""How a comparison or a table of quantities labels a shift."""


def shift_labels(rows: str, key: str) -> str:
    """SQL for each `key` of a table whose rows have a `peak_id`, a `name` and a `residue`.

    A shift is given a residue only if that has most of its rows, which a terminal one's seldom has.
    """
    return f"""
        select {key}, peak_id, mass, own.residue, own.name
        from (
            select {key}, peak_id, name,
                if(2 * max(seen) > sum(seen), arg_max(residue, seen), null) as residue
            from (select {key}, peak_id, name, residue, count(*) as seen from {rows} group by all)
            group by all
        ) as own
        join peaks using (peak_id)
    """
