"""How an engine's damage per flight is moving: ln(damage) = level + wear·flights + season + changes of use.

All series are fitted at once by Bayesian linear regression.
docs/remaining-life.md gives the reasons for the priors.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, log_ndtr, softmax

from rotorlife.arrays import Floats
from rotorlife.forecast._blocks import Blocks

# The state of a series. Time and flights count from the latest flight, so the present is LEVEL + COSINE.
LEVEL, WEAR, COSINE, SINE = range(4)

_CHANGES = 2
_CHANGE_T_SQUARED = 30
# A few ferry flights or a failing probe must not lengthen the life: a cheaper use counts once it has lasted this long.
_LASTING_FLIGHTS = 200
# Weather ties this many flights together. Smaller blocks show only part of its scatter.
_SPELL_FLIGHTS = 40
_QUIETEST = 1e-3

# Prior standard deviations, with their prior odds against none at all. The odds are lower before
# _SETTLED_FLIGHTS, so that a young engine's forecast stays near its mean.
_WEAR_PER_FLIGHT = {0.0: 1.0, 3e-4: 2.0, 3e-2: 1e-3}
_SEASON = {0.0: 1.0, 0.5: 2.0}
_SETTLED_FLIGHTS = 1000
_LEAST_BELIEF = 0.03
_VAGUE, _PINNED = 10.0, 1e-12


class Trends(NamedTuple):
    central: Floats
    """[series, 4]: with wear and seasons only as far as the flights give evidence of them."""
    mean: Floats
    """[series, 4]: of the posterior that takes both for granted, which gives the interval."""
    covariance: Floats
    scatter: Floats
    """The sum of n flights strays by this over √n, with spells of weather taken in."""


def fit_trends(blocks: Blocks, sensitivity: Floats) -> Trends:
    """`sensitivity` scales each series' priors of wear and seasons; it is 1 for creep."""
    weights = blocks.flights
    centre = np.average(blocks.log_mean, axis=1, weights=weights)
    logs = blocks.log_mean - centre[:, None]
    design, noise = _with_changes_of_use(blocks, logs, sensitivity)
    normal = np.einsum("sb,sbi,sbj->sij", weights / noise[:, None], design, design, optimize=True)
    target = np.einsum("sb,sbi->si", weights * logs / noise[:, None], design)

    priors = [(wear, season) for wear in _WEAR_PER_FLIGHT for season in _SEASON]
    means, covariances, evidence = map(np.array, zip(*(_posterior(normal, target, *it) for it in priors), strict=True))
    youth = 1.5 * np.log(np.minimum(weights.sum(axis=1) / _SETTLED_FLIGHTS, 1))
    odds = evidence + [np.log(_WEAR_PER_FLIGHT[w] * _SEASON[s]) + np.count_nonzero([w, s]) * youth for w, s in priors]
    belief = softmax(odds, axis=0)
    belief[belief < _LEAST_BELIEF] = 0  # So that flights which are all alike give exactly their mean.
    central = np.einsum("hs,hsi->si", belief / belief.sum(axis=0), means)
    full = np.where(np.all(priors, axis=1)[:, None], odds, -np.inf).argmax(axis=0), np.arange(len(logs))

    def unbiased(state: Floats) -> Floats:
        """The fit is of logarithms; scale it so that it adds up to the damage that was flown."""
        fitted = (weights * np.exp(np.einsum("sbi,si->sb", design, state))).sum(axis=1)
        with np.errstate(divide="ignore"):
            return np.column_stack([state[:, LEVEL] + np.log(blocks.total.sum(axis=1) / fitted), state[:, WEAR:4]])

    scale = np.where(np.arange(4) == LEVEL, 1, sensitivity[:, None])
    covariance = covariances[full][:, :4, :4] * scale[:, :, None] * scale[:, None, :]
    return Trends(unbiased(central) * scale, unbiased(means[full]) * scale, covariance, np.sqrt(noise))


