"""Raw samples as the kernel reads them."""

from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from rotorlife.arrays import Floats, Integers
from rotorlife.compiled.jit import entry_point, unsigned

Codes = npt.NDArray[np.int32]

_BLOCK_ROWS = 512


class Batch(NamedTuple):
    """Engines may take turns in any way, but the seconds of each must rise."""

    slots: Integers  # By code.
    codes: Codes
    time_ms: Integers
    n2_pct: Floats
    egt_c: Floats
    marks: npt.NDArray[np.uint8]
    late: npt.NDArray[np.bool_]  # The kernel sets this where the engine was past the second, or had all its values.


@entry_point
def check_order(
    codes: Codes, time_ms: Integers, newest_ms: Integers, is_used: npt.NDArray[np.bool_]
) -> tuple[bool, int]:
    """Whether each code's seconds rise, from its `newest_ms` if it `is_used`, and how often the code changes.

    Both arrays are brought up to date. A code that is out of range fails too, since the kernel checks no index.
    """
    turns, last_code = 0, unsigned(0)
    for start in range(0, len(codes), _BLOCK_ROWS):
        block, block_ms = codes[start : start + _BLOCK_ROWS], time_ms[start : start + _BLOCK_ROWS]
        is_trace = block[-1] == block[0]  # One engine, with a second or more between samples: a vectorised test.
        for row in range(len(block) - 1 if is_trace else 0):
            is_trace &= (block[row + 1] == block[0]) & (block_ms[row + 1] - block_ms[row] >= 1000)
        for row in range(1 if is_trace else len(block)):
            code = unsigned(block[row])
            if code >= unsigned(len(is_used)) or (is_used[code] and block_ms[row] // 1000 <= newest_ms[code] // 1000):
                return False, turns
            is_used[code], newest_ms[code] = True, block_ms[row]
            turns, last_code = turns + (code != last_code), code
        newest_ms[block[-1]] = block_ms[-1]
    return True, turns
