"""Whatever is ingested, corrected, undone and killed, the history is that of the right data."""

import shutil
import signal
from itertools import count

import numpy as np
import pyarrow.parquet as pq
import pytest

import rotorlife
from rotorlife.store import Store
from support.children import exit_code_when_killed_at
from support.commands import run_here, write_samples
from support.flights import accumulated, assert_same_history
from support.slips import Truth, flight, next_step

pytestmark = pytest.mark.slow


def plain_history(path):
    return pq.read_table(path / "damage")


@pytest.mark.parametrize("seed", range(4))
def test_ingests_slips_corrections_undos_and_kills(store, tmp_path, seed):
    rng, truth = np.random.default_rng(seed), Truth()

    def write(name, table):
        return tmp_path / name if table is None else write_samples(tmp_path / name, table)

    for _ in range(16):
        command = [*next_step(rng, truth, write), "--store", store.path]
        if rng.random() < 0.3:
            assert exit_code_when_killed_at(int(rng.integers(24)), *command) in (0, -signal.SIGKILL)
        run_here(*command)
        assert_same_history(plain_history(store.path), truth.history())
        assert len(store.corrections) == len(truth.corrections)
    assert rotorlife.verify(store.path).empty
    rotorlife.recompute(store.path)
    assert_same_history(plain_history(store.path), truth.history())


def test_a_reassignment_killed_at_any_step_is_made_or_not_and_any_ingest_finishes_it(store, give, tmp_path):
    give("a.csv", flight(0).table("A"))
    other = write_samples(tmp_path / "c.csv", flight(1).table("C"))
    outcomes = set()
    for step in count():
        path = shutil.copytree(store.path, tmp_path / str(step))
        code = exit_code_when_killed_at(
            step, "reassign", "--store", path, "--engine", "A", "--to-engine", "B", "--reason", "x"
        )
        rotorlife.ingest(other, path)
        outcomes.add(owner := "B" if Store(path).corrections else "A")
        assert_same_history(plain_history(path), accumulated(flight(0).table(owner), flight(1).table("C")))
        if code == 0:
            break
        assert code == -signal.SIGKILL
    assert outcomes == {"A", "B"}
