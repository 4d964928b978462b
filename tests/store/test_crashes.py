"""Real processes, killed or starved of disk, and readers that look on."""

import multiprocessing
import resource
import shutil
import signal
import subprocess
from contextlib import suppress
from itertools import count

import duckdb
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from rotorlife.store import Store
from support.children import deliver_day_after_day, exit_code_when_killed_at
from support.commands import ROTORLIFE, run, write_samples
from support.flights import CHECK, CHECK_PATH, accumulated, assert_same_history, short_flight, simulated
from support.stores import deliver

pytestmark = pytest.mark.slow

FLIGHT = short_flight().at(1_704_067_200 - 400)  # Cruises into a new month.


def plain_history(path):
    return pq.read_table(path / "damage")


@pytest.mark.parametrize("earlier", [[], [FLIGHT[500:700], FLIGHT[700:800], FLIGHT[800:]]], ids=["new", "merging"])
def test_an_ingest_killed_at_any_step_shows_no_half_state_and_can_be_run_again(tmp_path, earlier):
    """With earlier pieces, the run moves into the month before, and the archive is compacted."""
    recording, template = write_samples(tmp_path / "flight.parquet", FLIGHT.table()), tmp_path / "template"
    template.mkdir()
    before = (
        deliver(Store.open_or_create(template, CHECK), *(piece.table() for piece in earlier)).to_pylist()
        if earlier
        else []
    )
    after = accumulated(FLIGHT.table())
    for step in count():
        store = shutil.copytree(template, tmp_path / f"store-{step}")
        code = exit_code_when_killed_at(step, "ingest", recording, "--store", store, "--profile", CHECK_PATH)
        if code == 0:
            break
        assert code == -signal.SIGKILL
        if any(store.glob("damage/*")):
            assert plain_history(store).to_pylist() in (before, after.to_pylist())
        assert_same_history(deliver(Store.open_or_create(store, CHECK), FLIGHT.table()), after)
        assert len(Store(store).pending()) == 0
    assert step > 12


def test_two_ingests_at_once_share_a_new_store(tmp_path):
    fleet = pa.concat_tables(simulated(seed, flights=4, serial=f"E{seed}") for seed in range(12)).sort_by("time")
    halves = [fleet.slice(0, len(fleet) * 2 // 3), fleet.slice(len(fleet) // 3)]
    files = [write_samples(tmp_path / f"{number}.parquet", half) for number, half in enumerate(halves)]
    commands = [[*ROTORLIFE, "ingest", file, "--store", tmp_path / "store", "--profile", CHECK_PATH] for file in files]
    assert [process.wait(300) for process in [subprocess.Popen(command) for command in commands]] == [0, 0]
    assert_same_history(plain_history(tmp_path / "store"), accumulated(fleet))


def assert_recovers(tmp_path, store, cause, starve, relieve):
    first, second = short_flight().table(), simulated(flights=40)
    deliver(Store.open_or_create(store, CHECK), first)
    recording = write_samples(tmp_path / "long.parquet", second)
    assert cause in run("ingest", recording, "--store", store, status=1, preexec_fn=starve).stderr
    assert_same_history(plain_history(store), accumulated(first))
    assert "not counted yet" in run("status", "--store", store).stdout
    relieve()
    run("ingest", recording, "--store", store)
    assert_same_history(plain_history(store), accumulated(second, first))


def test_a_write_that_is_cut_short_is_an_error_and_loses_nothing(tmp_path):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))

    assert_recovers(tmp_path, tmp_path / "store", "File too large", limit_file_size, lambda: None)


def test_a_full_disk_is_an_error_and_loses_nothing(tmp_path):
    disk = tmp_path / "disk"
    disk.mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=128k", "tmpfs", disk], capture_output=True).returncode:
        pytest.skip("mounting a small disk needs root on Linux")
    try:
        assert_recovers(
            tmp_path,
            disk,
            "No space left",
            None,
            lambda: subprocess.check_call(["mount", "-o", "remount,size=8m", disk]),
        )
    finally:
        subprocess.check_call(["umount", disk])


def test_readers_see_whole_runs_while_a_writer_is_at_work(store):
    writer = multiprocessing.get_context("spawn").Process(target=deliver_day_after_day, args=(store.path, 100))
    writer.start()
    seen = [0]
    while writer.is_alive():
        reads = [pd.read_parquet(store.path / "damage")]
        with suppress(duckdb.Error):  # DuckDB opens a file twice, and fails if it is replaced in between.
            reads.append(duckdb.sql(f"from '{store.path}/damage/*.parquet'").df())
        for rows in reads:
            assert (rows.groupby("start").size() == 2).all()
            assert len(rows) >= seen[-1]
            seen.append(len(rows))
    assert writer.exitcode == 0
    assert len(set(seen)) > 5
