"""The quality of some runs in plain words: what is wrong, where, and what to do about it."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from statistics import median
from typing import Any, NamedTuple

from ptmdb.reports.wording import counted

Run = Mapping[str, Any]  # a row of `run_quality`

# The limits are judgements, set where a facility would look into a run.
_FEWEST = 30  # matches or sites, for a run's share of them to be judged
_LEAST_REACTED = 0.95
_MOST_OVERALKYLATED = 0.03
_MOST_OVERLABELLED = 0.2  # TMT's usual excess of reagent labels S, T or Y in a tenth of spectra
_MOST_MISSED = 0.3
_THOROUGH_ENZYMES = ("trypsin", "lys-c")  # the others miss many sites as a rule
_MOST_CONTAMINANTS = 0.2
_MOST_OFFSET = 5.0  # ppm
_LEAST_IDENTIFIED = 0.1
_FEWEST_PEERS = 3  # runs of an experiment, for one to stand out
_OUTLYING = 2.0  # times the experiment's median, or that much less
_NAMED_RUNS = 3


class Check(NamedTuple):
    topic: str
    is_problem: bool
    text: str


def checks(runs: Sequence[Run]) -> list[Check]:
    """The problems first. A topic that no run could be measured on is left out."""
    found = [*_reactions(runs), *_digestion(runs), *_mass_errors(runs), *_whole_runs(runs)]
    return sorted(found, key=lambda check: not check.is_problem)


def _reactions(runs: Sequence[Run]) -> Iterator[Check]:
    yield from _share(
        "Labelling efficiency",
        runs,
        ("labelled_share", "label_sites"),
        "{} of the sites that should carry the label do.",
        lambda run: run["labelled_share"] < _LEAST_REACTED,
        "Labelling is incomplete in {}, so quantities from unlabelled peptides are missing.",
    )
    yield from _share(
        "Over-labelling",
        runs,
        ("overlabelled_share", "psms"),
        "{} of identified spectra have a label too many.",
        lambda run: run["overlabelled_share"] > _MOST_OVERLABELLED,
        "That is high in {}: use less reagent, or quench for longer.",
    )
    yield from _share(
        "Alkylation",
        runs,
        ("alkylated_share", "cysteines"),
        "{1} of cysteines are free.",
        lambda run: run["alkylated_share"] < _LEAST_REACTED,
        "Alkylation is incomplete in {}.",
    )
    yield from _share(
        "Over-alkylation",
        runs,
        ("overalkylated_share", "psms"),
        "{} of identified spectra have the alkylating agent on something other than cysteine.",
        lambda run: run["overalkylated_share"] > _MOST_OVERALKYLATED,
        "That is high in {}. Such adducts can pass for other modifications: use less reagent, or "
        "quench it before the digestion.",
    )


def _digestion(runs: Sequence[Run]) -> Iterator[Check]:
    yield from _share(
        "Missed cleavages",
        runs,
        ("missed_cleavage_share", "psms"),
        "{} of identified spectra have a missed cleavage.",
        lambda run: (
            run["missed_cleavage_share"] > _MOST_MISSED
            and (run["enzyme"] or "").startswith(_THOROUGH_ENZYMES)
        ),
        "That is high in {}: the digestion was incomplete, or lysines are modified.",
    )
    yield from _share(
        "Contaminants",
        runs if any(run["contaminant_share"] for run in runs) else (),
        ("contaminant_share", "psms"),
        "{} of identified spectra are of common contaminants, such as keratins, trypsin or serum.",
        lambda run: run["contaminant_share"] > _MOST_CONTAMINANTS,
        "That is high in {}, unless those are the proteins that you study.",
    )


def _share(
    topic: str,
    runs: Sequence[Run],
    columns: tuple[str, str],
    statement: str,
    is_bad: Callable[[Run], bool],
    warning: str,
) -> Iterator[Check]:
    """A check of a share, by `columns`: its own, and that of the count that it is a share of.

    `statement` takes the share of all runs and its complement, and `warning` the runs that fail.
    """
    share, count = columns
    measured = [run for run in runs if run[share] is not None and run[count]]
    if not measured:
        return
    pooled = sum(run[share] * run[count] for run in measured) / sum(r[count] for r in measured)
    text = statement.format(f"{pooled:.1%}", f"{1 - pooled:.1%}")
    bad = [run for run in measured if run[count] >= _FEWEST and is_bad(run)]
    if bad:
        is_complement = "{1}" in statement
        shares = [f"{1 - run[share] if is_complement else run[share]:.0%}" for run in bad]
        text += f" {warning.format(_listed(bad, shares, len(runs)))}"
    yield Check(topic, bool(bad), text)


def _mass_errors(runs: Sequence[Run]) -> Iterator[Check]:
    measured = [run for run in runs if run["precursor_offset_ppm"] is not None]
    if not measured:
        return
    offset, spread = (
        median(run[name] for run in measured)
        for name in ("precursor_offset_ppm", "precursor_sd_ppm")
    )
    text = f"Precursors are off by {offset:+.1f} ppm, with a spread of {spread:.1f} ppm (SD)."
    if fragments := [run["fragment_error_ppm"] for run in runs if run["fragment_error_ppm"]]:
        typical = median(fragments)
        text += f" Fragments err by {typical:.{0 if typical >= 10 else 1}f} ppm (RMS)."
    bad = [
        run
        for run in measured
        if run["psms"] >= _FEWEST
        and abs(run["precursor_offset_ppm"]) > max(_MOST_OFFSET, run["precursor_sd_ppm"])
    ]
    if bad:
        offsets = [f"{run['precursor_offset_ppm']:+.1f} ppm" for run in bad]
        text += (
            f" The instrument was out of calibration in {_listed(bad, offsets, len(runs))}. "
            "ptmdb's own searches correct for that."
        )
    yield Check("Mass errors", bool(bad), text)


def _whole_runs(runs: Sequence[Run]) -> Iterator[Check]:
    if poor := [run for run in runs if _identified(run) < _LEAST_IDENTIFIED and run["spectra"]]:
        rates = [f"{_identified(run):.0%}" for run in poor]
        yield Check(
            "Identification",
            True,
            f"Few spectra are identified in {_listed(poor, rates, len(runs))}. Unless little "
            "sample was loaded, check the proteins, the enzyme and the fixed modifications.",
        )
    if foreign := [run for run in runs if run["is_other_species"]]:
        yield Check(
            "Species",
            True,
            f"There are far more substitutions in {_listed(foreign, (), len(runs))} than variants "
            "explain. The proteins may be of another species than the sample.",
        )
    experiments = defaultdict(list)
    for run in runs:
        experiments[run["experiment"]].append(run)
    if groups := [own for own in experiments.values() if len(own) >= _FEWEST_PEERS]:
        odd = [(run, why) for own in groups for run, why in _outliers(own)]
        text = "No run stands out from the others of its experiment."
        if odd:
            listed = _listed([run for run, _ in odd], [why for _, why in odd], 0)
            text = f"Unlike the other runs of the same experiment: {listed}."
        yield Check("Outlying runs", bool(odd), text)


def _identified(run: Run) -> float:
    return float(run["psms"] / max(run["spectra"], 1))


def _outliers(runs: Sequence[Run]) -> Iterator[tuple[Run, str]]:
    """The runs that are twice as bad as their experiment's median in some respect, with which."""
    judged = [run for run in runs if run["psms"] >= _FEWEST]
    spectra, rate = median(r["spectra"] for r in runs), median(map(_identified, runs))
    missed, spread = (
        median([run[name] for run in judged if run[name] is not None] or [0])
        for name in ("missed_cleavage_share", "precursor_sd_ppm")
    )
    for run in runs:
        own_missed, own_spread = run["missed_cleavage_share"] or 0, run["precursor_sd_ppm"] or 0
        if _identified(run) * _OUTLYING < rate:
            yield run, f"{_identified(run):.0%} identified, against {rate:.0%}"
        elif run["spectra"] * _OUTLYING < spectra:
            yield run, f"{run['spectra']:,} spectra, against {spectra:,.0f}"
        elif run["psms"] < _FEWEST:
            continue
        # Twice a share of under 5% is no matter.
        elif own_missed > _OUTLYING * max(missed, 0.05):
            yield run, f"{own_missed:.0%} with a missed cleavage, against {missed:.0%}"
        elif own_spread > _OUTLYING * spread > 0:
            yield run, f"precursor errors spread by {own_spread:.1f} ppm, against {spread:.1f}"


def _listed(runs: Sequence[Run], notes: Sequence[str], total: int) -> str:
    """Some of `total` runs by name, each with its note if there are notes."""
    if len(runs) == total:
        return "this run" if total == 1 else "every run"
    names = [f"{run['run']} ({note})" for run, note in zip(runs, notes, strict=False)]
    names = (names or [run["run"] for run in runs])[:_NAMED_RUNS]
    if len(runs) > _NAMED_RUNS:
        names.append(counted(len(runs) - _NAMED_RUNS, "more run"))
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
