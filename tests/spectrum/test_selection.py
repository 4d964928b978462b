import shutil
from datetime import UTC, datetime

import numpy as np
import pytest

from rotorlife.errors import ConfigError, InputRefusedError
from rotorlife.fleet import Fleet
from rotorlife.profile import load_profile
from rotorlife.spectrum import load_matrix, rig_spectrum, select_runs
from rotorlife.store import Store
from support.flights import CHECK, START_S, Trace
from support.spectra import sortie
from support.stores import deliver

DAY_S = 86_400


def moment(seconds):
    return datetime.fromtimestamp(START_S + seconds, UTC)


@pytest.fixture(scope="module")
def store(stored):
    return stored(*(sortie().at(START_S + day * DAY_S).table(engine) for engine in "AB" for day in range(3)))


@pytest.mark.parametrize(
    ("options", "flights"),
    [
        ({}, 6),
        ({"engine": ["B", "A", "B"]}, 6),
        ({"engine": "A", "since": moment(DAY_S)}, 2),
        ({"since": moment(DAY_S), "until": moment(2 * DAY_S).replace(tzinfo=None)}, 2),
        ({"engine": "B", "at": moment(DAY_S + 500)}, 1),
    ],
)
def test_only_the_selected_runs_are_counted(store, options, flights):
    assert load_matrix(select_runs(store, **options)).valley_peak.cycles.sum() == 3 * flights


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"engine": ["A", "C"]}, InputRefusedError, 'no run of engine "C"'),
        ({"engine": ""}, InputRefusedError, 'no run of engine ""'),
        ({"since": moment(9 * DAY_S)}, InputRefusedError, "no run starts within those dates; the runs lie between"),
        ({"at": moment(DAY_S / 2)}, InputRefusedError, "no run is in progress"),
        ({"profile": "other"}, InputRefusedError, 'no selected engine has profile "other"'),
        ({"since": moment(1), "until": moment(0)}, ConfigError, "--from must be before --to"),
    ],
)
def test_an_empty_selection_is_refused_with_its_cause(store, options, error, message):
    with pytest.raises(error, match=message):
        select_runs(store, **options)


def test_an_empty_store_is_refused(stored):
    with pytest.raises(InputRefusedError, match="no runs yet"):
        select_runs(stored())


def test_engine_types_are_never_mixed_and_each_keeps_its_profile(tmp_path):
    store = Store.open_or_create(tmp_path, CHECK)
    store.adopt(Fleet(profiles={"H": load_profile("generic-turboshaft")}))
    deliver(store, sortie().table("A"), sortie().table("H"))
    with pytest.raises(InputRefusedError, match=r'mixes the profiles "check" .* "generic-turboshaft"'):
        select_runs(tmp_path)
    for selection in (select_runs(tmp_path, "H"), select_runs(tmp_path, profile="generic-turboshaft")):
        assert list(selection.runs.engine) == ["H"]
        assert set(rig_spectrum(selection).damage.part) == {"gg_blade", "gg_disc"}


def test_runs_that_n2_missed_are_left_out_and_partial_ones_named(stored):
    trace = sortie()
    store = stored(trace.table("A"), Trace(trace.n2 * np.nan, trace.egt).table("BLIND"), trace[600:].table("CUT"))
    selection = select_runs(store)
    assert list(selection.runs.engine) == ["A", "CUT"]
    assert "1 run(s) flagged speed_unknown are LEFT OUT" in selection.notes[0]
    assert "1 flight(s) are only partly recorded" in selection.notes[1]
    with pytest.raises(InputRefusedError, match="N2 missed every selected run"):
        select_runs(store, "BLIND")


def test_an_archive_that_lost_its_samples_gives_no_spectrum(stored):
    store = stored(sortie().table())
    shutil.rmtree(store / "samples")
    with pytest.raises(InputRefusedError, match='does not give the run of engine "E1"'):
        load_matrix(select_runs(store))
