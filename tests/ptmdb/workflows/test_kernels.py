from ptmdb.settings import METHODS
from ptmdb.workflows.kernels import code_version, method_version


def test_each_method_is_versioned_by_its_own_code():
    versions = {method_version(method) for method in METHODS}
    assert len(versions - {code_version("ptmdb.search.absent")}) == len(METHODS)
