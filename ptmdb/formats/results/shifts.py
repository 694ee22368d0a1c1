"""Interprets a hit in ptmdb's terms: mass shifts beyond the fixed modifications, and its errors."""

from bisect import bisect_left
from functools import cache, lru_cache
from statistics import median
from typing import NamedTuple

from ptmdb.formats import proforma
from ptmdb.formats.results.fixed import ROUNDING, SAME_MASS, Fixed, positions, unlisted_mass
from ptmdb.formats.results.hits import Hit, Modification, plain_mass
from ptmdb.search.chemistry.masses import ISOTOPE
from ptmdb.seeds import reference

_DEAMIDATION = 0.984016
_ISOTOPE_ERRORS = range(-1, 4)
_WIDEST_CLOSED = 4.5  # Da: isotope errors, and the tolerance of an ion trap
_OPEN_SHARE = 0.01  # of the best hits beyond that, in an open search
_ISOTOPE_PPM = 20.0
_LEAST_SHIFT = 0.1  # Da
_NAMING_SEARCHED, _NAMING_OPEN = 0.002, 0.01  # Da


class Precursors(NamedTuple):
    """What a file's differences between observed and calculated precursor mass can mean."""

    is_open: bool
    tolerance: float  # Da, as the differences near zero show it
    lists_every_shift: bool = False  # so any other difference is a co-isolated precursor


class Interpretation(NamedTuple):
    """A hit in the store's terms. A shift's name is its Unimod accession."""

    peptidoform: str
    peptide_mass: float
    shifts: list[Modification]
    has_open_shift: bool
    isotope_error: int | None
    error_ppm: float | None


def precursors(best_hits: list[Hit], engine: str) -> Precursors:
    """Whether the search was open, and how exact its precursors are.

    A search of mass offsets is open too, however small they are: the engine then localises them.
    """
    if engine.startswith("ptmdb"):
        return Precursors(False, 0.0, lists_every_shift=True)
    sizes = [abs(hit.mass_difference or 0.0) for hit in best_hits]
    is_wide = sum(size > _WIDEST_CLOSED for size in sizes) >= _OPEN_SHARE * len(sizes)
    localised = (size for size, hit in zip(sizes, best_hits, strict=True) if hit.shift_positions)
    is_open = is_wide or any(size > _LEAST_SHIFT for size in localised)
    near_zero = [size for size in sizes if size < 0.5]
    # 6 median deviations are 4 standard ones.
    return Precursors(is_open, min(6 * median(near_zero), 0.5) if len(near_zero) >= 20 else 0.0)


def interpret(hit: Hit, fixed: Fixed, kind: Precursors) -> Interpretation:
    """Split a hit's mass into shifts, an isotope error and a precursor error.

    The hit must have been through `fixed.complete`. In an open search, a mass difference that is no
    isotope error becomes a further shift.
    """
    sequence = hit.sequence
    on_site = {at: mass for site, mass in fixed.items() for at in positions(site, sequence)}
    peptide_mass = plain_mass(sequence) + sum(on_site.values())
    shifts = _shifts_beyond_fixed(hit, on_site)
    unlisted = unlisted_mass(hit)
    unlisted = unlisted if abs(unlisted) > ROUNDING else 0.0
    isotope, error_ppm, open_shift = None, hit.error_ppm, 0.0
    if hit.mass_difference is not None or unlisted:
        rest = (hit.mass_difference or 0.0) + unlisted
        mass = max(abs(peptide_mass + sum(shift.mass for shift in shifts)), 1.0)
        tolerance = max(kind.tolerance, mass * _ISOTOPE_PPM / 1e6)
        isotope = _isotope_error(rest, tolerance, is_localised=bool(hit.shift_positions))
        is_shift = kind.is_open or unlisted or abs(rest) > _WIDEST_CLOSED
        if isotope is None and not is_shift:  # in a closed search, nothing else is near
            isotope = _isotope_error(rest, 2 * _LEAST_SHIFT)
        if isotope is None and is_shift and not kind.lists_every_shift:
            open_shift, error_ppm = rest, None
        else:
            error_ppm = (rest - (isotope or 0) * ISOTOPE) / mass * 1e6
        isotope = isotope or 0
    if open_shift:
        best = tuple(sorted(set(hit.shift_positions)))
        position = best[0] if len(best) == 1 else None
        name = _accession(round(open_shift, 4), _site(sequence, position), True)
        shifts.append(
            Modification(
                position, open_shift, name, ambiguous_sites=best if position is None else ()
            )
        )
    shifts = [one._replace(position=None) if one.ambiguous_sites else one for one in shifts]
    shifts.sort(key=lambda shift: (shift.position is None, shift.position or 0))
    masses = [*on_site.items(), *((shift.position, shift.mass) for shift in shifts)]
    text = proforma.write(sequence, (proforma.Modification(*entry) for entry in masses))
    return Interpretation(text, peptide_mass, shifts, bool(open_shift), isotope, error_ppm)


