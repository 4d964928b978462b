"""Changes of use, such as a new route or an overhaul: steps that stand far out of the noise about a smooth curve."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from rotorlife.arrays import Floats, Integers
from rotorlife.forecast._wear._blocks import LASTING_FLIGHTS, Blocks, of_older_blocks

MOST_CHANGES = 2

_CHANGE_T_SQUARED = 30
# The least scatter of flights: for the trend, and for the search for steps, which needs more to be solvable.
_QUIETEST, _QUIETEST_FOR_STEPS = 1e-7, 1e-3
# The smooth curve has a level, a slope, a bend near its end and a season, which may be about so large; as may a step.
_SPREADS = np.array([10, 0.03, 1, 0.5, 0.5, *[10] * MOST_CHANGES])
_BEND_SHARE = 0.25
# The noise is an upper bound of this confidence, so that a few blocks cannot pass a spell of weather off as wear.
_STEP_CONFIDENCE, _TREND_CONFIDENCE = 0.9, 0.75
_MOST_CORRELATION = 0.7


class Uses(NamedTuple):
    of_blocks: Integers
    """[series, block]: 0 for the latest use, 1 for the one before, and so on."""
    present: Integers
    """The use that is taken to go on."""
    residuals: Floats
    """[series, block]: of ln damage, about the curve and its steps."""
    noise: Floats
    """The variance of the mean of n flights is this over n, with spells of weather taken in."""


def uses_of(blocks: Blocks) -> Uses:
    weights, ago = blocks.flights, blocks.flights_ago
    flights, used = weights.sum(axis=1), (weights > 0).sum(axis=1)
    logs = blocks.log_mean - np.average(blocks.log_mean, axis=1, weights=weights, keepdims=True)
    smooth = np.stack([np.ones_like(logs), ago, np.exp(-ago / (_BEND_SHARE * flights[:, None]))], axis=-1)
    design = np.concatenate([smooth, blocks.season, np.zeros((*logs.shape, MOST_CHANGES))], axis=-1)
    within_blocks = np.maximum(blocks.squares.sum(axis=1) / (flights - used), _QUIETEST**2)
    least_noise = np.maximum(within_blocks, _QUIETEST_FOR_STEPS**2)
    series, block, steps = np.arange(len(logs)), np.arange(logs.shape[1]), design[:, :, -MOST_CHANGES:]

    for change in range(MOST_CHANGES + 1):
        weighted = weights[:, :, None] * design
        normal = weighted.mT @ design
        inverse = _inverse(normal + least_noise[:, None, None] * np.diag(_SPREADS**-2.0))
        fit = inverse @ (weighted.mT @ logs[:, :, None])
        residuals = logs - (design @ fit)[:, :, 0]
        squares = (weights * residuals**2).sum(axis=1)
        freedom = np.maximum(used - np.einsum("sij,sji->s", inverse, normal), 1)
        if change < MOST_CHANGES:
            overlap = of_older_blocks(weighted)
            leverage = of_older_blocks(weights) - ((overlap @ inverse) * overlap).sum(axis=2)
            gain = of_older_blocks(weights * residuals) ** 2 / np.maximum(leverage, 1e-3)
            best = np.where((block > 0) & (block < used[:, None]), gain, -1).argmax(axis=1)
            noise = (squares - gain[series, best]) / chdtri(np.maximum(freedom - 1, 1), _STEP_CONFIDENCE)
            is_change = gain[series, best] > _CHANGE_T_SQUARED * np.maximum(noise, least_noise)
            steps[:, :, change] = is_change[:, None] & (block >= best[:, None])

    of_blocks = steps.sum(axis=2).astype(np.int64)
    lasted = np.minimum((ago < LASTING_FLIGHTS).sum(axis=1), used - 1)
    was_dearer = (steps[series, lasted] * fit[:, -MOST_CHANGES:, 0]).sum(axis=1) > 0
    noise = np.maximum(squares / chdtri(freedom, _TREND_CONFIDENCE), within_blocks)
    spells = _spell_factor(residuals * np.sqrt(weights), freedom / used)
    return Uses(of_blocks, of_blocks[series, lasted] * was_dearer, residuals, noise * spells)


def _spell_factor(residuals: Floats, free_share: Floats) -> Floats:
    """Weather ties neighbouring blocks together, and then so many of them tell no more than a single one."""
    squares = np.maximum((residuals**2).sum(axis=1), np.finfo(float).tiny)
    # A fit makes even independent neighbours seem opposed, by the share of the freedom that it takes.
    correlation = (residuals[:, 1:] * residuals[:, :-1]).sum(axis=1) / squares + 1 - free_share
    correlation = correlation.clip(0, _MOST_CORRELATION)
    return np.asarray((1 + correlation) / (1 - correlation))


def _inverse(matrices: Floats) -> Floats:
    """With the diagonal scaled to 1 first, since the columns differ by many orders of magnitude."""
    root = np.sqrt(np.diagonal(matrices, axis1=1, axis2=2))
    scale = root[:, :, None] * root[:, None, :]
    return np.asarray(np.linalg.inv(matrices / scale) / scale)
