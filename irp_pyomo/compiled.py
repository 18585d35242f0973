"""Compile an inner loop with numba."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile on the first call, and keep the machine code on disk for later processes."""
    return _cached(function)


def lean(function: Function) -> Function:
    """Like `compiled`, for a function that makes no array.

    It then counts no references, which is most of the cost of passing a tuple of arrays.
    """
    return _cached(function, _nrt=False)


def inner(function: Function) -> Function:
    """Like `lean`, for a function that only compiled code calls.

    It is inlined, since passing a tuple of many arrays would take longer than its work.
    """
    options = {
        "_nrt": False,
        "no_cpython_wrapper": True,
        "no_cfunc_wrapper": True,
        "forceinline": True,
    }
    return cast(Function, numba.njit(**options)(function))


def part(function: Function) -> Function:
    """Like `inner`, for a large function with one caller.

    It is compiled only as a part of that caller, which saves optimising it twice.
    """
    return cast(Function, numba.njit(inline="always", _nrt=False)(function))


def _cached(function: Function, **options: bool) -> Function:
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, **options)(function))
    except RuntimeError:  # No writable place for the cache.
        return cast(Function, numba.njit(nogil=True, **options)(function))
