"""The start that the user gives, and the marks that follow from a time itself."""

import time
from datetime import UTC

import numpy as np
import numpy.typing as npt

from rotorlife.arrays import Floats
from rotorlife.errors import InputRefusedError
from rotorlife.flags import Flag
from rotorlife.formats._source import Source
from rotorlife.formats._time.stamps import DAY_MS


def given_start_ms(source: Source) -> float | None:
    start = source.options.start
    return None if start is None else float(round(start.replace(tzinfo=start.tzinfo or UTC).timestamp() * 1000))


def no_start(source: Source, cause: str) -> InputRefusedError:
    """No start is made up: one from the wall clock would count a file twice, a fixed one would merge flights."""
    return source.refusal(f"{cause}; give the time of its first sample, as in --start 2024-03-01T06:30:00Z")


def clock_marks(times_ms: Floats, is_assumed: bool = False) -> npt.NDArray[np.uint8]:
    marks = (times_ms > time.time() * 1000 + DAY_MS).view(np.uint8) * np.uint8(Flag.CLOCK_IN_FUTURE)
    return marks | np.uint8(Flag.CLOCK_ASSUMED) if is_assumed else marks
