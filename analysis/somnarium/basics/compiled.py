"""One way to compile a kernel, so that all of them share their numerical flags."""

from collections.abc import Callable
from functools import partial
from typing import TypeVar, cast

import numba

Kernel = TypeVar("Kernel", bound=Callable[..., object])

# Sums may be reordered, which lets loops vectorise. NaN and infinity keep their meaning.
_REORDER_SUMS = {"reassoc", "contract", "nsz", "arcp"}


def compiled(function: Kernel) -> Kernel:
    """Compile on first use and cache on disk. The GIL is released, so a worker's heartbeat goes on."""
    jit = partial(numba.njit, function, nogil=True, fastmath=_REORDER_SUMS, error_model="numpy")
    try:
        return cast(Kernel, jit(cache=True))
    except RuntimeError:  # Neither the package's folder nor the user's cache folder can be written.
        return cast(Kernel, jit())
