"""What changes a store, and tells what that did to each part."""

from rotorlife.operations._backfill import backfilling
from rotorlife.operations._ingest import Ingested, ingest, send_files
from rotorlife.operations._recompute import recompute
from rotorlife.operations._staging import Recording, WithSerials, staged

__all__ = ["Ingested", "Recording", "WithSerials", "backfilling", "ingest", "recompute", "send_files", "staged"]
