"""Compiling long element-wise programs well. See docs/architecture.md."""

from jaxmos._runtime.jit import Points, tuned_jit

__all__ = ["Points", "tuned_jit"]
