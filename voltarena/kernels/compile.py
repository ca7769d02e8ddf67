"""The `kernel` decorator: Numba compilation with a disk cache that cannot go stale.

Numba's own cache sees only the file that holds a function, so it misses a change to a kernel or
constant imported from another. Ours is filed under a hash of all of those, and lives in the
user's cache folder, so a read-only install works too, and a second install compiles nothing.
"""

import contextlib
import hashlib
import sys
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, Self, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import CompileResultCacheImpl, FunctionCache, UserProvidedCacheLocator
from numba.core.event import TimingListener, register, unregister
from numba.extending import is_jitted

from voltarena.kernels.quick_compile import PROGRESS, QuickDispatcher
from voltarena.storage import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function with Numba on first use, and cache the machine code on disk.

    It releases the GIL and checks no bounds. Import the kernels and constants that it uses by
    name, at the top of its module, so that the cache notices when they change.

    Args:
        function: A function that Numba compiles in nopython mode.

    Returns:
        The compiled function.

    Raises:
        numba.TypingError: On the first call, if it cannot be compiled.

    Examples:
        >>> from voltarena.envs import kernel
        >>> kernel(lambda kwh, kw: 60 * kwh / kw)(11.0, 22.0)
        30.0
    """
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
    compiled = numba.njit(**options)(function)
    if is_jitted(compiled):
        if function.__module__.startswith("voltarena."):
            compiled = QuickDispatcher(function, options)
        _cache_on_disk(compiled, function)
    return cast(Function, compiled)


def lean_kernel(function: Function) -> Function:
    """A `kernel` without reference counting, for short functions that are called very often.

    Counting references takes an atomic operation for each array of a named tuple, which can take
    longer than the function's own work.

    Args:
        function: A function that neither creates nor returns arrays.

    Returns:
        The compiled function.

    Raises:
        numba.NumbaError: On the first call, if it cannot be compiled or creates an array.

    Examples:
        >>> from voltarena.envs import lean_kernel
        >>> lean_kernel(lambda level: min(level + 4, 10))(8)
        10
    """
    compiled: Any = kernel(function)
    if is_jitted(compiled):
        compiled.targetoptions["_nrt"] = False
    return cast(Function, compiled)


def merged_kernel(function: Function) -> Function:
    """A `lean_kernel` that LLVM merges into each caller, so that no arguments are passed.

    Unlike an `inline_kernel` it is typed by itself, so `if argument is None` costs nothing.
    """
    compiled: Any = lean_kernel(function)
    if is_jitted(compiled):
        compiled.targetoptions["forceinline"] = True
    return cast(Function, compiled)


def inline_kernel(function: Function) -> Function:
    """A small helper that Numba inlines into the kernels that call it.

    Args:
        function: A function that Numba compiles in nopython mode.

    Returns:
        The compiled function. It has no cache of its own.

    Raises:
        numba.TypingError: On the first call, if it cannot be compiled.

    Examples:
        >>> from voltarena.envs import inline_kernel
        >>> inline_kernel(lambda share: max(0.0, min(share, 1.0)))(1.5)
        1.0
    """
    return cast(Function, numba.njit(inline="always", error_model="numpy")(function))


class Stopwatch:
    """Seconds since it was made, less those in its `with` block that compiled or loaded kernels."""

    def __init__(self) -> None:
        self._start, self._compiling = time.perf_counter(), TimingListener()

    def __enter__(self) -> Self:
        register("numba:compiler_lock", self._compiling)
        return self

    def __exit__(self, *_: object) -> None:
        unregister("numba:compiler_lock", self._compiling)

    @property
    def seconds(self) -> float:
        compiling: float = self._compiling.duration if self._compiling.done else 0.0
        return time.perf_counter() - self._start - compiling


def _cache_on_disk(compiled: Any, function: Callable[..., Any]) -> None:
    config: Any = numba.config
    users_choice = config.CACHE_DIR
    try:
        # With no source file or no writable folder, the kernel is compiled in each process.
        with contextlib.suppress(AttributeError, KeyError, OSError, RuntimeError):
            version = f"{_module_hash(function.__module__)}-bounds{int(bool(config.BOUNDSCHECK))}"
            folder = cache_folder() / "kernels" / version
            folder.mkdir(parents=True, exist_ok=True)
            config.CACHE_DIR = str(folder)
            compiled._cache = _SelfHealingCache(function)
    finally:
        config.CACHE_DIR = users_choice


@cache
def _module_hash(name: str) -> str:
    """A hash of a module's source and of what compilation freezes from its imports."""
    module = sys.modules[name]
    digest = hashlib.sha256(Path(str(module.__file__)).read_bytes())
    digest.update(Path(__file__).with_name("quick_compile.py").read_bytes())
    for key, value in sorted(vars(module).items()):
        if is_jitted(value) and value.py_func.__module__ != name:
            digest.update(_module_hash(value.py_func.__module__).encode())
        elif isinstance(value, np.ndarray):
            digest.update(value.tobytes())
        elif _is_constant(value) and not key.startswith("__"):
            digest.update(repr(value).encode())
        elif isinstance(value, type) and issubclass(value, tuple):
            digest.update(repr(getattr(value, "_fields", ())).encode())
    return digest.hexdigest()[:16]


def _is_constant(value: object) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_constant, value))
    return isinstance(value, int | float | np.number)


class _AnyInstall(UserProvidedCacheLocator):
    """Leaves the source's path out of the cache's, so that all copies of a source share it."""

    @classmethod
    def get_suitable_cache_subpath(cls, py_file: str) -> str:
        return Path(py_file).resolve().parent.name


class _Files(CompileResultCacheImpl):
    _locator_classes = [_AnyInstall]  # noqa: RUF012


class _SelfHealingCache(FunctionCache):
    """Compiles again when a cache file is damaged, and says when it has to compile."""

    _impl_class = _Files

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            found = super().load_overload(sig, target_context)
        except Exception:  # a cut file can fail in any part of Numba's loader
            found = None
            with contextlib.suppress(OSError):
                self.flush()
        if found is None:
            PROGRESS.note(self._py_func)
        return found

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(sig, data)
