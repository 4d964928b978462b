"""`rotorlife ingest` with nothing compiled yet, and with compiling switched off."""

import os

import numpy as np
import pandas as pd
import pytest

from support.commands import run, write_samples
from support.faults import mangled_days
from support.flights import CHECK_PATH, accumulated, short_flight
from support.models import EVERY_MODEL, EVERY_MODEL_PATH

pytestmark = pytest.mark.slow


def test_only_the_first_run_says_that_it_is_compiling(tmp_path):
    flight = write_samples(tmp_path / "flight.csv", short_flight().table())
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    first, later = (
        run("ingest", flight, "--store", tmp_path / store, "--profile", CHECK_PATH, env=environment) for store in "ab"
    )
    assert (first.stderr.count("compiling"), later.stderr.count("compiling")) == (1, 0)
    assert "compiling" not in first.stdout


def test_an_ingest_in_plain_python_gives_what_the_compiled_kernel_gives(tmp_path):
    """Plain Python also checks every index, which compiled code does not."""
    rng = np.random.default_rng(0)
    days = mangled_days(rng).then(short_flight()[:850].then(short_flight()[100:], 20), 9000)
    samples = write_samples(tmp_path / "days.parquet", days.table())
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = run("ingest", samples, "--store", tmp_path / "store", "--profile", EVERY_MODEL_PATH, env=environment)
    assert "Warning" not in done.stderr
    order = ["start", "location", "mechanism"]
    stored = pd.read_parquet(tmp_path / "store" / "damage").sort_values(order)
    expected = accumulated(days.table(), profile=EVERY_MODEL).to_pandas().sort_values(order)
    assert list(stored.damage_at_least) == pytest.approx(list(expected.damage_at_least), rel=1e-9, abs=0)
    assert list(map(list, stored["flags"])) == list(map(list, expected["flags"]))
