"""All that makes calls fast, and the only user of JAX's unstable interfaces. See docs/architecture.md."""

from jaxmos._runtime.caches import cached, clear_caches
from jaxmos._runtime.in_numpy import interpreted
from jaxmos._runtime.jit import is_tracing, tuned_jit

__all__ = ["cached", "clear_caches", "interpreted", "is_tracing", "tuned_jit"]
