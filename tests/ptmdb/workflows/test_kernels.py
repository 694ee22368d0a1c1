import numba

from ptmdb.search.index.proteome import build_proteome
from ptmdb.search.kernels import linking
from ptmdb.settings import METHODS, parse_enzyme
from ptmdb.workflows.kernels import code_version, method_version


def test_each_method_is_versioned_by_its_own_code():
    versions = {method_version(method) for method in METHODS}
    assert len(versions - {code_version("ptmdb.search.absent")}) == len(METHODS)


def test_kept_kernels_are_loaded_before_they_are_called(start_python):
    build_proteome(["PEPTIDEK"], parse_enzyme("trypsin"))
    script = """
from ptmdb.search.index.proteome import _shuffle
from ptmdb.workflows import kernels
with kernels.compiling(print):
    kernels.load_compiled()
print(bool(_shuffle.signatures))
"""
    assert start_python("-c", script).communicate() == (
        f"{numba.version_info.short <= linking.NEWEST_TESTED}\n",
        "",
    )
