"""What changes a store, and tells what that did to each part."""

from rotorlife.operations._backfill import backfilling
from rotorlife.operations._correcting import Corrected, reassign, retract, undo
from rotorlife.operations._identity import warning_on
from rotorlife.operations._import_sheets import Imported, fleet_import
from rotorlife.operations._ingest import Ingested, ingest, send_files
from rotorlife.operations._listing import corrections, recordings
from rotorlife.operations._recompute import recompute
from rotorlife.operations._staging import Recording, WithSerials, placed, staged
from rotorlife.operations._verify import verify

__all__ = [
    "Corrected",
    "Imported",
    "Ingested",
    "Recording",
    "WithSerials",
    "backfilling",
    "corrections",
    "fleet_import",
    "ingest",
    "placed",
    "reassign",
    "recompute",
    "recordings",
    "retract",
    "send_files",
    "staged",
    "undo",
    "verify",
    "warning_on",
]
