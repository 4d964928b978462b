"""An engine's status sheet of life-limited parts, as maintenance systems export it. See docs/status-sheets.md."""

from rotorlife.formats.status_sheets._figures import Figures
from rotorlife.formats.status_sheets._sheets import SheetPart, StatusSheet, read_status_sheets

__all__ = ["Figures", "SheetPart", "StatusSheet", "read_status_sheets"]
