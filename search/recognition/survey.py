"""The peptides of a run's best spectra, with the labels and the alkylation that each one shows."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ptmdb.search.chemistry.masses import ALPHABET
from ptmdb.search.chemistry.modifications import N_TERM
from ptmdb.search.engine.runs import SAFE_FRAGMENT, Acquisition, prepare_run
from ptmdb.search.index.build import Index
from ptmdb.search.index.proteome import CODE, PROTEIN_START
from ptmdb.search.kernels.records import Array, records
from ptmdb.search.recognition import reagents
from ptmdb.search.recognition.reagents import ALKYLATIONS, LABELLINGS, Reagent
from ptmdb.search.recognition.tag_search import TagMatch, match_tags, tag_search_buffers
from ptmdb.search.space import SearchSpace
from ptmdb.search.spectra.accuracy import Tolerance, resolves_residues
from ptmdb.search.spectra.batch import Spectra

_FIRST_STEP, _MOST_SPECTRA, _FOR_RESOLUTION = 40, 1500, 100  # spectra
_LEAST_REPORTING = 0.25  # of the spectra, that must show a typical channel
_LEAST_COVERAGE = 0.5  # of the cleavages
_MOST_DECOYS = 0.08  # per target. Shares of the peptides decide, so a few wrong ones do no harm
# The m/z of reporter ions that only one of the two reagents has, to within the channels' 6 mDa.
_TMTPRO_REPORTERS = (126.128, 127.128, 128.131, 130.138, 131.141, 132.145)
_ITRAQ8_REPORTERS = (113.108, 114.111, 116.112, 117.115, 118.112, 121.122)


class Peptide(NamedTuple):
    """A peptide of the survey."""

    sequence: str
    reagents: tuple[tuple[str, Reagent], ...]  # on its N-terminus and, if it has them, K, R and C
    ends: tuple[str, ...]  # the residues on both sides of each end, unless the protein ends there


def survey(
    spectra: Spectra, acquisition: Acquisition, space: SearchSpace, index: Index
) -> Iterator[tuple[int, list[Peptide]]]:
    """Step through the best spectra, and give their number and the distinct peptides so far."""
    order = _best_first(spectra)[:_MOST_SPECTRA]
    best = _subset(spectra, order[:_FOR_RESOLUTION])
    fragment = acquisition.fragment or SAFE_FRAGMENT[resolves_residues(best)]
    acquisition = replace(acquisition, fragment=fragment)
    is_itraq = _has_itraq8_reporters(best, fragment)
    buffers, text = tag_search_buffers(space.fixed), index.proteome.text
    matches, first = records(0, TagMatch), 0
    while first < len(order):
        numbers = order[first : first + max(_FIRST_STEP, first // 2)]
        run = prepare_run(_subset(spectra, numbers), acquisition, space.rules())
        found = records(len(run.searched), TagMatch)
        for part in index.parts:
            match_tags(run.model, run.queries, run.searched, text, part.words, found, buffers)
        matches, first = np.concatenate([matches, found]), first + len(numbers)
        peptides = (_peptide(text, match, is_itraq) for match in _accepted(matches, index))
        yield first, list({(one.sequence, one.reagents): one for one in peptides}.values())


def _best_first(spectra: Spectra) -> Array:
    """The spectra's numbers by falling intensity, with one for each precursor m/z."""
    has_peaks = np.flatnonzero(np.diff(spectra.offsets))
    if not len(has_peaks):
        return has_peaks
    intensity = np.add.reduceat(spectra.intensity, spectra.offsets[has_peaks])
    order = has_peaks[np.argsort(-intensity, kind="stable")]
    _, first = np.unique(spectra.precursor_mz[order].round(2), return_index=True)
    return np.asarray(order[np.sort(first)])


def _subset(spectra: Spectra, numbers: Array) -> Spectra:
    sizes = np.diff(spectra.offsets)[numbers]
    offsets = np.concatenate([[0], np.cumsum(sizes)])
    peaks = np.repeat(spectra.offsets[numbers] - offsets[:-1], sizes) + np.arange(offsets[-1])
    columns = {
        name: column[numbers] if len(column) else column
        for name, column in spectra._asdict().items()
        if name not in ("offsets", "mz", "intensity", "isolated_offsets", "isolated")
    }
    return Spectra(
        **columns, offsets=offsets, mz=spectra.mz[peaks], intensity=spectra.intensity[peaks]
    )


def _accepted(matches: Array, index: Index) -> Array:
    """The target matches above the lowest score at which decoys are still few."""
    matches = matches[matches["coverage"] >= _LEAST_COVERAGE]
    matches = matches[np.argsort(-matches["score"], kind="stable")]
    # Each peptide counts once, or one recurring contaminant's decoy would bar all below it.
    matches = matches[np.sort(np.unique(matches[["start", "labelling"]], return_index=True)[1])]
    is_decoy = matches["start"] >= index.proteome.first_decoy
    is_sound = np.cumsum(is_decoy) <= _MOST_DECOYS * np.cumsum(~is_decoy)
    matches = matches[: np.flatnonzero(is_sound).max(initial=-1) + 1]
    return np.asarray(matches[matches["start"] < index.proteome.block])


def _peptide(text: Array, match: TagMatch, is_itraq: bool) -> Peptide:
    flanked = text[match.start - 1 : match.start + match.length + 1]
    letters = "".join(ALPHABET[code] for code in (flanked & CODE).tolist())
    sequence, labelling = letters[1:-1], LABELLINGS[match.labelling]
    on = {
        N_TERM: labelling.n_term,
        "K": labelling.last_lysine if sequence[-1] == "K" else labelling.inner_lysine,
        "R": labelling.arginine,
        "C": ALKYLATIONS[match.alkylation],
    }
    ends = [letters[-2:]] if flanked[1] & PROTEIN_START else [letters[:2], letters[-2:]]
    return Peptide(
        sequence,
        tuple(
            (site, reagents.ITRAQ8 if is_itraq and reagent == reagents.TMTPRO else reagent)
            for site, reagent in on.items()
            if site == N_TERM or site in sequence
        ),
        tuple(end for end in ends if "-" not in end),
    )


def _has_itraq8_reporters(spectra: Spectra, fragment: Tolerance) -> bool:
    """Whether iTRAQ's reporter ions outweigh TMTpro's. With neither, TMTpro is the likelier."""
    is_low = spectra.mz < 140
    mz, intensity = spectra.mz[is_low], spectra.intensity[is_low]
    width = min(fragment.at(120.0) + 0.01, 0.3)
    itraq, tmtpro = (
        np.abs(np.subtract.outer(reporters, mz)) < width
        for reporters in (_ITRAQ8_REPORTERS, _TMTPRO_REPORTERS)
    )
    # Medians over the channels, as immonium ions fall into a few of them.
    is_shown = np.median(itraq.sum(1)) > _LEAST_REPORTING * spectra.size
    return bool(is_shown and np.median(itraq @ intensity) > 2 * np.median(tmtpro @ intensity))
