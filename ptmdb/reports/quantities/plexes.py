"""Which multiplexed runs measured one mixture, and the channels that tie mixtures together."""

from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

from ptmdb.reports import groups
from ptmdb.reports.groups import Source
from ptmdb.store.samples import folded

_REFERENCE_WORDS = {"reference", "ref", "pool", "pooled", "bridge", "norm"}


class Plex(NamedTuple):
    """The runs of one experiment that have the same sample in each channel."""

    experiment: str
    channels: list[list[Source]]  # each in all of its runs
    is_reference: list[bool]  # of each channel

    @property
    def references(self) -> list[list[Source]]:
        """Those of its channels that tie it to the other plexes."""
        return [*compress(self.channels, self.is_reference)]


def plexes(sources: Sequence[Source]) -> list[Plex]:
    """The plexes of these channels.

    An experiment's references are the channels that are called so, or else the samples that all its
    plexes hold. It has none unless each of several plexes has one.
    """
    found = []
    multiplexed = (source for source in sources if source.channel)
    for experiment, own in groups.by_key(multiplexed, lambda s: s.experiment).items():
        layouts = [
            [*groups.by_key(layout, lambda source: source.channel).values()]
            for layout in _layouts(own)
        ]
        firsts = [[channel[0] for channel in layout] for layout in layouts]
        masks = [[is_called_reference(s.condition, s.sample) for s in layout] for layout in firsts]
        if not all(map(any, masks)) or len(layouts) == 1:
            shared = set.intersection(*({source.sample for source in one} for one in firsts))
            masks = [[s.sample in shared and len(layouts) > 1 for s in one] for one in firsts]
        found += [Plex(experiment, *parts) for parts in zip(layouts, masks, strict=True)]
    return found


def joining_notes(found: Sequence[Plex]) -> list[str]:
    """How the plexes of each experiment were brought to one level."""
    notes = []
    for experiment in dict.fromkeys(plex.experiment for plex in found):
        first, *others = (plex for plex in found if plex.experiment == experiment)
        names = {channel[0].sample for channel in first.references}
        through = ", ".join(sorted(names)) or "their medians, which takes each to hold a like mix"
        if others:
            notes += [f"The {len(others) + 1} plexes of {experiment} are joined through {through}."]
    return notes


def _layouts(sources: Sequence[Source]) -> list[list[Source]]:
    by_run = groups.by_key(sources, lambda source: source.run_id)
    keys = {
        run: tuple((s.channel, s.sample, s.biological_replicate, s.condition) for s in own)
        for run, own in by_run.items()
    }
    return [*groups.by_key(sources, lambda source: keys[source.run_id]).values()]


def is_called_reference(*labels: str | None) -> bool:
    """Whether a condition or a sample has one of the usual names of a reference channel."""
    return bool({*map(folded, labels)} & _REFERENCE_WORDS)
