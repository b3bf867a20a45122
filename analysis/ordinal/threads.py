"""Linear algebra on one thread."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import scipy.linalg  # noqa: F401  Loads SciPy's own BLAS, so that the controller finds it.
from threadpoolctl import ThreadpoolController

_controller = cache(ThreadpoolController)


@contextmanager
def one_thread() -> Iterator[None]:
    """Also a decorator. NumPy and SciPy each bring a pool of BLAS threads. On small matrices the
    two pools mostly wait for each other, which on a busy machine can cost many times the work."""
    with _controller().limit(limits=1, user_api="blas"):
        yield
