"""Where an engine's samples can be cut without changing any run."""

import numpy as np
import numpy.typing as npt

from rotorlife.accumulator._kernel.setup import build_setup
from rotorlife.accumulator._kernel.stretches import is_break, is_turning
from rotorlife.arrays import Floats, Integers
from rotorlife.profile import Profile


class StretchRules:
    """An engine's samples fall into stretches, each of which gives the same runs by itself as among the others.

    A stretch also needs the `cleaning.short_gap_s` before it, which tell whether the rotor was seen at rest.
    """

    def __init__(self, profile: Profile) -> None:
        self._rules = build_setup(profile).rules

    def is_turning(self, n2_pct: Floats, egt_c: Floats) -> npt.NDArray[np.bool_]:
        """Whether each raw sample may belong to a run."""
        return np.asarray(is_turning(self._rules, n2_pct, egt_c))

    def is_break(self, gap_s: Integers, from_pct: Floats, to_pct: Floats) -> npt.NDArray[np.bool_]:
        """Whether two successive turning samples, so far apart and at these speeds, lie in different stretches."""
        return np.asarray(is_break(self._rules, gap_s, from_pct, to_pct))
