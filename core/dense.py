"""Keeping linear algebra on one thread.

numpy and scipy each bring a pool of threads that spin between calls. At our sizes the pools get
in each other's way: a fit on two cores takes twice as long with them as without.
"""

from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any


def one_thread() -> AbstractContextManager[Any]:
    controller = _controller()
    return nullcontext() if controller is None else controller.limit(limits=1, user_api="blas")


@cache
def _controller() -> Any:
    try:
        from threadpoolctl import ThreadpoolController
    except ImportError:  # a checkout enabled in Blender as it stands has no bundled wheels
        return None
    return ThreadpoolController()
