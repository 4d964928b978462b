"""A profile with every model, and its equations in plain numpy, which share no code with rotorlife."""

from pathlib import Path

import numpy as np
import rainflow
from scipy.optimize import brentq

from rotorlife.profile import load_profile
from support.flights import accumulated

EVERY_MODEL_PATH = Path(__file__).with_name("every_model.toml")
EVERY_MODEL_TEXT = EVERY_MODEL_PATH.read_text()
EVERY_MODEL = load_profile(EVERY_MODEL_PATH)
DISC_TEMPERATURE = '{ model = "table", n2_pct = [70, 85, 100], temperature_c = [213, 425, 539] }'

_FGH96_LIVES = ([1066, 1144, 1244, 1287], [88430, 41587, 13549, 4916])


def by_account(rows, column="damage"):
    """Of a single run, as {"location.mechanism": value}."""
    damage = {f"{row['location']}.{row['mechanism']}": row[column] for row in rows.to_pylist()}
    assert len(damage) == len(rows)
    return damage


def damage_of(trace, profile=EVERY_MODEL):
    return by_account(accumulated(trace.table(), profile=profile))


def _line(x, xs, ys):
    return np.interp(x, xs, ys) + np.maximum(x - xs[-1], 0) * (ys[-1] - ys[-2]) / (xs[-1] - xs[-2])


def _load(n2, xs, ys):
    above = np.maximum(_line(n2, xs, ys), ys[-1] * (n2 / xs[-1]) ** 2)
    return np.select([n2 < xs[0], n2 > xs[-1]], [ys[0] * (n2 / xs[0]) ** 2, above], np.interp(n2, xs, ys))


def _cycles(signal):
    span, mean, count = np.array([cycle[:3] for cycle in rainflow.extract_cycles(np.r_[0, signal, 0])]).T
    return np.maximum(mean - span / 2, 0), mean + span / 2, count


def _creep(stress, temperature_c, coefficients, constant):
    total = 0.0
    for mpa, at_c in zip(np.maximum(stress, 1), temperature_c, strict=True):
        roots = np.roots([*coefficients[:0:-1], coefficients[0] - np.log10(mpa)])
        (p,) = roots[roots.imag == 0].real
        total += 10 ** (constant - 1e5 * p / (1.8 * at_c + 492)) / 3600
    return total


def _morrow(strain_range, elastic, b, ductility, c):
    def excess(lg_reversals):
        return elastic * 10 ** (b * lg_reversals) + ductility * 10 ** (c * lg_reversals) - strain_range / 2

    return 10 ** brentq(excess, -5, 300, xtol=1e-13) / 2


def _sn_life(stress, xs, lives):
    """Both curves in use are steeper than 5.28, so that slope holds below them, and their own above."""
    inside = np.exp(_line(np.log(stress), np.log(xs), np.log(lives)))
    return np.where(stress < xs[0], lives[0] * (xs[0] / stress) ** 5.28, inside)


def _goodman_damage(stress, ultimate, xs, lives):
    low, high, count = _cycles(stress)
    return np.sum(count / _sn_life((high - low) / (1 - low / ultimate), xs, lives))


def _holds(n2):
    """The row of each hold's top speed, and its length."""
    first = 0
    while first < len(n2):
        rest = n2[first:]
        within = (np.maximum.accumulate(rest) - np.minimum.accumulate(rest) < 0.3000001) & (rest > 70)
        samples = max(int(np.argmin(np.r_[within, False])), 1)
        if samples > 1:
            yield first + int(rest[:samples].argmax()), samples - 1
        first += samples


