"""One way to compile a kernel, so that all of them share their numerical flags."""

import hashlib
import inspect
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import TypeVar, cast

import numba

Kernel = TypeVar("Kernel", bound=Callable[..., object])

# Sums may be reordered, which lets loops vectorise. NaN and infinity keep their meaning.
_REORDER_SUMS = {"reassoc", "contract", "nsz", "arcp"}


def compiled(function: Kernel) -> Kernel:
    """Compile on first use and cache on disk. The GIL is released, so a worker's heartbeat goes on."""
    # numba notices a change in a kernel's own file, but not in the files of the kernels that it calls.
    # It names its cache after the function, so the name carries a digest of the whole folder.
    function.__qualname__ += f"_{_digest_of(Path(inspect.getfile(function)).parent)}"
    jit = partial(numba.njit, function, nogil=True, fastmath=_REORDER_SUMS, error_model="numpy")
    try:
        return cast(Kernel, jit(cache=True))
    except RuntimeError:  # Neither the package's folder nor the user's cache folder can be written.
        return cast(Kernel, jit())


@cache
def _digest_of(folder: Path) -> str:
    sources = b"".join(path.read_bytes() for path in sorted(folder.glob("*.py")))
    return hashlib.sha256(sources).hexdigest()[:8]
