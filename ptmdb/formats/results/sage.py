"""Sage's `results.sage.tsv` and `results.sage.parquet`."""

from ptmdb.formats import proforma
from ptmdb.formats.results import hits, scores
from ptmdb.formats.results.columns import Cells, minutes
from ptmdb.formats.results.hits import Hit, Modification, count, optional, required
from ptmdb.formats.spectra.vocabulary import scan_in_title

COLUMNS = {"peptide", "scannr", "expmass", "calcmass", "charge"}


def hit(line: int, row: Cells) -> Hit:
    """The hit in one row."""
    sequence, modifications, _ = proforma.parse(row["peptide"])
    charge, label = hits.charge_of(row["charge"]), count(row["label"])
    observed, calculated = (required(row[name], name) for name in ("expmass", "calcmass"))
    found = scores.known_scores(row.items())
    logarithm = optional(row["posterior error"].replace("-inf", "-300"))
    if logarithm is not None and logarithm <= 0:  # it is 1 where Sage's model failed
        found[scores.PEP] = 10**logarithm
    title = row["scannr"]
    # A decoy under another tag is labelled a target, so only a yes counts.
    is_decoy = label == -1 or row["is decoy"].lower() == "true"
    return Hit(
        line,
        sequence,
        charge,
        hits.mz_of(observed, charge),
        run=hits.run_name(hits.unescaped(row["filename"])),  # a URL's last part, since 0.15
        title=title,
        scan=scan_in_title(title),
        retention_time=minutes(row["rt"]),
        rank=count(row["rank"]) or 1,
        mods=[Modification(one.position, one.mass, one.accession) for one in modifications],
        peptide_mass=calculated,
        mass_difference=observed - calculated,
        proteins=row["proteins"].split(";"),
        is_decoy=is_decoy or None,
        scores=found,
        missed_cleavages=count(row["missed cleavages"]),
        matched_peaks=count(row["matched peaks"]),
    )
