"""Numba dispatchers that do not compile the same code again and again.

Numba turns every function into machine code with two wrappers, and then optimises and compiles it
once more inside each caller. Here a kernel that another one calls only becomes LLVM code, which is
optimised once, with the kernel that Python calls. This rests on Numba's internals, which is why
`pyproject.toml` allows only one minor version of it.
"""

import gc
import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

from numba.core import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher
from numba.core.targetconfig import ConfigStack
from numba.core.types.functions import BaseFunction


class _Progress:
    """A line on standard error when compiling starts, and another every few seconds."""

    SECONDS = 3

    def __init__(self) -> None:
        self._functions, self._due = 0, -math.inf

    def note(self, function: Callable[..., Any]) -> None:
        if time.monotonic() >= self._due:
            self._due = time.monotonic() + self.SECONDS
            part = function.__module__.removeprefix("voltarena.").removeprefix("envs.")
            status = f"{part}, after {self._functions} functions"
            if not self._functions:
                status = "on first use; later runs start at once"
            print(f"voltarena: compiling {status}.", file=sys.stderr)
        self._functions += 1


PROGRESS = _Progress()


class _Library(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """Left to the passes over the whole module."""
        module.data_layout = self._codegen._data_layout


class _CalleeLibrary(_Library):
    """Code that is only linked into its callers."""

    def _optimize_final_module(self) -> None:
        return

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    @property
    def codegen(self) -> Any:
        return _WithoutEngine(self._codegen)


class _WithoutEngine:
    """A callee has no machine code into which Numba could write its environment."""

    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)

    def set_env(self, name: str, environment: Any) -> None:
        return


_search_overloads: Callable[..., Any] = BaseFunction.get_call_type
_found_overloads: dict[Any, tuple[Any, Any]] = {}


def _remembered_call_type(function: Any, context: Any, arguments: Any, keywords: Any) -> Any:
    """Numba searches all overloads for each `a[i]` or `a + b`, in every round of inference."""
    flags = ConfigStack.top_or_none()
    if keywords or flags is None:
        return _search_overloads(function, context, arguments, keywords)
    key = function, tuple(arguments), flags.nrt, flags.error_model
    if key not in _found_overloads:
        signature = _search_overloads(function, context, arguments, keywords)
        _found_overloads[key] = signature, function._impl_keys[signature.args]
    signature, implementation = _found_overloads[key]
    function._impl_keys[signature.args] = implementation
    return signature


@contextmanager
def _shortcuts() -> Iterator[None]:
    """For use under Numba's compiler lock, so that no other compilation is affected."""
    search, collecting = BaseFunction.get_call_type, gc.isenabled()
    BaseFunction.get_call_type = _remembered_call_type  # type: ignore[assignment, method-assign]
    gc.disable()  # the compiler makes millions of objects, which the collector would keep scanning
    try:
        yield
    finally:
        BaseFunction.get_call_type = search  # type: ignore[method-assign]
        if collecting:
            gc.enable()


class _Compiler(Compiler):
    library_type = _Library

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = self.library_type(
            self.state.targetctx.codegen(), function.__qualname__
        )
        self.state.library.enable_object_caching()
        if self.library_type is _CalleeLibrary:  # the others are noted when the cache lacks them
            PROGRESS.note(function)
        with _shortcuts():
            return super().compile_extra(function)


class _CalleeCompiler(_Compiler):
    library_type = _CalleeLibrary


class QuickDispatcher(CPUDispatcher):
    """A kernel whose code for Python and code for other kernels are compiled apart."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        options = {**options, "nopython": True, "no_cfunc_wrapper": True}
        super().__init__(function, targetoptions=options, pipeline_class=_Compiler)

    @cached_property
    def _callee(self) -> CPUDispatcher:
        options = {**self.targetoptions, "no_cpython_wrapper": True}
        return CPUDispatcher(self.py_func, targetoptions=options, pipeline_class=_CalleeCompiler)

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self._callee)
