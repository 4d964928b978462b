from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from rotorlife.errors import InputRefusedError
from rotorlife.samples import sample_table
from rotorlife.simulate import HELICOPTER_STATES_N2_PCT
from rotorlife.spectrum import operating_states, select_runs
from rotorlife.spectrum._clustering import Clusterings
from support.flights import NASA_ANSWERS, shaped
from support.spectra import RAMP_S, plateaus, sortie


def states_of(store, *engine, **options):
    return operating_states(select_runs(store, *engine), **options).states


def with_tat(trace, tat_c, engine="E1"):
    return sample_table(engine, trace.time_s * 1000, trace.n2, trace.egt, tat_c)


def test_the_helicopter_gives_back_its_five_states_from_a_flight_and_from_the_fleet(helicopter_store):
    fleet = select_runs(helicopter_store)
    flights = [select_runs(helicopter_store, run.engine, at=run.start) for run in fleet.runs.itertuples()]
    for selection in (fleet, *flights):
        assert list(operating_states(selection).states.n2_pct) == pytest.approx(HELICOPTER_STATES_N2_PCT, rel=0.01)


def test_the_four_nasa_engines_give_the_same_states(nasa_store):
    states = np.array([states_of(nasa_store, engine).n2_pct for engine in NASA_ANSWERS])
    assert states.shape == (4, 4)
    assert (states.max(axis=0) / states.min(axis=0)).max() < 1.05


def test_the_papers_states_are_told_apart(stored):
    # Table 2, with a tenth of its times.
    papers = {59.14: 55, 75.90: 134, 82.73: 2067, 85.21: 2144, 90.19: 702}
    trace = plateaus(*papers.items())
    trace.n2 += (trace.n2 > 0) * np.random.default_rng(0).normal(0, 0.2, len(trace))
    states = states_of(stored(trace.table()))
    assert list(states.n2_pct) == pytest.approx(list(papers), abs=0.1)
    assert list(states.seconds) == pytest.approx(list(papers.values()), abs=RAMP_S)


def test_noiseless_plateaus_are_states_though_they_have_no_small_cycle(sortie_store):
    states = states_of(sortie_store)
    assert states[["n2_pct", "seconds", "egt_c"]].to_numpy().tolist() == [
        [56, 420, 444], [77, 150, 528], [88, 1050, 572], [96, 100, 604],
    ]  # fmt: skip
    assert states.seconds_with_transients.sum() == (sortie().n2 >= 40).sum()


@pytest.mark.parametrize(
    "levels", [[(90, 300)], [(55, 300), (95, 40), (90, 7000)], [(90, 300), (88.5, 300), (90, 300)]]
)
def test_one_state_a_brief_one_and_two_close_ones(stored, levels):
    assert list(states_of(stored(plateaus(*levels).table())).n2_pct) == pytest.approx(sorted(dict(levels)), abs=0.1)


def test_a_number_of_states_can_be_given(sortie_store):
    top_pct = (150 * 77 + 1050 * 88 + 100 * 96) / 1300
    assert list(states_of(sortie_store, states=2).n2_pct) == pytest.approx([56, top_pct], abs=0.005)
    with pytest.raises(InputRefusedError, match="steady at only 4 different"):
        states_of(sortie_store, states=5)


def test_the_clusters_are_the_best_of_all_splits():
    rng = np.random.default_rng(1)
    values, weights = np.sort(rng.uniform(50, 100, 12)), rng.uniform(1, 100, 12)

    def fit(cuts):
        groups = np.split(np.arange(12), cuts)
        centres = [np.average(values[group], weights=weights[group]) for group in groups]
        return np.average((values - np.repeat(centres, list(map(len, groups)))) ** 2, weights=weights), centres

    found = Clusterings(values, weights, 4)
    for clusters in range(1, 5):
        distortion, centres = min(map(fit, combinations(range(1, 12), clusters - 1)))
        assert found.distortions[clusters - 1] == pytest.approx(distortion)
        assert found.centres(clusters) == pytest.approx(centres)


def test_the_result_does_not_depend_on_how_many_runs_are_read_at_once(helicopter_store, monkeypatch):
    together = states_of(helicopter_store)
    monkeypatch.setattr("rotorlife.analysis.replay._SECONDS_AT_ONCE", 1)
    pd.testing.assert_frame_equal(states_of(helicopter_store), together, check_exact=True)


def test_spikes_make_no_state_and_a_gap_is_not_steady_time(stored):
    trace = sortie()
    trace.n2[[100, 500, 501]] = 119, 127.88, 0
    states = states_of(stored(trace.without(600, 800).table()))
    assert list(states.n2_pct) == [56, 77, 88, 96]
    assert list(states.seconds) == pytest.approx([420, 150, 850, 100], abs=8)


def test_standard_day_survives_a_faulty_tat_and_leaves_out_runs_without_one(stored):
    trace = sortie()
    tat_c = np.full(len(trace), -30.0)
    tat_c[::2], tat_c[501], tat_c[601:700] = 0, 80, np.nan
    store = stored(with_tat(trace, tat_c), trace.table("NO-TAT"))
    found = operating_states(select_runs(store), standard_day=True)
    assert list(found.states.n2_pct) == pytest.approx(np.array([56, 77, 88, 96]) * (288.15 / 243.15) ** 0.5, abs=0.006)
    assert list(found.states.seconds) == [420, 150, 1050, 100]
    assert found.notes == ["1 run(s) without tat_c cannot be corrected, and are LEFT OUT."]
    with pytest.raises(InputRefusedError, match="no run has tat_c"):
        states_of(store, "NO-TAT", standard_day=True)
    with pytest.raises(InputRefusedError, match="no run has tat_c"):
        states_of(stored(with_tat(trace, np.zeros(len(trace)))), standard_day=True)


def test_a_speed_that_is_never_steady_is_refused(stored):
    with pytest.raises(InputRefusedError, match="never steady"):
        states_of(stored(shaped((0, 0, 20), (100, 95, 600), (130, 60, 450), (160, 90, 580), (260, 0, 200)).table()))
