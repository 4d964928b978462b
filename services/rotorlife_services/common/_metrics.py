"""The services' own metrics. `stage` is ingest, accumulator or store."""

from prometheus_client import Counter, Gauge

SAMPLES = Counter("rotorlife_samples", "Samples that a stage has taken, repeats included.", ["stage"])
RUNS_CLOSED = Counter("rotorlife_runs_closed", "Runs that the accumulator has closed, repeats included.")
OPEN_FEEDS = Gauge("rotorlife_open_feeds", "Engines for which this accumulator holds state.")
REFUSALS = Counter("rotorlife_refusals", "Files and requests refused for their content.", ["source"])
DEAD_LETTERS = Counter("rotorlife_dead_letters", "Messages that could not be read.", ["stage"])
RETRIES = Counter(
    "rotorlife_retries", "Failures of the broker or the disk, after which a stage tried again.", ["stage"]
)
LAG = Gauge("rotorlife_consumer_lag_messages", "Messages waiting in this instance's partitions.", ["stage"])
PARTITIONS = Gauge("rotorlife_assigned_partitions", "Partitions that this instance works on.", ["stage"])
LAST_COMMIT = Gauge("rotorlife_last_commit_timestamp_seconds", "When a stage last made its work durable.", ["stage"])
