"""What the spectra of each shift peak show, against those of the same peptides without it."""

from collections.abc import Mapping, Sequence
from statistics import median
from typing import Any, NamedTuple

from ptmdb.findings.observed_shifts import ObservedShift
from ptmdb.findings.sampled_matches import SampledMatch
from ptmdb.search.inference.diagnostic_ions import Features, Recurring, features, recurring
from ptmdb.search.inference.fragments import Fragments, carries, ladder, similarity

_FEWEST_MINED = 3  # spectra
_FEWEST_CARRYING = 2  # ions, for a spectrum to show the shift; one may match by chance


class SpectralEvidence(NamedTuple):
    """From a sample of a shift peak's matches, one for each peptide."""

    spectra: int = 0  # that have peaks
    carrying: int = 0  # of them, those with fragments that hold the shift
    unshifted: int = 0  # peptides of the sample that were also matched with no shift
    similarity: float | None = None
    mined: int = 0  # spectra, each of another protein position and with no other shift
    ions: Sequence[Recurring] = ()
    precursor_losses: Sequence[Recurring] = ()
    fragment_losses: Sequence[Recurring] = ()

    @property
    def neutral_loss(self) -> float | None:
        """The most frequent one."""
        losses = (*self.fragment_losses, *self.precursor_losses)
        return max(losses, key=lambda loss: loss.share_with).value if losses else None

    def ion_rows(self) -> list[dict[str, Any]]:
        """Those of `peak_ions`."""
        return [{"mz": ion.value, **self._shares(ion)} for ion in self.ions]

    def loss_rows(self) -> list[dict[str, Any]]:
        """Those of `peak_losses`."""
        sources = {"precursor": self.precursor_losses, "fragments": self.fragment_losses}
        return [
            {"lost_from": source, "loss": loss.value, **self._shares(loss)}
            for source, losses in sources.items()
            for loss in losses
        ]

    def _shares(self, one: Recurring) -> dict[str, Any]:
        shares = {"share_with": one.share_with, "share_without": one.share_without}
        return {name: round(share, 4) for name, share in shares.items()} | {"spectra": self.mined}


class _Control(NamedTuple):
    sequence: str
    is_high_resolution: bool
    features: Features


def mine(
    peaks: Sequence[ObservedShift], samples: Mapping[int, Sequence[SampledMatch]]
) -> dict[int, SpectralEvidence]:
    """The evidence for each of these shift peaks, by `peak_id`."""
    mined = {peak.peak_id: _minable(samples.get(peak.peak_id, ())) for peak in peaks}
    controls = {
        peak_id: [_control(one, one.unshifted) for one in own if one.unshifted]
        for peak_id, own in mined.items()
    }
    every = list({one.sequence: one for own in controls.values() for one in own}.values())
    found = {}
    for peak in peaks:
        evidence = _compare(samples.get(peak.peak_id, ()))
        if own := mined[peak.peak_id]:
            spectrum = own[0].spectrum
            # A residue has ions of its own, so the other controls must contain it.
            others = [
                one.features
                for one in every
                if one.is_high_resolution == spectrum.is_high_resolution
                and (not peak.is_placed or (peak.residue or "") in one.sequence)
            ]
            shifted = [features(m.spectrum, m.masses, m.site, m.mass, is_shifted=True) for m in own]
            paired = [one.features for one in controls[peak.peak_id]]
            loss_width = float(spectrum.tolerance())
            tolerances = [(spectrum.ppm, spectrum.daltons), (0, 2 * loss_width), (0, loss_width)]
            ions, from_precursor, from_fragments = (
                recurring(
                    [one[kind] for one in shifted],
                    [one[kind] for one in paired],
                    [one[kind] for one in others],
                    ppm=ppm,
                    daltons=daltons,
                )
                for kind, (ppm, daltons) in enumerate(tolerances)
            )
            evidence = evidence._replace(
                mined=len(own),
                ions=ions,
                precursor_losses=from_precursor,
                fragment_losses=from_fragments,
            )
        found[peak.peak_id] = evidence
    return found


def _minable(sample: Sequence[SampledMatch]) -> list[SampledMatch]:
    """Those in which nothing else could give an ion, at the resolution that most of them have."""
    own = [one for one in sample if one.is_new_site and not one.others and len(one.spectrum.mz)]
    is_high = 2 * sum(one.spectrum.is_high_resolution for one in own) >= len(own)
    own = [one for one in own if one.spectrum.is_high_resolution == is_high]
    return own if len(own) >= _FEWEST_MINED else []


def _control(match: SampledMatch, spectrum: Fragments) -> _Control:
    found = features(spectrum, match.masses, match.site, match.mass, is_shifted=False)
    return _Control(match.sequence, spectrum.is_high_resolution, found)


def _compare(sample: Sequence[SampledMatch]) -> SpectralEvidence:
    carrying, cosines = 0, []
    for one in sample:
        shifted = one.masses.copy()
        if one.site is not None:
            shifted[one.site] += one.mass
            heights = one.spectrum.heights(ladder(one.spectrum, shifted))
            carrying += (heights[:, carries(len(shifted), one.site)] > 0).sum() >= _FEWEST_CARRYING
        if one.unshifted and not one.others:
            cosines.append(similarity(one.spectrum, shifted, one.unshifted, one.masses))
    known = [cosine for cosine in cosines if cosine is not None]
    return SpectralEvidence(
        spectra=sum(len(one.spectrum.mz) > 0 for one in sample),
        carrying=int(carrying),
        unshifted=sum(one.unshifted is not None for one in sample),
        similarity=round(median(known), 3) if known else None,
    )
