"""The rows of the damage history: one per run, part, location and mechanism. docs/store.md describes the columns."""

import pyarrow as pa

from rotorlife.samples import TIME_TYPE

# Raise it whenever the same samples and profile give other rows. docs/store.md says what each version changed.
METHOD_VERSION = 2

HISTORY_SCHEMA = pa.schema(
    [
        ("engine", pa.string()),
        ("start", TIME_TYPE),
        ("end", TIME_TYPE),
        ("duration_s", pa.int64()),
        ("kind", pa.string()),
        ("partial", pa.bool_()),
        ("part", pa.string()),
        ("location", pa.string()),
        ("mechanism", pa.string()),
        ("damage", pa.float64()),
        ("damage_at_least", pa.float64()),
        pa.field("advisory", pa.bool_(), nullable=False),
        ("n2_max_pct", pa.float64()),
        ("egt_max_c", pa.float64()),
        ("n2_over_limit_s", pa.int64()),
        ("egt_over_limit_s", pa.int64()),
        ("repaired_share", pa.float64()),
        ("flags", pa.list_(pa.field("element", pa.string()))),
        ("profile", pa.string()),
        ("profile_hash", pa.string()),
        ("calibrated", pa.bool_()),
    ]
)

HISTORY_ORDER = [(column, "ascending") for column in ("engine", "start", "part", "location", "mechanism")]

# One row for the take-off of each flight and one for its cruise, where it has them. docs/trends.md describes them.
SNAPSHOT_CHANNELS = ("n1_pct", "n2_pct", "egt_c", "fuel_flow_kg_h", "tat_c", "altitude_ft", "mach")
_CORRECTED = ("n1_corrected_pct", "n2_corrected_pct", "egt_corrected_k", "fuel_flow_corrected_kg_h")
SNAPSHOT_SCHEMA = pa.schema(
    [
        ("engine", pa.string()),
        ("start", TIME_TYPE),
        ("phase", pa.string()),
        ("time", TIME_TYPE),
        *((name, pa.float64()) for name in (*SNAPSHOT_CHANNELS, *_CORRECTED)),
    ]
)
SNAPSHOT_ORDER = [(column, "ascending") for column in ("engine", "start", "time")]
