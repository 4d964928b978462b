"""What the ingest stage hands on."""

from collections.abc import Iterable
from typing import NamedTuple

import pyarrow as pa

from rotorlife.spans import Spans


class Recording(NamedTuple):
    """Samples that have an end, unlike a live feed."""

    tables: Iterable[pa.Table]
    spans: Spans
    rows: int
