"""Keeping NumPy's matrix products on one thread while a fit runs."""

import functools
from contextlib import AbstractContextManager
from typing import Any

import threadpoolctl

_controller = functools.cache(threadpoolctl.ThreadpoolController)  # Finding the libraries takes milliseconds.


def one_blas_thread() -> AbstractContextManager[Any]:
    """A fit's matrices are small, and BLAS threads spin as they wait for each other: one busy core stalls them all."""
    return _controller().limit(limits=1, user_api="blas")
