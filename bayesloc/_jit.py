"""Numba compilation with a disk cache wherever one can be written."""

import sys
from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.core import event

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Sums may be reordered so that they vectorise, but NaN and infinity keep their meaning.
_OPTIONS = {"fastmath": {"reassoc", "contract", "arcp", "nsz"}, "error_model": "numpy"}


class _CompileNotice(event.Listener):
    """Says once why the first run is slow. Loading from the cache raises no event."""

    told = False

    def on_start(self, event: Any) -> None:
        if not self.told and event.data["dispatcher"].py_func.__module__.startswith("bayesloc."):
            self.told = True
            print(
                "bayesloc is compiling its kernels, which takes some seconds. They are kept for next time.",
                file=sys.stderr,
            )

    def on_end(self, event: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls.

    A kernel calls only compiled functions of its own file, because Numba's cache watches that file alone.
    """
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # neither the install nor the user's cache folder is writable
        return numba.njit(**_OPTIONS)(function)


def helper(function: _Function) -> _Function:
    """Compile a function that only kernels call. It allocates nothing, so it skips reference counting."""
    return numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False, **_OPTIONS)(function)
