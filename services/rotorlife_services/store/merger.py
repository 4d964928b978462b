"""The large merges of the archive, beside the samples that stream in."""

import os
import time
from functools import partial
from pathlib import Path

from rotorlife.children import in_child
from rotorlife.errors import StoreError
from rotorlife.store import Store
from rotorlife_services.common import logs as log
from rotorlife_services.common.metrics import RETRIES
from rotorlife_services.common.service import Pulse

_LOOK_EVERY_S = 20
# The shards of a live fleet all fall due at once, so it rests this many times as long as it worked.
_REST_FACTOR = 3
_LONGEST_REST_S = 60
# The samples come first, but a merge that starves makes them dearer to read.
_NICENESS = 5


def keep_merging(store: Store, pulse: Pulse) -> None:
    pulse.beat(ready=True)
    rest_s: float = _LOOK_EVERY_S
    while not pulse.stop.wait(rest_s):
        began_s, rest_s = time.monotonic(), _LOOK_EVERY_S
        try:
            if store.has_files_to_merge() and in_child(partial(_merge, store.path)):
                rest_s = min(_REST_FACTOR * (time.monotonic() - began_s), _LONGEST_REST_S)
        except (OSError, StoreError) as error:  # The files stay as they are, and only take longer to read.
            RETRIES.labels("store").inc()
            log.warning("the archive could not be merged", reason=str(error))
        pulse.beat(ready=True)


def _merge(path: Path) -> bool:
    os.nice(_NICENESS)
    return Store(path).merge_archive()
