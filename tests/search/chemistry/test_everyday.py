from ptmdb.search.chemistry.everyday import EVERYDAY
from ptmdb.seeds import reference


def test_each_everyday_modification_has_its_unimod_name():
    names = {entry.accession: entry.name for entry in reference.unimod()}
    assert [one.name for one in EVERYDAY] == [names[one.accession] for one in EVERYDAY]
