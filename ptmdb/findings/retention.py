"""Retention time as evidence on a substitution.

A new residue moves a peptide's elution by its hydrophobicity. A shift that arises in the ion
source or the spectrum, such as an adduct or a loss, does not move it at all.
"""

from duckdb import DuckDBPyConnection

from ptmdb.store import rows

# Reversed-phase retention coefficients at pH 2: Guo, Mant, Taneja, Parker and Hodges (1986),
# J Chromatogr 359, 499.
_COEFFICIENTS = {
    "W": 8.8, "F": 8.1, "L": 8.1, "I": 7.4, "M": 5.5, "V": 5.0, "Y": 4.5, "C": 2.6, "P": 2.0,
    "A": 2.0, "E": 1.1, "T": 0.6, "D": 0.2, "Q": 0.0, "S": -0.2, "G": -0.2, "R": -0.6, "N": -0.6,
    "H": -2.1, "K": -2.1,
}  # fmt: skip
# These are judgements. An additive scale tells the direction of a large change, and little more.
_FEWEST_PEPTIDES, _LEAST_CORRELATION = 20, 0.6  # for the scale to hold in a run
_LARGE_CHANGE = 4.0  # on the scale
_LEAST_SHARE = 0.1  # of the expected offset

_COMPARE = """
    create or replace temp table gradients as
    select run_id, regr_slope(seconds, hydrophobicity) as slope
    from (
        select run_id, min(seconds) as seconds, round(sum(coefficient), 1) as hydrophobicity
        from (
            select run_id, sequence, median(retention_time) as seconds,
                unnest(string_split(sequence, '')) as residue
            from fresh join fresh_spectra using (spectrum_id)
            where shifts = 0 and q_value <= accepted_q() and not is_decoy
            group by run_id, sequence
        )
        join coefficients using (residue) group by run_id, sequence
    )
    group by run_id
    having count(seconds) >= {fewest}
        and nullif(corr(seconds, hydrophobicity), 'nan') >= {correlation};

    update interpretations as i set
        expected_rt_offset = round(expected, 1),
        rival = coalesce(rival, case when abs(change) >= {large} and rt_offset / expected < {share}
            then 'retention time' end)
    from (
        select psm_id, shift, rt_offset, gained.coefficient - lost.coefficient as change,
            slope * change as expected
        from fresh_shifts as s join interpretations using (psm_id, shift)
        join gradients using (run_id)
        join coefficients as lost on lost.residue = s.residue
        join coefficients as gained on gained.residue = to_residue
        where rt_offset is not null
    ) as compared
    where i.psm_id = compared.psm_id and i.shift = compared.shift
"""


def compare(connection: DuckDBPyConnection) -> None:
    """Add the expected offsets to `interpretations`, and a runner-up where the observed one is
    none, or the opposite. Each run's own peptides give the seconds for a unit of the scale.
    """
    scale = {"residue": list(_COEFFICIENTS), "coefficient": list(_COEFFICIENTS.values())}
    rows.stage(connection, "coefficients", scale)
    connection.execute(
        _COMPARE.format(
            fewest=_FEWEST_PEPTIDES,
            correlation=_LEAST_CORRELATION,
            large=_LARGE_CHANGE,
            share=_LEAST_SHARE,
        )
    )
