"""MOSFET compact models as pure JAX functions. Importing this package turns on 64-bit JAX."""

import jax
import lazy_loader

__version__ = "0.2.0"

jax.config.update("jax_enable_x64", True)

# The export list is __init__.pyi. Each name is imported when it is first used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
