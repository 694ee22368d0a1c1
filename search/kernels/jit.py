"""How kernels are compiled.

Kernels allocate nothing. Their state lives in numpy records, which numba passes as one pointer,
so calls are cheap and no reference counts are kept.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from ptmdb.search.kernels.linking import KeptKernel, Linked, is_tested, kernel_options

_F = TypeVar("_F", bound=Callable[..., Any])
_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_compile: Any = numba.njit
_uncached: list[Any] = []
_folder_of: Callable[[str], str] | None = None


def kernel(function: _F) -> _F:
    """Compile a function that Python calls. Its machine code can be kept: see `keep_compiled`."""
    compiled = _compile(**_OPTIONS, **kernel_options())(function)
    _uncached.append(compiled)
    if _folder_of:
        keep_compiled(_folder_of)
    return cast(_F, compiled)


def keep_compiled(folder_of: Callable[[str], str]) -> None:
    """From now on, keep each kernel's machine code in the folder given for its module's name."""
    global _folder_of
    _folder_of = folder_of
    config: Any = numba.config
    usual = config.CACHE_DIR
    while _uncached:
        compiled = _uncached.pop()
        try:
            config.CACHE_DIR = folder_of(compiled.py_func.__module__)
            compiled.enable_caching()
            if is_tested():
                compiled._cache = KeptKernel(compiled.py_func)
        except RuntimeError:  # no folder can be written, so it is compiled on each run
            pass
        finally:
            config.CACHE_DIR = usual


def inner(function: _F) -> _F:
    """Compile a function that kernels call. It is cached as a part of each of them."""
    return cast(_F, Linked(function, **_OPTIONS))


def leaf(function: _F) -> _F:
    """Compile a small, hot function into the body of its callers."""
    return cast(_F, Linked(function, forceinline=True, **_OPTIONS))
