"""For a given growth the model is linear, so all that a series says of it lies in a few means and sums of products."""

from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from rotorlife.arrays import Floats
from rotorlife.forecast._wear._blocks import Blocks
from rotorlife.forecast._wear._uses import MOST_CHANGES, uses_of

# Per flight: from a straight line to a pace that doubles in ten flights.
GROWTH_STEP = 1.25
GROWTHS = np.append(0, 1e-4 * GROWTH_STEP ** np.arange(30))

_WIDEST_EXPONENT = 50


class Trends(NamedTuple):
    """By series. `log` is ln(damage per flight), `wear` a `wear_curves` and `season` the year's cosine and sine.

    A field with one of those names is its mean in the present use. One with two names is the sum of their products
    over all flights, about the mean of each use, and divided by `noise`.
    """

    flights: Floats
    present_flights: Floats
    latest_year: Floats
    noise: Floats
    log: Floats
    wear: Floats
    season: Floats
    wear_wear: Floats
    wear_season: Floats
    wear_log: Floats
    season_season: Floats
    season_log: Floats

    def of(self, series: npt.NDArray[Any] | slice) -> "Trends":
        return Trends(*(values[series] for values in self))


def wear_curves(flights: Floats) -> Floats:
    """[..., growth]: how far ln damage has moved so many flights from now, if today's pace is 1."""
    ahead = flights[..., None]
    growing = np.expm1(np.minimum(GROWTHS[1:] * ahead, _WIDEST_EXPONENT)) / GROWTHS[1:]
    return np.concatenate([ahead, growing], axis=-1)


def fit_trends(blocks: Blocks) -> Trends:
    weights, uses, series = blocks.flights, uses_of(blocks), np.arange(len(blocks.flights))
    # The fit is of logarithms. Shifted so, it adds up to the damage that was flown.
    fitted = (weights * np.exp(blocks.log_mean - uses.residuals)).sum(axis=1)
    logs = blocks.log_mean + np.log(np.maximum(blocks.total.sum(axis=1) / fitted, np.finfo(float).tiny))[:, None]

    columns = np.concatenate([wear_curves(-blocks.flights_ago), blocks.season, logs[:, :, None]], axis=-1)
    wear, season, log = slice(-3), slice(-3, -1), -1
    in_use = weights[:, None, :] * (uses.of_blocks[:, None, :] == np.arange(MOST_CHANGES + 1)[:, None])
    means = in_use @ columns / np.maximum(in_use.sum(axis=2, keepdims=True), 1)
    columns -= means[series[:, None], uses.of_blocks]
    columns *= np.sqrt(weights / uses.noise[:, None])[:, :, None]
    present, products = means[series, uses.present], columns.mT @ columns[:, :, season.start :]
    return Trends(
        flights=weights.sum(axis=1),
        present_flights=in_use[series, uses.present].sum(axis=1),
        latest_year=blocks.latest_year,
        noise=uses.noise,
        log=present[:, log],
        wear=present[:, wear],
        season=present[:, season],
        wear_wear=np.einsum("sbg,sbg->sg", columns[:, :, wear], columns[:, :, wear]),
        wear_season=products[:, wear, season],
        wear_log=products[:, wear, log],
        season_season=products[:, season, season],
        season_log=products[:, season, log],
    )