def _with_changes_of_use(blocks: Blocks, logs: Floats, sensitivity: Floats) -> tuple[Floats, Floats]:
    """The design, with a step wherever a new route or an overhaul stands far out of the noise; and that noise."""
    weights, phase = blocks.flights, -2 * np.pi * blocks.years_ago
    columns = [sensitivity[:, None] * column for column in (-blocks.flights_ago, np.cos(phase), np.sin(phase))]
    design = np.stack([np.ones_like(logs), *columns, *[np.zeros_like(logs)] * _CHANGES], axis=-1)
    used = (weights > 0).sum(axis=1)
    within = blocks.squares.sum(axis=1) / (weights.sum(axis=1) - used)
    least_noise = np.maximum(within, _QUIETEST**2)
    unseen_spells = np.sqrt(np.maximum(_SPELL_FLIGHTS * used / weights.sum(axis=1), 1))
    spreads = np.array([_VAGUE, max(_WEAR_PER_FLIGHT), *[max(_SEASON)] * 2, *[_VAGUE] * _CHANGES])
    series, block = np.arange(len(logs)), np.arange(logs.shape[1])

    def of_older_blocks(values: Floats) -> Floats:
        return np.cumsum(values[:, ::-1], axis=1)[:, ::-1]

    for change in range(_CHANGES + 1):
        weighted = weights[:, :, None] * design
        normal = weighted.mT @ design
        inverse = _inverse(normal + least_noise[:, None, None] * np.diag(spreads**-2.0))
        fit = inverse @ (weighted.mT @ logs[:, :, None])
        residuals = logs - (design @ fit)[:, :, 0]
        squares = (weights * residuals**2).sum(axis=1)
        freedom = np.maximum(used - np.einsum("sij,sji->s", inverse, normal), 1)
        if change < _CHANGES:
            overlap = of_older_blocks(weighted)
            leverage = of_older_blocks(weights) - ((overlap @ inverse) * overlap).sum(axis=2)
            gain = of_older_blocks(weights * residuals) ** 2 / np.maximum(leverage, 1e-3)
            best = np.where((block > 0) & (block < used[:, None]), gain, -1).argmax(axis=1)
            noise = _cautious_variance(squares - gain[series, best], np.maximum(freedom - 1, 1), least_noise)
            is_change = gain[series, best] > _CHANGE_T_SQUARED * noise
            design[:, :, 4 + change] = is_change[:, None] & (block >= best[:, None])
    lasted = np.minimum((blocks.flights_ago < _LASTING_FLIGHTS).sum(axis=1), used - 1)
    earlier_use = design[series, lasted, 4:]
    was_dearer = (earlier_use * fit[:, 4:, 0]).sum(axis=1) > 0
    design[:, :, 4:] -= (earlier_use * was_dearer[:, None])[:, None, :]
    return design, _cautious_variance(squares, freedom, least_noise) * unseen_spells


def _cautious_variance(squares: Floats, freedom: Floats, least: Floats) -> Floats:
    """An upper confidence bound: few blocks must not pass a spell of weather off as a trend."""
    return np.asarray(np.maximum(squares / chdtri(freedom, 0.9), least))


def _posterior(normal: Floats, target: Floats, wear: float, season: float) -> tuple[Floats, Floats, Floats]:
    """Mean, covariance and log evidence. Wear does not go backwards, so its prior is half a normal one."""
    spreads = np.maximum([_VAGUE, wear, season, season, *[_VAGUE] * _CHANGES], _PINNED)
    scaled = normal * np.outer(spreads, spreads) + np.eye(len(spreads))
    covariance = _inverse(scaled) * np.outer(spreads, spreads)
    mean = (covariance @ target[:, :, None])[:, :, 0]
    evidence = 0.5 * ((mean * target).sum(axis=1) - np.linalg.slogdet(scaled).logabsdet)
    if wear:
        deviation = np.sqrt(covariance[:, WEAR, WEAR])
        score, pull = mean[:, WEAR] / deviation, covariance[:, :, WEAR] / deviation[:, None]
        bounded = np.maximum(score, -30)  # Further out the two terms below cancel to rounding noise.
        hazard = np.exp(-0.5 * bounded**2 - log_ndtr(bounded)) / np.sqrt(2 * np.pi)
        mean = mean + pull * (hazard + bounded - score)[:, None]
        covariance = covariance - (hazard * (hazard + bounded))[:, None, None] * pull[:, :, None] * pull[:, None, :]
        evidence = evidence + np.log(2) + log_ndtr(score)
    return mean, covariance, evidence


def _inverse(matrices: Floats) -> Floats:
    """With the diagonal scaled to 1 first, since the columns differ by many orders of magnitude."""
    root = np.sqrt(np.diagonal(matrices, axis1=1, axis2=2))
    scale = root[:, :, None] * root[:, None, :]
    return np.asarray(np.linalg.inv(matrices / scale) / scale)
