from ptmdb.search.space import SearchSpace
from ptmdb.search.training.catalogue_priors import catalogue_priors
from ptmdb.settings import parse_enzyme, parse_fixed
from ptmdb.workflows.search.catalogue import shipped_catalogue


def test_fragment_ions_and_one_heavy_nitrogen_are_no_modifications():
    catalogue = shipped_catalogue()
    space = SearchSpace(parse_enzyme("trypsin"), parse_fixed(["none"]))
    entries = catalogue_priors(catalogue, space)["entry"]
    left_out = {site.name for site in catalogue} - {catalogue[i].name for i in entries if i >= 0}
    assert {"x-type-ion", "a-type-ion", "Label:15N(1)"} <= left_out
    assert "Label:18O(1)" not in left_out