def _dwell(n2, stress, k_of, shortest_s, longest_s):
    """Each hold at the worst stress up to its own, which is searched for on a fine grid."""
    rows, hold_s = np.array(list(_holds(n2))).T
    tested_s = np.clip(hold_s, shortest_s, longest_s)

    def per_s(mpa, seconds):
        return np.maximum(k_of(np.clip(mpa, 1066, 1287), seconds) - 1, 0) / seconds / _sn_life(mpa, *_FGH96_LIVES)

    worst, grid = per_s(stress[rows], tested_s), np.arange(1_066_000, 1_287_001) / 1000
    for seconds in np.unique(tested_s):
        up_to = np.r_[0, np.maximum.accumulate(per_s(grid, seconds))][np.searchsorted(grid, stress[rows], "right")]
        worst = np.where(tested_s == seconds, np.maximum(worst, up_to), worst)
    return np.sum(worst * hold_s)


def _published_k(s, t):
    return 389.1 + 22.59 * t - 0.6745 * s + 0.1296 * t**2 - 0.01966 * t * s + 0.0002971 * s**2


def _blade_damage(n2, egt):
    def root_mpa(speed):
        return _load(speed, [55, 80, 92], [300, 700, 1000])

    low, high, count = _cycles(n2)
    bracket = 1 - 81.8 * 1220 / 104500 * 1.16**0.179
    b, c = -(0.083 + 0.166 * np.log10(1.16)), -(0.52 + 0.25 * np.log10(0.16) - np.log10(bracket) / 3)
    net = 2.383 * 1220 * 1.16**0.95 - (root_mpa(low) + root_mpa(high)) / 2
    b = b * (np.log10(500 * 0.3) - np.log10(net)) / (np.log10(500) - np.log10(net))
    ranges = _load(high, [60, 92], [0.002, 0.0075]) - _load(low, [60, 92], [0.002, 0.0075])
    root_lives = np.vectorize(_morrow)(ranges, net / 104500, b, 0.413 * 2**-c * 0.16 * bracket ** (-1 / 3), c)
    tip_net = 1600 - 300 * (low**2 + high**2) / 2e4
    tip_lives = np.vectorize(_morrow)(0.006 * (high**2 - low**2) / 1e4, tip_net / 170000, -0.09, 0.3, -0.7)
    root_c = _line(n2, [60, 92], [500, 690])
    return {
        "root.creep": _creep(root_mpa(n2) / 2, root_c, [4.225, -8.193, 31.453, -63.835], 14.147),
        "root.fatigue": np.sum(count / root_lives),
        "tip.creep": _creep(300 * (n2 / 100) ** 2, 1.2 * (egt + 273.15) - 273.15, [4.0, -3.0], 20),
        "tip.fatigue": np.sum(count / tip_lives),
    }


def _disc_damage(n2):
    def ultimate(at_c):
        return 1545 - 2.75e-15 * at_c**5.95

    referral = ultimate(550) / ultimate(_line(n2, [70, 85, 100], [213, 425, 539]))
    web, rim = _load(n2, [70, 85, 100], [1106, 1177, 1254]) * referral, 1300 * (n2 / 100) ** 2 * referral
    standard_cycles = 3e4 * _goodman_damage(1100 * (n2 / 100) ** 2, 1500, [400, 1000, 1200], [1e7, 3e4, 1e4])
    return {
        "bolt.fatigue": standard_cycles / (51000 * 1.12**5.28 / 4),
        "web.fatigue": _goodman_damage(web, ultimate(550), *_FGH96_LIVES),
        "web.dwell": _dwell(n2, web, _published_k, 1, 25),
        "rim.fatigue": _goodman_damage(rim, ultimate(550), *_FGH96_LIVES),
        "rim.dwell": _dwell(n2, rim, lambda s, t: 1 + 0.02 * t**0.3 * np.exp(0.1 * t) * (s / 1000) ** -10, 3, 20),
    }


def expected_damage(trace):
    """Of a trace with one run and no fault. A run starts at 10% and stops below 5%."""
    first = int(np.argmax(trace.n2 >= 10))
    run = trace[first : first + int(np.argmax(np.r_[trace.n2[first:], 0] < 5))]
    return _blade_damage(run.n2, run.egt) | _disc_damage(run.n2)
