"""Memory for arrays that are visited at random."""

from typing import Any

import numpy as np
import numpy.typing as npt

from rotorlife.compiled.machine import CACHE_LINE_BYTES

_LARGE_PAGE_BYTES = 1 << 21


def aligned_zeros(shape: tuple[int, ...], kind: npt.DTypeLike) -> npt.NDArray[Any]:
    """On whole cache lines, and if it is large then on whole large pages, which numpy asks for from two pages on."""
    size = int(np.prod(shape)) * np.dtype(kind).itemsize
    unit = _LARGE_PAGE_BYTES if 2 * size > _LARGE_PAGE_BYTES else CACHE_LINE_BYTES
    memory = np.zeros(size + 2 * unit, np.uint8)
    return memory[-memory.ctypes.data % unit :][:size].view(kind).reshape(shape)
