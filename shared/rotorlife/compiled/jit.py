"""How kernel functions are compiled."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
import numpy.typing as npt
from numba.extending import intrinsic, register_jitable

from rotorlife.life.equation import UNREGISTERED

Function = TypeVar("Function", bound=Callable[..., Any])
Element = TypeVar("Element", bound=np.generic)

# Elements and arrays of numpy structured types; their fields are declared in `state` and `setup`.
Record = Any
Records = Any

# Wrap a constant argument in these, or numba compiles the callee again for each value.
any_int = cast(Callable[[int], int], np.int64)
any_bool = cast(Callable[[bool], bool], np.bool_)
# Wrap an index in this where time is short, to spare numba's test for a negative one.
unsigned = cast(Callable[[int], int], np.uint64)

# For a function that takes numba types, and returns a signature and what generates its code.
instruction = cast(Callable[[Callable[..., Any]], Callable[..., Any]], intrinsic)

_COMPILED_FOLDERS = ("accumulator/_kernel", "compiled", "life", "rainflow", "samples")

# Without the numba runtime no array is reference-counted, which would cost more than the arithmetic.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "nogil": True}
_INTERNAL_OPTIONS = _OPTIONS | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_EQUATION_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True, "forceinline": True}


def compiled(function: Function) -> Function:
    """Compile a function that only other kernel functions call."""
    return cast(Function, numba.njit(**_INTERNAL_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Like `compiled`, for what runs on every sample: passing the state by value would cost more than the work."""
    return cast(Function, numba.njit(forceinline=True, **_INTERNAL_OPTIONS)(function))


def pasted(function: Function) -> Function:
    """Like `inlined`, for a function with one caller. It is not compiled by itself, with all that it calls, first."""
    return cast(Function, numba.njit(inline="always", **_INTERNAL_OPTIONS)(function))


def entry_point(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk where that is possible.

    numba notices changes to the function's own file only. Naming the cache after all compiled sources
    keeps an upgrade from running yesterday's equations.
    """
    while UNREGISTERED:
        register_jitable(**_EQUATION_OPTIONS)(UNREGISTERED.pop())
    function.__qualname__ += f"_{sources_digest()}"
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # No writable cache folder.
        return cast(Function, numba.njit(**_OPTIONS)(function))


def as_input(array: npt.NDArray[Element]) -> npt.NDArray[Element]:
    """Contiguous and read-only: numba compiles an entry point once per layout and writability."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view


@cache
def sources_digest() -> str:
    package = Path(__file__).parent.parent
    sources = sorted(
        [package / "flags.py", *(file for folder in _COMPILED_FOLDERS for file in package.glob(f"{folder}/*.py"))]
    )
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()[:12]