def is_exact(mass: float, accession: str | None, fixed: Fixed) -> bool:
    """Whether a shift has its Unimod entry's exact mass, to four decimals, not a measured one."""
    entry = proforma.unimod_entry(accession or "")
    replaced = (0.0, *fixed.values())
    return entry is not None and any(abs(mass + one - entry.mass) < 1.5e-4 for one in replaced)


def _shifts_beyond_fixed(hit: Hit, on_site: dict[int, float]) -> list[Modification]:
    """A hit's modifications as shifts from the fixed masses, which `on_site` has by position."""
    mods = list(hit.mods)
    net = {}
    for at, mass in on_site.items():
        there = [number for number, mod in enumerate(mods) if mod.position == at]
        same = [number for number in there if abs(mods[number].mass - mass) < SAME_MASS]
        if same:
            del mods[same[0]]
        elif there:
            net[at] = mods.pop(there[0]), mass
        else:
            net[at] = Modification(at, 0.0), mass
    shifts = [_named(mod, hit.sequence) for mod in mods if mod.mass]
    for mod, mass in net.values():
        # A shift excludes the fixed mass. It is named for the total if that has a name.
        shift = _named(mod._replace(mass=mod.mass - mass), hit.sequence)
        shifts.append(shift._replace(name=_named(mod, hit.sequence).name or shift.name))
    return shifts


def _isotope_error(difference: float, tolerance: float, is_localised: bool = False) -> int | None:
    """The number of isotope peaks that explains a mass difference, or None if none does."""
    if abs(difference) <= max(tolerance, _LEAST_SHIFT):
        return 0
    steps = round(difference / ISOTOPE)
    error = abs(difference - steps * ISOTOPE)
    as_deamidation = abs(difference - _DEAMIDATION - (steps - 1) * ISOTOPE)
    can_tell = is_localised or tolerance < _LEAST_SHIFT
    is_told_apart = steps > 0 and can_tell and as_deamidation < error
    return steps if steps in _ISOTOPE_ERRORS and error <= tolerance and not is_told_apart else None


def _named(mod: Modification, sequence: str) -> Modification:
    entry = proforma.unimod_entry(mod.name or "")
    if entry and abs(entry.mass - mod.mass) < ROUNDING:
        return mod._replace(name=entry.accession)
    site = _site(sequence, mod.position)
    return mod._replace(name=_accession(round(mod.mass, 4), site, False))


def _site(sequence: str, position: int | None) -> tuple[str, str]:
    """The residue at a position, and the end of the peptide that it is or lies at."""
    if position is None:
        return "", ""
    end = "n-term" if position <= 1 else "c-term" if position >= len(sequence) else ""
    return sequence[min(max(position, 1), len(sequence)) - 1], end


@lru_cache(maxsize=2**16)
def _accession(mass: float, site: tuple[str, str], is_open: bool) -> str | None:
    """The accession of the Unimod entry with this mass and site, preferring common ones.

    A mass measured by an open search would fit some rare entry by chance, so it gets only a common
    one.
    """
    (residue, end), entries = site, _by_mass()
    tolerance = _NAMING_OPEN if is_open else _NAMING_SEARCHED
    first, last = (bisect_left(entries, mass + d, key=_mass) for d in (-tolerance, tolerance))
    fitting = [
        (not place.is_common, int(entry.accession.partition(":")[2]))
        for entry in entries[first:last]
        for place in entry.sites
        if residue
        and place.residue in ("", residue)
        and place.position.removeprefix("protein-") in ("anywhere", end)
        and (place.is_common or not is_open)
    ]
    return f"UNIMOD:{min(fitting)[1]}" if fitting else None


def _mass(entry: reference.Modification) -> float:
    return entry.mass


@cache
def _by_mass() -> list[reference.Modification]:
    return sorted(reference.unimod(), key=_mass)
