"""How functions are compiled. With NUMBA_DISABLE_JIT=1 they run as plain Python, and can be stepped through."""

import gc
import logging
from collections.abc import Callable
from functools import cache, wraps
from typing import Any, TypeVar, cast

import numba
import numpy as np
import numpy.typing as npt
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.extending import register_jitable

from rotorlife.compiled._sources import sources_digest

__all__ = ["sources_digest"]

Function = TypeVar("Function", bound=Callable[..., Any])
Element = TypeVar("Element", bound=np.generic)

# Elements and arrays of numpy structured types.
Record = Any
Records = Any

# Wrap a constant argument in this, or numba compiles the callee again for each value.
any_int = cast(Callable[[int], int], np.int64)
# Wrap an index in this where time is short, to spare numba's test for a negative one.
unsigned = cast(Callable[[int], int], np.uint64)

# Without the numba runtime no array is reference-counted, which would cost more than the arithmetic.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}


def compiled(function: Function, **options: Any) -> Function:
    """Compile a function that only other compiled functions call. It stays a call, and so is compiled once."""
    decorate = numba.njit(pipeline_class=_CalleeCompiler, no_cpython_wrapper=True, **_OPTIONS, **options)
    return cast(Function, decorate(function))


def inlined(function: Function, **options: Any) -> Function:
    """Like `compiled`, for what runs on every sample: passing its arguments would cost more than its work."""
    return compiled(function, forceinline=True, **options)


def make_callable(*functions: Callable[..., Any]) -> None:
    """Let compiled code call these functions, which stay plain Python for everyone else."""
    for function in functions:
        register_jitable(_nrt=False, error_model="numpy", no_cfunc_wrapper=True, forceinline=True)(function)


def entry_point(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk where that is possible.

    numba notices changes to the function's own file only. Naming the cache after all that this file imports keeps an
    upgrade from running yesterday's code.
    """
    if numba.config.DISABLE_JIT:
        return _interpreted(function)
    function.__qualname__ += f"_{sources_digest(function.__module__)}"
    try:
        return cast(Function, numba.njit(cache=True, pipeline_class=_EntryCompiler, **_OPTIONS)(function))
    except RuntimeError:  # No writable cache folder.
        return cast(Function, numba.njit(pipeline_class=_EntryCompiler, **_OPTIONS)(function))


def as_input(array: npt.NDArray[Element]) -> npt.NDArray[Element]:
    """Contiguous and read-only: numba compiles an entry point once per layout and writability."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view


class _CalleeCode(JITCodeLibrary):  # type: ignore[misc]
    """Code that is only ever linked into a caller, and becomes machine code there.

    numba would optimize and assemble each function together with all that it calls, and so the innermost ones many
    times over. That doubles the time to compile. If numba renames this method, only that time is lost.
    """

    def _optimize_final_module(self) -> None:
        defined = [function for function in self._final_module.functions if not function.is_declaration]
        for function in defined:
            function.linkage = "linkonce_odr"  # As numba hands code to a caller.
            if function.name.startswith("_ZN9rotorlife") and b"alwaysinline" not in b" ".join(function.attributes):
                function.add_function_attribute("noinline")
        self._shared_module = self._final_module.clone()
        for function in defined:
            function.linkage = "available_externally"  # Nothing to assemble here.


class _CalleeCompiler(Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> Any:
        self.state.library = _CalleeCode(self.state.targetctx.codegen(), "callee")
        return super().define_pipelines()


class _EntryCompiler(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        _log_compiling()
        collects_garbage = gc.isenabled()
        gc.disable()  # It would take a tenth of the time, to free little.
        try:
            return super().compile_extra(function)
        finally:
            if collects_garbage:
                gc.enable()


@cache
def _log_compiling() -> None:
    """Once, and silently unless the program listens: the commands and the services do."""
    logging.getLogger("rotorlife.compiled").info("compiling for this machine; later runs start without this wait")


class _NamedFields(np.void):  # type: ignore[misc]
    """A record whose fields are attributes, as they are in compiled code."""

    def __getattribute__(self, name: str) -> Any:
        return self[name] if name in super().__getattribute__("dtype").fields else super().__getattribute__(name)

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value


def _interpreted(function: Function) -> Function:
    def adapted(argument: Any) -> Any:
        if hasattr(argument, "_fields"):
            return type(argument)(*map(adapted, argument))
        is_records = isinstance(argument, np.ndarray | np.void) and argument.dtype.names
        return np.asarray(argument).view((_NamedFields, argument.dtype))[()] if is_records else argument

    @wraps(function)
    def call(*arguments: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(*map(adapted, arguments))

    return cast(Function, call)


@inlined
def fmax(one: float, other: float) -> float:
    """`np.fmax`, which takes far longer to compile."""
    return other if other > one or one != one else one
