"""Recognises the engines' scores under their various names, and picks one to rank hits by."""

import math
import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

from ptmdb.formats.results.hits import Hit, optional

Q_VALUE, PEP = "q-value", "PEP"
MOST = 0.9  # of the hits must have a score for it to rank them

# The best for ranking come first: rescored values, then calibrated ones, then raw ones.
# The patterns match a name in lower case, without punctuation.
_KNOWN = (
    ("ptmdb score", "ptmdbscore", False),
    ("Percolator score", "(?:percolator|mokapot)score", False),
    ("Sage discriminant score", "sagediscriminantscore", False),
    (
        PEP,
        "(?:andromeda|percolator|msgf|mokapot|ptmdb)?pep|posteriorerrorprobability(?:score)?"
        "|psmlevellocalfdr",
        True,
    ),
    ("spectrum E-value", "msgfspecevalue|specevalue", True),
    (
        "E-value",
        "(?:xtandem|comet|mascot|omssa|msgf|psmlevel)?(?:expect(?:score|ation(?:value)?)?|evalue)",
        True,
    ),
    ("hyperscore", "(?:xtandem|msfragger|sage)?hyperscore", False),
    ("XCorr", "(?:comet|sequest)?xcorr(?:score)?", False),
    ("Andromeda score", "andromedascore", False),
    ("Mascot score", "mascotscore|ionscore", False),
    ("MyriMatch MVH", "(?:myrimatch)?mvh", False),
    ("Amanda score", "amanda(?:amanda)?score", False),
    ("Byonic score", "byonicscore", False),
    ("PEAKS score", "peakspeptidescore|10lgp", False),
    ("Morpheus score", "(?:meta)?morpheus(?:morpheus)?score", False),
    ("PeptideShaker score", "peptideshakerpsmscore", False),
    ("Scaffold probability", "scaffoldpeptideprobability", False),
    (Q_VALUE, "(?:psmlevel|msgf|percolator|mokapot|ptmdb)?qvalue|spectrumq", True),
)
_PREFERENCE = [name for name, _, _ in _KNOWN]
_LOWER_IS_BETTER = {name for name, _, is_lower in _KNOWN if is_lower}
_PROBABILITY = "(?:peptideprophet|interprophet|iprophet|psmlevel)?probability"


def known_scores(named: Iterable[tuple[str, str | None]]) -> dict[str, float]:
    """Those of a hit's named values that are scores. A probability of being right becomes a PEP."""
    found = {}
    for name, text in named:
        known = _known(name)
        if known is None or (text or "").lower().lstrip("+-") in ("inf", "infinity"):
            continue
        if (value := optional(text)) is None:
            continue
        if known == _PROBABILITY:
            known, value = PEP, 1 - value
        if known in (PEP, Q_VALUE):
            if value < 0:
                continue  # how some programs say none
            value = min(value, 1.0)  # MaxQuant's PEP can pass 1
        found[known] = value
    return found


def ranking_score(hits: Sequence[Hit]) -> str | None:
    """The best of the scores that nearly all of these hits have."""
    for name in _PREFERENCE:
        if hits and sum(name in hit.scores for hit in hits) >= MOST * len(hits):
            return name
    return None


def score_of(hit: Hit, name: str | None) -> float:
    """A hit's score, transformed so that higher is better, or NaN if the hit lacks it."""
    return _higher_is_better(name, hit.scores[name]) if name in hit.scores else math.nan


def _higher_is_better(name: str, value: float) -> float:
    """A score as it is, or the negative decimal logarithm of one where lower is better."""
    return 0.0 - math.log10(max(value, 1e-300)) if name in _LOWER_IS_BETTER else value


@lru_cache(maxsize=1024)
def _known(name: str) -> str | None:
    bare = re.sub("[^a-z0-9]", "", name.lower())
    if re.fullmatch(_PROBABILITY, bare):
        return _PROBABILITY
    return next((known for known, pattern, _ in _KNOWN if re.fullmatch(pattern, bare)), None)
