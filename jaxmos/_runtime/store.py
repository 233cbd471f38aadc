"""Compiled functions on disk, beside JAX's persistent cache.

That cache saves the compiling, but a program must still be traced to be found in it, which is most of the time of a
small fit or a table. Here they are found by a key that the caller vouches for, such as `digests.loaded_digest`.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import platform
from pathlib import Path
from typing import Any

import jax
import jaxlib.version
import numpy as np
from jax.experimental import serialize_executable

from jaxmos._files import replacing


def folder() -> Path | None:
    """JAX's cache. None if there is none, if it is not a local folder, or if JAX is set to make other code."""
    settings = jax.config.values
    if not settings["jax_enable_x64"] or settings["jax_default_device"] is not None:
        return None
    name = settings["jax_enable_compilation_cache"] and settings["jax_compilation_cache_dir"]
    return Path(name) if name and "://" not in name else None


def path_for(key: str) -> Path | None:
    """Where the functions of this key are kept, if there is a cache."""
    cache = folder()
    return cache and cache / ("jaxmos-" + hashlib.sha256(repr((key, _surroundings())).encode()).hexdigest())


def load(path: Path) -> tuple[dict[str, Any], Any] | None:
    """The functions and the note that `save` wrote; None if they are missing or damaged."""
    try:
        content = path.read_bytes()
        if hashlib.sha256(content[32:]).digest() != content[:32]:
            return None
        programs, note = pickle.loads(content[32:])
        restore = functools.partial(
            serialize_executable.deserialize_and_load, execution_devices=jax.local_devices()[:1]
        )
        functions = {name: restore(*program) for name, program in programs.items()}
        # A function that itself came from JAX's cache is saved without its code, and that shows only when it runs.
        for function in functions.values():
            jax.block_until_ready(function(*(np.ones(a.shape, a.dtype) for a in function.args_info[0])))
        return functions, note
    except (OSError, ValueError, NotImplementedError, pickle.PickleError, jax.errors.JaxRuntimeError):
        return None


def save(path: Path, functions: dict[str, Any], note: Any) -> None:
    """Keep compiled functions, if the folder and the backend allow it."""
    with contextlib.suppress(OSError, ValueError, NotImplementedError, jax.errors.JaxRuntimeError):
        content = pickle.dumps(({name: serialize_executable.serialize(f) for name, f in functions.items()}, note))
        with replacing(path) as scratch:
            scratch.write_bytes(hashlib.sha256(content).digest() + content)


@functools.cache
def _surroundings() -> tuple[Any, ...]:
    """All else that the machine code depends on: the machine, the compiler and our own source."""
    device = jax.local_devices()[0]
    machine = (platform.node(), device.device_kind, np.show_config("dicts").get("SIMD Extensions"))
    compiler = (
        jax.__version__,
        device.client.platform_version,
        jaxlib.version.__version__,
        os.environ.get("XLA_FLAGS"),
    )
    sources = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        sources.update(path.read_bytes())
    return machine, compiler, sources.hexdigest()
