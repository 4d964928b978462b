"""The services' own metrics. `stage` is ingest, accumulator or store."""

import time
from collections.abc import Iterable

import pyarrow as pa
import pyarrow.compute as pc
from prometheus_client import Counter, Gauge, Histogram

from rotorlife.flags import Flag

SAMPLES = Counter("rotorlife_samples", "Samples that a stage has taken, repeats included.", ["stage"])
RUNS_CLOSED = Counter("rotorlife_runs_closed", "Runs that the accumulator has closed, repeats included.")
FLAGGED_RUNS = Counter("rotorlife_flagged_runs", "Closed runs with each repair, assumption or finding.", ["flag"])
OPEN_FEEDS = Gauge("rotorlife_open_feeds", "Engines for which this accumulator holds state.")
REFUSALS = Counter("rotorlife_refusals", "Files and requests refused for their content.", ["source"])
DEAD_LETTERS = Counter("rotorlife_dead_letters", "Messages that could not be read.", ["stage"])
RETRIES = Counter(
    "rotorlife_retries", "Failures of the broker or the disk, after which a stage tried again.", ["stage"]
)
LAG = Gauge("rotorlife_consumer_lag_messages", "Messages waiting in this instance's partitions.", ["stage"])
LATENCY = Histogram(
    "rotorlife_latency_seconds",
    "From when a message was sent, or a request or file was at hand, until a stage had taken it.",
    ["stage"],
    buckets=(0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300, 1800),
)
PARTITIONS = Gauge("rotorlife_assigned_partitions", "Partitions that this instance works on.", ["stage"])
LAST_COMMIT = Gauge("rotorlife_last_commit_timestamp_seconds", "When a stage last made its work durable.", ["stage"])
STAGES = Gauge("rotorlife_stage_info", "1 for each stage that this process runs.", ["stage"])
TASK_READY = Gauge("rotorlife_task_ready", "Whether a task can reach what it needs.", ["task"])
TASK_IDLE = Gauge("rotorlife_task_heartbeat_age_seconds", "Since a task last came round its loop.", ["task"])
FLEET_FILE_ERRORS = Gauge(
    "rotorlife_fleet_file_error",
    "1 while the fleet file is refused, or names another profile than an engine's runs have (needs_recompute).",
    ["cause"],
)


def announce(stages: Iterable[str]) -> None:
    """Counters start at 0, since Prometheus sees no increase in one that first appears at 1."""
    for stage in stages:
        STAGES.labels(stage).set(1)
        for metric in (SAMPLES, DEAD_LETTERS, RETRIES, LATENCY):
            metric.labels(stage)
        for source in ("folder", "http") if stage == "ingest" else ():
            REFUSALS.labels(source)
        for flag in Flag.__members__ if stage == "accumulator" else ():
            FLAGGED_RUNS.labels(flag.lower())


def count_ingested(samples: int, began_s: float) -> None:
    """A request or a file that has become durable. `began_s` is of `time.monotonic`."""
    SAMPLES.labels("ingest").inc(samples)
    LATENCY.labels("ingest").observe(time.monotonic() - began_s)
    LAST_COMMIT.labels("ingest").set_to_current_time()


def count_runs(rows: pa.Table) -> None:
    """`rows` of the history, which has several for each run."""
    if not len(rows):
        return
    numbered = rows.select(["engine", "start"]).append_column("row", pa.array(range(len(rows))))
    firsts = numbered.group_by(["engine", "start"], use_threads=False).aggregate([("row", "min")])["row_min"]
    RUNS_CLOSED.inc(len(firsts))
    for counted in pc.list_flatten(rows["flags"].take(firsts)).value_counts().to_pylist():
        FLAGGED_RUNS.labels(counted["values"]).inc(counted["counts"])
