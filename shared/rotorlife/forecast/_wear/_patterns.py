"""The ways in which an engine may wear, and how well each explains a series.

A pattern is a cell of the grid [season, growth, first pace]. The first pace is that of the first recorded flight, which
young and worn engines have in common. Index 0 of an axis means none: no seasons, a straight line, no wear. Within its
cell the season and the pace are normal variates, so the grid's coarseness does not limit what the flights can show.
"""

from typing import NamedTuple

import numpy as np

from rotorlife.arrays import Floats
from rotorlife.forecast._wear._trends import GROWTHS, Trends

PACE_STEP = 3.0
FIRST_PACES = np.append(0, 1e-7 * PACE_STEP ** np.arange(13))
_PACE_SPREAD = 0.35

# The cosine and sine of ln damage: none, or a swing of ±0.5, about 7 °C, that peaks at one of six times of the year.
_PEAKS = np.linspace(0, 2 * np.pi, 6, endpoint=False)
SEASONS = np.vstack([[0, 0], 0.5 * np.column_stack([np.cos(_PEAKS), np.sin(_PEAKS)])])
_SEASON_SPREADS = np.where(SEASONS.any(axis=1), 0.2, 0)
_ANY_SEASON_SPREAD = 0.35

GRID_AXES = (-3, -2, -1)

_WIDEST_EXPONENT = 30
_LEAST_PRECISION = 1e-30


class SeasonFits(NamedTuple):
    """By series and season, with the season's own doubt taken in."""

    log_evidence: Floats
    """Without wear."""
    pace: Floats
    """[..., growth]: today's, by the flights alone. It can be negative."""
    pace_precision: Floats
    season: Floats
    """[..., 2]: without wear."""
    season_per_pace: Floats
    """[..., growth, 2]"""
    season_covariance: Floats


class PatternFits(NamedTuple):
    likelihood: Floats
    """[series, season, growth, first pace], in proportion."""
    seasons: SeasonFits
    paces: Floats
    """[series, growth, first pace]: today's, by the pattern alone."""


def fit_patterns(trends: Trends) -> PatternFits:
    seasons = _fit_seasons(trends, SEASONS, _SEASON_SPREADS)
    paces = FIRST_PACES * np.exp(np.minimum(GROWTHS * trends.flights[:, None], _WIDEST_EXPONENT))[:, :, None]
    precision, pace, cell = seasons.pace_precision[..., None], seasons.pace[..., None], paces[:, None]
    # Wear does not go backwards. A falling trend speaks against every pace, and the more against a faster one.
    rise, fall = np.maximum(pace, 0), np.minimum(pace, 0)
    blur = 1 + precision * (_PACE_SPREAD * cell) ** 2
    logs = seasons.log_evidence[:, :, None, None] + 0.5 * precision * rise**2
    logs = logs + precision * (fall * cell - 0.5 * (rise - cell) ** 2 / blur)
    likelihood = np.exp(logs - logs.max(axis=GRID_AXES, keepdims=True)) / np.sqrt(blur)
    return PatternFits(likelihood, seasons, paces)


def drawn_pace(by_pattern: Floats, by_flights: Floats, precision: Floats, deviates: Floats) -> Floats:
    """Today's pace within a cell, so many standard deviations from its mean."""
    variance = (_PACE_SPREAD * by_pattern) ** 2 / (1 + precision * (_PACE_SPREAD * by_pattern) ** 2)
    mean = by_pattern + variance * precision * (np.maximum(by_flights, 0) - by_pattern)
    return np.asarray(np.maximum(mean + np.sqrt(variance) * deviates, 0))


def measured_pace(trends: Trends) -> tuple[Floats, Floats]:
    """The slope of a straight line, which nothing but the flights decides, and its error, seasons included."""
    fits = _fit_seasons(trends, np.zeros((1, 2)), np.array([_ANY_SEASON_SPREAD]))
    return fits.pace[:, 0, 0], fits.pace_precision[:, 0, 0] ** -0.5


def _fit_seasons(trends: Trends, means: Floats, spreads: Floats) -> SeasonFits:
    """Bayesian linear regression on the cosine and sine, for each prior of them."""
    season_season, season_log, variances = trends.season_season[:, None], trends.season_log[:, None], spreads**2
    sharpening = np.eye(2) + variances[:, None, None] * season_season
    covariance = variances[:, None, None] * np.linalg.inv(sharpening)
    unexplained = season_log - (season_season @ means[:, :, None])[..., 0]
    shift = (covariance @ unexplained[..., None])[..., 0]
    season, wear_season = means + shift, trends.wear_season[:, None]
    explained = (season * (2 * season_log - (season_season @ season[..., None])[..., 0])).sum(axis=-1)
    explained -= (shift**2).sum(axis=-1) / np.where(variances > 0, variances, 1)
    per_pace = -wear_season @ covariance
    precision = np.maximum(trends.wear_wear[:, None] + (per_pace * wear_season).sum(axis=-1), _LEAST_PRECISION)
    pace = (trends.wear_log[:, None] - (wear_season @ season[..., None])[..., 0]) / precision
    log_evidence = 0.5 * (explained - np.linalg.slogdet(sharpening).logabsdet)
    return SeasonFits(log_evidence, pace, precision, season, per_pace, covariance)
