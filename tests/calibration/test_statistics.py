from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from rotorlife.calibration._fit import fit
from support import paper_experiment
from support.calibration_trials import TARGET, Z_90, damage_per_flight, draw_usage, exposure, trial

pytestmark = pytest.mark.slow

USAGE = draw_usage(np.random.default_rng(0), 1)


def alike(lives):
    return [exposure(USAGE, flights) for flights in lives]


def test_without_survivors_the_intervals_are_students():
    lives = np.array([5000, 7000, 6100, 8200])
    found = fit(TARGET, alike(lives), reference_mpa=200)
    deviation, t = np.log(lives).std(ddof=1), stats.t.ppf(0.95, 3)
    assert 1 / damage_per_flight(USAGE, 200, found.beta) == pytest.approx(stats.gmean(lives), rel=1e-4)
    assert Z_90 * found.uncertainty.fit_error == pytest.approx(t * deviation / 2, rel=0.03)
    assert Z_90 * found.uncertainty.life_scatter == pytest.approx(t * deviation, rel=0.03)
    assert found.scatter_interval == pytest.approx(deviation * np.sqrt(3 / stats.chi2.ppf([0.95, 0.05], 3)), rel=0.03)
    ends = [1 / damage_per_flight(USAGE, 200, beta) for beta in found.beta_interval]
    assert np.log(ends[0] / ends[1]) == pytest.approx(t * deviation, rel=0.03)


def test_survivors_lengthen_the_life_as_in_a_censored_fit():
    failed, survivors = [5000, 6100, 7000], [6500, 7000, 7200, 7500, 8000, 8000]
    found = fit(TARGET, alike(failed), alike(survivors), reference_mpa=200)
    log_life, _ = stats.norm.fit(stats.CensoredData(np.log(failed), right=np.log(survivors)))
    assert 1 / damage_per_flight(USAGE, 200, found.beta) == pytest.approx(np.exp(log_life), rel=2e-3)
    assert np.exp(log_life) > 1.3 * stats.gmean(failed)


def test_sets_that_were_in_service_when_first_seen_count_as_survivors_until_then():
    rng = np.random.default_rng(3)
    entries, lives = rng.uniform(3000, 7000, 90), rng.lognormal(np.log(5000), 0.3, 90)
    entries, lives = entries[lives > entries], lives[lives > entries]
    exits, has_failed = np.minimum(lives, entries + 1500), lives <= entries + 1500

    def cost(constants):
        law = stats.lognorm(np.exp(constants[1]), scale=np.exp(constants[0]))
        return -np.sum(np.where(has_failed, law.logpdf(exits), law.logsf(exits)) - law.logsf(entries))

    failed, survivors = (
        list(map(partial(exposure, USAGE), exits[it], entries[it])) for it in (has_failed, ~has_failed)
    )
    found = fit(TARGET, failed, survivors, reference_mpa=200)
    median = 1 / damage_per_flight(USAGE, 200, found.beta)
    assert median == pytest.approx(np.exp(optimize.minimize(cost, [8.5, -1]).x[0]), rel=2e-3)
    assert abs(np.log(median / 5000)) < Z_90 * found.uncertainty.fit_error
    unconditioned = stats.CensoredData(np.log(exits[has_failed]), right=np.log(exits[~has_failed]))
    assert median < 0.9 * np.exp(stats.norm.fit(unconditioned)[0])


def test_many_exact_failures_give_the_constants_with_narrow_intervals():
    rng = np.random.default_rng(1)
    usages = [draw_usage(rng, 3) for _ in range(6)]
    found = fit(TARGET, [exposure(usage, 1 / damage_per_flight(usage, 240, 1.38)) for usage in usages])
    assert (found.reference_mpa, found.beta) == pytest.approx((240, 1.38), rel=1e-3)
    assert 200 < found.reference_interval_mpa[0] < 240 < found.reference_interval_mpa[1] < 280


def test_the_life_interval_holds_about_nine_in_ten_new_parts_after_three_failures():
    rng = np.random.default_rng(2)
    held = pd.DataFrame(trial(rng, failures=3, engines=6, speed_spread_pct=1, scatter=0.2) for _ in range(20)).mean()
    assert 0.8 <= held["life"] <= 0.98
    assert held[["reference_mpa", "beta", "scatter"]].min() >= 0.75


def test_the_papers_experiment_at_a_hundredth_of_its_size(tmp_path):
    paper_experiment.run(tmp_path, seed=1, shrink=100)
    errors = paper_experiment.errors(tmp_path)
    assert len(errors) == 6
    assert errors["damage"].abs().max() <= 0.01
    # A few dozen flights say little of those to come, so only the fit's part of the life's error is held to 3%.
    assert errors["fit"].abs().max() <= 0.03
    assert (errors["mean"] - errors["sampling"]).abs().max() <= 0.03
