"""What threads of one process must agree on: BLAS's thread count, and who calls a user's code."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from threadpoolctl import ThreadpoolController

USERS_FUNCTION = threading.RLock()
"""Held during each call of a user's function, which need not be safe for threads."""

_COUNTING = threading.Lock()
_inside = 0
_users_counts: dict[str, tuple[Any, int]] = {}


@contextmanager
def one_blas_thread(libraries: ThreadpoolController | None = None) -> Iterator[None]:
    """Run BLAS on one thread, since the last digits of its results depend on the count.

    The count belongs to the whole process. So the last thread to leave restores what the first
    found. Finding the ``libraries`` takes milliseconds, which a frequent caller can save.
    """
    global _inside
    libraries = libraries or ThreadpoolController()
    blas = libraries.select(user_api="blas").lib_controllers
    with _COUNTING:
        _inside += 1
        for library in blas:
            _users_counts.setdefault(library.filepath, (library, library.num_threads))
    try:
        # OpenMP alone keeps a count for each thread.
        with libraries.select(user_api="openmp").limit(limits=1):
            for library in blas:
                library.set_num_threads(1)
            yield
    finally:
        with _COUNTING:
            _inside -= 1
            while _users_counts and not _inside:
                library, count = _users_counts.popitem()[1]
                library.set_num_threads(count)
