"""The preparation of each run of a batch, from its own spectra or else from its neighbours'."""

from collections.abc import Callable, Collection, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import TypeVar

from ptmdb.search.chemistry.modifications import N_TERM, FixedModifications
from ptmdb.search.engine.precursor_window import WIDE_PRECURSOR
from ptmdb.search.engine.runs import Acquisition
from ptmdb.search.index.build import Index
from ptmdb.search.recognition import decisions
from ptmdb.search.recognition.decisions import NO_ENZYME, Labels
from ptmdb.search.recognition.preparation import LabelForm, Preparation
from ptmdb.search.recognition.reagents import ALKYLATIONS, Reagent
from ptmdb.search.recognition.survey import Peptide, survey
from ptmdb.search.space import SearchSpace
from ptmdb.search.spectra.batch import Spectra

_USUAL_ENZYME, _USUAL_ALKYLATION, _USUAL_LABELS = "trypsin", ALKYLATIONS[0], Labels()
_ENOUGH, _ENOUGH_CYSTEINES = 150, 8  # peptides that end a survey
# While nothing is unusual it ends sooner, at a cost in proportion to the run: with one peptide for
# so many of the run's spectra, or after a share of them, but not before the fewest of either.
_SPECTRA_PER_PEPTIDE, _FEWEST_PEPTIDES, _FEWEST_CYSTEINES = 100, 20, 2
_SURVEYED_SHARE, _FEWEST_SURVEYED = 0.05, 130
_TOO_FEW = 10  # peptides; with fewer, the precursors may be too far off for the usual window
_Answer = TypeVar("_Answer")


def recognise(
    runs: Sequence[Spectra],
    acquisition: Acquisition,
    space: SearchSpace,
    index: Index,
    start: Preparation,
    given: Collection[str],
    pool: Executor,
) -> list[Preparation]:
    """Each run's preparation. `given` names the fields of `start` that must not change."""
    surveys = list(pool.map(lambda run: _peptides(run, acquisition, space, index), runs))
    return [
        _preparation(start, given, *answers)
        for answers in zip(
            _decide(decisions.enzyme, surveys, _USUAL_ENZYME),
            _decide(decisions.alkylation, surveys, _USUAL_ALKYLATION),
            _decide(decisions.labels, surveys, _USUAL_LABELS),
            strict=True,
        )
    ]


def _peptides(
    spectra: Spectra, acquisition: Acquisition, space: SearchSpace, index: Index
) -> list[Peptide]:
    found = _until_enough(spectra, acquisition, space, index)
    if len(found) < _TOO_FEW and acquisition.precursor is None:
        wide = _until_enough(spectra, replace(acquisition, precursor=WIDE_PRECURSOR), space, index)
        return wide if len(wide) >= _TOO_FEW else found
    return found


def _until_enough(
    spectra: Spectra, acquisition: Acquisition, space: SearchSpace, index: Index
) -> list[Peptide]:
    """Survey a run. The usual preparation is taken on less evidence, which keeps it cheap."""
    peptides: list[Peptide] = []
    share = spectra.size // _SPECTRA_PER_PEPTIDE
    if_usual = min(max(share, _FEWEST_PEPTIDES), _ENOUGH), _FEWEST_CYSTEINES
    for searched, peptides in survey(spectra, acquisition, space, index):
        is_usual = (
            decisions.enzyme(peptides, False) in (None, _USUAL_ENZYME)
            and decisions.alkylation(peptides, False) in (None, _USUAL_ALKYLATION)
            and decisions.labels(peptides, False) in (None, _USUAL_LABELS)
        )
        enough, enough_cysteines = if_usual if is_usual else (_ENOUGH, _ENOUGH_CYSTEINES)
        cysteines = sum("C" in one.sequence for one in peptides)
        if len(peptides) >= enough and cysteines >= enough_cysteines:
            break
        if is_usual and searched >= max(_SURVEYED_SHARE * spectra.size, _FEWEST_SURVEYED):
            break
    return peptides


def _decide(
    decide: Callable[[Sequence[Peptide], bool], _Answer | None],
    surveys: Sequence[Sequence[Peptide]],
    usual: _Answer,
) -> list[_Answer]:
    """Each run's answer to one question.

    A run that cannot tell has these to choose from: the answer of all such runs together, those of
    the other runs from the nearest on, and the usual one. It takes the one that it leans to, or
    else the first.
    """
    sure = [decide(peptides, True) for peptides in surveys]
    unsure = [one for own, answer in zip(surveys, sure, strict=True) if not answer for one in own]
    pooled = decide(list(dict.fromkeys(unsure)), True)
    answers = []
    for number, answer in enumerate(sure):
        nearest = sorted(range(len(sure)), key=lambda other: abs(other - number))
        choices = [one for one in (pooled, *(sure[n] for n in nearest), usual) if one is not None]
        leaning = answer or decide(surveys[number], False)
        answers.append(next((one for one in choices if one == leaning), choices[0]))
    return answers


def _preparation(
    start: Preparation, given: Collection[str], enzyme: str, agent: Reagent, labels: Labels
) -> Preparation:
    found = start
    if "enzyme" not in given and start.termini:
        if enzyme != NO_ENZYME:
            found = replace(found, enzyme=enzyme)
        elif "termini" not in given:
            found = replace(found, termini=0)
    on_sites = dict(zip((N_TERM, "K", "R"), labels, strict=True))
    if "fixed" not in given:
        masses = {"C": agent.mass} | {site: forms[0].mass for site, forms in on_sites.items()}
        fixed = tuple(sorted((site, mass) for site, mass in masses.items() if mass))
        found = replace(found, fixed=FixedModifications(fixed))
    label_forms = tuple(
        LabelForm(site, form.name, form.mass)
        for site, forms in on_sites.items()
        for form in forms
        if len(forms) > 1 and form.mass and abs(form.mass - found.fixed.on(site)) > 0.5
    )
    return replace(found, label_forms=label_forms)
