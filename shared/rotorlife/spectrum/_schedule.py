"""How long a test spectrum stays at each level: as flown, shortened, or adjusted to the flights' creep and dwell."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import lsq_linear

from rotorlife.arrays import Floats
from rotorlife.profile import Profile
from rotorlife.spans import Mask
from rotorlife.spectrum._block import Block
from rotorlife.spectrum._levels import Levels
from rotorlife.spectrum._states import nearest

_ROUNDS = 6
_CLOSE_ENOUGH = 0.002
# Against an error of 1 in a damage, the cost of doubling the time at every level.
_COST_OF_CHANGE = 0.01
_LONGEST_STRETCH = 10


@dataclass(frozen=True)
class Schedule:
    """Visits in order. Each holds for `shortest_hold_s`, and for an equal share of its level's spare seconds."""

    visits_pct: Floats
    levels: Levels
    profile: Profile
    ramp_pct_per_s: float
    shortest_hold_s: int

    def block(self, spare_s: Floats) -> Block:
        hold_s = np.full(len(self.visits_pct), self.shortest_hold_s)
        for n2_pct, seconds in zip(self.levels.n2_pct, spare_s, strict=True):
            visits = np.flatnonzero(self.visits_pct == n2_pct)
            hold_s[visits] += (round(seconds) + np.arange(len(visits))) // len(visits)
        egt_c = self.levels.egt_at(self.visits_pct, self.profile)
        return Block.through(self.visits_pct, egt_c, hold_s, self.ramp_pct_per_s, self.profile)

    def flown_spare_s(self) -> Floats:
        """What is left of each level's time after the ramps and the shortest holds."""
        n2_pct, _ = self.block(np.zeros(len(self.levels.n2_pct))).trace()
        running = nearest(self.levels.n2_pct, n2_pct[n2_pct >= self.profile.runs.idle_min_pct])
        return np.maximum(self.levels.seconds - np.bincount(running, minlength=len(self.levels.n2_pct)), 0).round()

    def least_seconds(self) -> Floats:
        """The time flown at each level, or that of its shortest holds if that is longer."""
        visits = (self.visits_pct[:, None] == self.levels.n2_pct).sum(axis=0)
        return np.asarray(np.maximum(self.levels.seconds, visits * self.shortest_hold_s))


def matched_spare_s(
    schedule: Schedule, spare_s: Floats, is_free: Mask, per_second: Floats, target: Floats, weights: Floats
) -> Floats:
    """Change the free levels' times as little as will give each account of some weight its `target`.

    Damage is nearly linear in the times. Each round takes what is left over from the kernel itself, on the samples.
    """
    wanted = weights > 0
    if not wanted.any() or not is_free.any():
        return spare_s
    slopes = (per_second[:, wanted] * weights[wanted] / target[wanted]).T
    flown_s = np.maximum(schedule.least_seconds(), 1)
    stiffness = _COST_OF_CHANGE / np.sqrt(flown_s * flown_s.sum())
    best_s, least_error, trial_s = spare_s, np.inf, spare_s
    for _ in range(_ROUNDS):
        damage = schedule.block(trial_s).damage(schedule.profile)
        error = np.nan_to_num(weights[wanted] * (damage[wanted] / target[wanted] - 1))
        if np.linalg.norm(error) < least_error:
            best_s, least_error = trial_s, float(np.linalg.norm(error))
        if np.abs(error).max() <= _CLOSE_ENOUGH:
            break
        matrix, goal = np.vstack([slopes, np.diag(stiffness)]), np.append(slopes @ trial_s - error, stiffness * trial_s)
        trial_s = _whole_seconds(matrix, goal, trial_s, is_free, _LONGEST_STRETCH * flown_s.sum())
    return best_s


def _whole_seconds(matrix: Floats, goal: Floats, seconds: Floats, is_free: Mask, longest_s: float) -> Floats:
    """Least squares, rounding the level whose second costs most first, so that the milder ones can make up for it."""
    seconds, is_free = seconds.copy(), is_free.copy()
    scale = np.linalg.norm(matrix, axis=0)
    for level in np.argsort(-scale, kind="stable"):
        if is_free[level]:
            rest = goal - matrix[:, ~is_free] @ seconds[~is_free]
            fit = lsq_linear(matrix[:, is_free] / scale[is_free], rest, (0, longest_s * scale[is_free]), method="bvls")
            seconds[is_free] = fit.x / scale[is_free]
            seconds[level], is_free[level] = max(round(seconds[level]), 0), False
    return seconds
