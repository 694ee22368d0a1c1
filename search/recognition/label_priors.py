"""Shift priors for a run that mixes the light and heavy forms of a label."""

from collections.abc import Sequence

import numpy as np

from ptmdb.search.chemistry.masses import CODES
from ptmdb.search.chemistry.modifications import N_TERM, CatalogueSite
from ptmdb.search.kernels.records import Array, records
from ptmdb.search.recognition.preparation import LabelForm
from ptmdb.search.scoring.priors import N_TERM_BIT, PEPTIDE_N, ShiftPrior
from ptmdb.search.space import SearchSpace

_RATE = 1.0  # the odds against the fixed form: samples are mixed in about equal amounts


def with_label_priors(
    priors: Array,
    forms: Sequence[LabelForm],
    catalogue: Sequence[CatalogueSite],
    space: SearchSpace,
) -> Array:
    """These ShiftPrior records, and one that makes each form as likely as the fixed one."""
    added = records(len(forms), ShiftPrior)
    added["mass"] = [form.mass - space.fixed.on(form.site) for form in forms]
    added["sites"] = [N_TERM_BIT if one.site == N_TERM else 1 << CODES[one.site] for one in forms]
    added["context"] = [PEPTIDE_N * (form.site == N_TERM) for form in forms]
    added["entry"] = [
        next((number for number, site in enumerate(catalogue) if site.name == form.name), -1)
        for form in forms
    ]
    added["rate"], added["is_exact"], added["is_common"] = _RATE, True, True
    is_allowed = (space.min_shift <= added["mass"]) & (added["mass"] <= space.max_shift)
    return np.concatenate([priors, added[is_allowed]])
