"""What the kernel charges for a cycle, a second or a hold that was never flown."""

import numpy as np
import numpy.typing as npt

from rotorlife.accumulator._kernel import events as kinds
from rotorlife.accumulator._kernel.charging import charge
from rotorlife.accumulator._kernel.model_setup import build_models
from rotorlife.accumulator._kernel.state import BALANCE
from rotorlife.arrays import Floats
from rotorlife.profile import Profile

# Long enough to be past any tested hold, where dwell is charged by the second.
_LONG_HOLD_S = 100_000


class Prices:
    """Each method returns damage by item and account."""

    def __init__(self, profile: Profile) -> None:
        self._models = build_models(profile)
        self._idle_max_pct = profile.runs.idle_max_pct

    def cycles(self, valley_pct: npt.ArrayLike, peak_pct: npt.ArrayLike) -> Floats:
        return self._charged(kinds.CYCLE, peak_pct, valley_pct, np.nan)

    def seconds(self, n2_pct: npt.ArrayLike, egt_c: npt.ArrayLike) -> Floats:
        """The creep and dwell of one more second in a long hold."""
        is_hold = np.atleast_1d(n2_pct)[:, None] > self._idle_max_pct
        dwell = self._charged(kinds.HOLD, n2_pct, n2_pct, egt_c) / _LONG_HOLD_S
        return self._charged(kinds.SECONDS, n2_pct, n2_pct, egt_c) + np.where(is_hold, dwell, 0.0)

    def _charged(self, kind: int, n2_pct: npt.ArrayLike, other_pct: npt.ArrayLike, egt_c: npt.ArrayLike) -> Floats:
        count, accounts = np.broadcast(n2_pct, other_pct, egt_c).size, len(self._models.accounts)
        events = np.zeros(count, kinds.EVENT)
        events["kind"], events["times"], events["last_s"] = kind, 1, _LONG_HOLD_S if kind == kinds.HOLD else 0
        events["n2_pct"], events["other_pct"], events["egt_c"] = n2_pct, other_pct, egt_c
        events["tally"] = np.arange(count)  # One each, so that an overload does not hide the next.
        balances, damage = np.zeros((count, accounts), BALANCE), np.zeros((count, accounts))
        charge(events, self._models, balances, balances, damage)
        return damage
