"""The decorators that compile a world's kernels."""

from voltarena.kernels.compile import Stopwatch, inline_kernel, kernel, lean_kernel, merged_kernel

__all__ = ["Stopwatch", "inline_kernel", "kernel", "lean_kernel", "merged_kernel"]
